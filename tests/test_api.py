import subprocess
import sys

import pytest
from msgspec.structs import replace

import voltant
from voltant.generate.plane import schneider_text


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "day.txt").write_text(schneider_text(20, 4))
    return voltant.load(tmp_path / "day.txt")


def test_a_plan_is_solved_saved_read_back_and_checked(problem, tmp_path):
    plan = voltant.solve(problem, iterations=10, threads=1)
    voltant.save(problem, plan, tmp_path / "plan.json")
    read = voltant.load_plan(problem, tmp_path / "plan.json")
    assert sorted(name for route in read.routes for name in route.order_ids) == sorted(problem.order_by_id)
    assert voltant.check(problem, read) == []
    assert {fault.kind for fault in voltant.check(problem, replace(read, routes=read.routes[1:]))} == {"coverage"}


@pytest.mark.parametrize("wrong", [{"seconds": float("nan")}, {"threads": -1}, {"profile": "fast"}])
def test_a_wrong_argument_is_named(problem, wrong):
    with pytest.raises(voltant.InputError, match=next(iter(wrong))):
        voltant.solve(problem, **wrong)


def test_importing_the_package_loads_nothing_else():
    code = "import sys, voltant; print(*sorted(name for name in sys.modules if 'voltant.' in name))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
