"""`hour_worth_km`, from scenario.toml to the stored problem."""

import msgspec
import pytest

import voltant
from voltant.formats.load import load_problem
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.generate.city import write_starter


def folder_with(folder, lines):
    write_starter(folder)
    settings = folder / "scenario.toml"
    settings.write_text(lines + "\n" + settings.read_text())
    return folder


@pytest.mark.parametrize(
    ("lines", "worth"),
    [
        ("", 10),
        ('objective = "vehicles"', 0),
        ('objective = "vehicles"\nhour_worth_km = 25', 25),
        ("hour_worth_km = 0", 0),
    ],
)
def test_an_hour_is_worth_ten_km_unless_the_scenario_says_otherwise(tmp_path, lines, worth):
    problem = voltant.load(folder_with(tmp_path, lines))
    assert (problem.objective, unpack_problem(pack_problem(problem)).hour_worth_km) == ("vehicles", worth)


@pytest.mark.parametrize("value", ["-1", "nan", "inf", '"ten"'])
def test_a_worth_that_makes_no_sense_is_refused(tmp_path, value):
    with pytest.raises(voltant.InputError, match=r"scenario\.toml, hour_worth_km"):
        voltant.load(folder_with(tmp_path, f"hour_worth_km = {value}"))


def test_a_worth_that_the_objective_does_not_use_is_warned_of(tmp_path):
    with pytest.warns(voltant.InputWarning, match="hour_worth_km: it has no effect"):
        voltant.load(folder_with(tmp_path, 'objective = "time"\nhour_worth_km = 5'))


def test_a_problem_stored_without_it_equals_its_scenario_as_the_first_release_read_it(tmp_path):
    folder = folder_with(tmp_path, "")
    fields = msgspec.msgpack.decode(pack_problem(voltant.load(folder)))
    del fields["hour_worth_km"]
    stored = unpack_problem(msgspec.msgpack.encode(fields))
    assert pack_problem(stored) == pack_problem(load_problem(folder, first_release=True))
