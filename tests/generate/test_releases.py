import pytest

from tests.support.dispatching import BRIEF, OPTIONS, benchmark
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.generate.releases import with_releases, write_releases
from voltant.model.check import evaluate
from voltant.solver.solve import solve


@pytest.mark.parametrize("dynamism", [0, 0.5, 1])
def test_the_reference_plan_stays_possible_and_the_file_reads_back(tmp_path, dynamism):
    problem = benchmark(tmp_path, 60, released=0)
    reference = solve(problem, BRIEF, OPTIONS)
    dynamic = with_releases(problem, reference, dynamism, seed=1)
    late = sum(order.release > 0 for order in dynamic.orders)
    assert late == pytest.approx(dynamism * (60 - len(reference.routes)), abs=8 if dynamism else 0)
    assert evaluate(dynamic, reference).faults == []
    assert (dynamic == with_releases(problem, reference, dynamism, seed=2)) == (dynamism == 0)
    write_releases(tmp_path / "day0.txt", tmp_path / "dynamic.txt", dynamic)
    assert load_problem(tmp_path / "dynamic.txt").orders == dynamic.orders
    with pytest.raises(InputError, match="between 0 and 1"):
        with_releases(problem, reference, dynamism + 2, seed=1)
