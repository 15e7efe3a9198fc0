import json
import re

import pytest

from scripts import bench_rules
from tests.support.benchmarks import LILIM, ROADS, solomon_text
from tests.support.commands import voltant
from voltant.errors import InputError, InputNote
from voltant.solver.options import Budget, SearchOptions
from voltant_services.bench.files import find_files
from voltant_services.bench.plot import standing_at
from voltant_services.bench.records import Record, read_records
from voltant_services.bench.referee import referee_of
from voltant_services.bench.table import Entry, family_table
from voltant_services.bench.trial import Outcome, Score, Setup, Trial


def entry(name, record, *scores, faults=()):
    trial = Trial(f"{name}.txt", "", "voltant", SearchOptions(), Setup(Budget(seconds=2)))
    return Entry(trial, Outcome(100, False, "full", [Score(*score) for score in scores], 100, list(faults)), record)


def test_the_gap_counts_only_sound_and_complete_plans_with_the_best_known_vehicles():
    entries = [
        entry("r101", Record(10, 1000), (2, 0, 10, 1010)),
        entry("r102", Record(10, 1000), (2, 0, 10, 1030)),
        entry("r103", Record(10, 1000), (2, 0, 11, 900)),
        entry("r104", Record(10, 1000), (2, 1, 10, 900)),
        entry("r105", Record(10, 1000), (2, 0, 10, 900), faults=["late"]),
        entry("rc201", Record(4, 1000), (2, 0, 3, 1200)),
    ]
    header, rows = family_table(entries)
    r1, rc2, total = (dict(zip(header, row, strict=True)) for row in rows)
    assert (r1["family"], r1["vehicles"], r1["gap"], r1["over files"], r1["beaten"]) == ("R1", "51", "2.00%", "2", "0")
    assert (rc2["family"], rc2["gap"], rc2["beaten"]) == ("RC2", "-", "1")
    assert (total["best known"], total["more vehicles"], total["unserved"]) == ("54 / 6,000.00", "1", "1")


def test_rounding_of_a_published_value_neither_misses_nor_beats_it():
    for cost in (99.992, 100.008):
        assert Record(3, 100.0).is_matched_by(Score(1, 0, 3, cost))
        assert not Record(3, 100.0).is_beaten_by(Score(1, 0, 3, cost))


def test_hours_compare_whatever_the_number_of_vehicles(tmp_path):
    (tmp_path / "best.csv").write_text("instance,travel_charge_hours,routes\ntc1,20.0,3\n")
    assert read_records(tmp_path / "best.csv")["tc1"].gap(Score(1, 0, 5, 20.5)) == pytest.approx(2.5)


def test_a_bad_record_is_named_by_row_and_column(tmp_path):
    (tmp_path / "best.csv").write_text("instance,vehicles,distance\na,1,10\nb,2,far\n")
    with pytest.raises(InputError, match="row 3, column distance"):
        read_records(tmp_path / "best.csv")


def test_the_plot_takes_the_best_plan_known_at_each_moment():
    entries = [
        entry("r101", Record(10, 1000), (0, 0, 12, 1500), (1, 0, 10, 1010)),
        entry("r102", Record(10, 1000), (0, 0, 10, 1050), (2, 0, 10, 1000)),
    ]
    assert standing_at(entries, 0.5) == pytest.approx((5, 2))
    assert standing_at(entries, 1.5) == pytest.approx((3, 0))


def test_a_folder_is_solved_beside_pyvrp_then_resumed_and_refereed(tmp_path, kernels):
    (tmp_path / "files").mkdir()
    for seed, name in enumerate(("r101", "r102", "unlisted")):
        (tmp_path / "files" / f"{name}.txt").write_text(solomon_text(seed))
    (tmp_path / "best.csv").write_text("instance,vehicles,distance\nr101,3,9999\nr102,3,1\n")
    command = "bench", "files", "--best", "best.csv", "--iterations", 100, "--jobs", 1
    first = voltant(*command, "--pyvrp", "--keep", "kept", "--plot", "gap.png", cwd=tmp_path)
    totals = re.findall(r"^all +2 +0 +6 +([\d.]+)", first.stdout, re.M)
    assert len(totals) == 2
    assert float(totals[0]) == pytest.approx(float(totals[1]), rel=0.03)  # twelve orders: both are near the optimum
    assert (tmp_path / "gap.png").read_bytes().startswith(b"\x89PNG")
    (kept,) = (tmp_path / "kept").iterdir()
    assert (kept.name[:4], json.loads(kept.read_text())["summary"]["vehicles"]) == ("r101", 3)

    recorded = (tmp_path / "runs/bench/results.jsonl").read_text()
    assert "2 of 2 results are from an earlier run" in voltant(*command, cwd=tmp_path).stderr
    assert (tmp_path / "runs/bench/results.jsonl").read_text() == recorded

    (tmp_path / "referee.py").write_text("import sys; sys.exit('not this one' if 'r101' in sys.argv[1] else 0)")
    judged = voltant(*command, "--referee", "referee.py", "--without", "memory", cwd=tmp_path, exits=1)
    assert "default without memory  FAULT: referee: not this one" in judged.stdout
    assert "1 plans break a rule" in judged.stderr


def test_all_three_solvers_find_the_optimum_of_a_matrix_and_of_pairs_under_any_file_name(tmp_path, kernels):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/roads.vrp").write_text(ROADS)
    (tmp_path / "files/roads.sol").write_text("Route #1: 2 1\nCost 36\n")
    (tmp_path / "files/pairs of {plan}").write_text(LILIM)
    (tmp_path / "best.csv").write_text("instance,best\nroads,36\npairs of {plan},100\n")
    (tmp_path / "judge.py").write_text(
        "import json, sys\n_, verb, plan, file = sys.argv\n"
        "assert verb == 'look at' and open(file).read() and json.load(open(plan))['routes']"
    )
    options = "--iterations", 50, "--jobs", 1, "--pyvrp", "--vroom", "--referee", "judge.py"
    done = voltant(
        "bench", "files", "--best", "best.csv", *options, "--referee-args", "'look at' {plan} {file}", cwd=tmp_path
    )
    assert len(re.findall(r"^all +2 +0 +2 +136.00 +136.00 +0.00%", done.stdout, re.M)) == 3, done.stdout
    assert "\nVROOM\n" in done.stdout


def test_a_file_of_no_known_layout_is_never_left_out_in_silence(tmp_path):
    (tmp_path / "good").write_text(LILIM)
    (tmp_path / "torn.txt").write_text("what is left")
    with pytest.warns(InputNote, match="torn.txt"):
        assert find_files([tmp_path], set()) == [tmp_path / "good"]
    assert find_files([tmp_path], {"good", "torn"}) == [tmp_path / "good", tmp_path / "torn.txt"]


@pytest.mark.parametrize("arguments", ["{file}", "{plan} {folder}", "'{plan}"])
def test_arguments_that_a_referee_cannot_use_are_refused_before_the_search(tmp_path, arguments):
    with pytest.raises(InputError, match="--referee-args"):
        referee_of(tmp_path / "judge.py", arguments)


@pytest.mark.parametrize("rival", ["PyVRP", "VROOM"])
def test_a_rival_is_given_the_same_rules(rival):
    """On a day this small all find the optimum, which differs if a rule is lost or made stricter on the way."""
    problem = bench_rules.generate(f"all of {rival}'s", 8, seed=1)
    ours, theirs = (bench_rules.run(solver, problem, Budget(iterations=100)) for solver in ("Voltant", rival))
    assert (ours.failure, theirs.failure) == ("", "")
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-3)
