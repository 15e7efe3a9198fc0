"""first_release/ holds a run that the first release was killed in. Every release must resume it; never remake it."""

import json
import shutil
from pathlib import Path

from tests.support.live import served, start_run


def test_a_run_folder_of_the_first_release_resumes(tmp_path, kernels):
    shutil.copytree(Path(__file__).with_name("first_release"), tmp_path, dirs_exist_ok=True)
    log = tmp_path / "run/logs/plans.jsonl"
    before = log.read_text()
    with start_run(tmp_path, "fleet", "--day-seconds", 6) as run, run.client() as client:
        states = {order["id"]: order["state"] for order in client.expect("fleet")["orders"]}
        assert run.wait() == 0, run.output()
    assert states.items() >= {"early": "served", "cancelled": "cancelled", "tomorrow": "waiting"}.items()
    assert sorted(served(json.loads((run.folder / "day.json").read_text()))) == ["early", "later", "noon", "phoned"]
    versions = [json.loads(line)["version"] for line in log.read_text().splitlines()]
    assert log.read_text().startswith(before)
    assert versions == sorted(set(versions))
    assert "warm_start" in (run.folder / "logs/optimizer.log").read_text()
