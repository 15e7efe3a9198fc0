"""The page on the dynamic day, and the script behind its figures."""

import subprocess
import sys
from pathlib import Path

import msgspec
import pytest

from tests.support.commands import VOLTANT
from tests.support.web import examples
from voltant.dispatch.policy import Policy
from voltant.generate.plane import schneider_text
from voltant.simulation.noise import Noise

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.usefixtures("kernels")


def test_the_example_runs(tmp_path):
    prelude = f'set -e; export VOLTANT_DISPATCH_TICKS=8; voltant() {{ {" ".join(VOLTANT)} "$@"; }}\n'
    subprocess.run(["bash", "-c", prelude + examples("dynamic-day.md", "sh")[0]], cwd=tmp_path, check=True, timeout=300)
    assert (tmp_path / "day.json").exists()


def test_every_setting_is_described():
    page = (ROOT / "docs/dynamic-day.md").read_text()
    fields = [*msgspec.structs.fields(Policy), *msgspec.structs.fields(Noise)]
    assert [field.name for field in fields if f"`{field.name}`" not in page] == []


def test_the_benchmark_script_draws_days_and_resumes(tmp_path):
    (tmp_path / "r101.txt").write_text(schneider_text(10, 5))
    options = "days r101.txt --dynamism 0.5 --history 1 --iterations-per-tick 1 --set ticks=4 --out results.jsonl"
    command = [sys.executable, ROOT / "scripts/bench_days.py", *options.split()]
    first, second = (subprocess.check_output(command, cwd=tmp_path, text=True, timeout=300) for _ in range(2))
    assert "| R1 | 1 |" in first
    assert first == second
