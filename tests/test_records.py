"""The plans in docs/records are sound, and better than the published values."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

RECORDS = sorted((Path(__file__).parents[1] / "docs/records").glob("*.json"))


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.stem)
def test_the_referee_confirms_the_record(supplied, record):
    name, charging = record.stem.split("-")
    folder = supplied / "data/schneider"
    command = [
        sys.executable,
        supplied / "referee.py",
        folder / f"instances/{name}.txt",
        record,
        "--charging",
        charging,
    ]
    verdict = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    with (folder / f"best_{charging}.csv").open() as table:
        published = next(row for row in csv.DictReader(table) if row["instance"] == name)
    found = {"vehicles": verdict["vehicles"], "distance": pytest.approx(verdict["distance"], abs=0.006)}
    assert json.loads(record.read_text())["summary"] == found and verdict["unserved"] == 0
    assert (verdict["vehicles"], verdict["distance"]) < (
        int(published["vehicles"]),
        float(published["distance"]) - 0.01,
    )
