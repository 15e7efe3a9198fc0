"""Two runs that the first release was killed in, at about 10:00 with goods on board. Never remake them.

The folders keep only the files that a resumed run reads. All journals but one had their -wal file merged in by SQLite.
"""

import json
import shutil
from pathlib import Path

from tests.support.live import start_run


def unpack(name, place):
    """Return the log of plans, as it is."""
    shutil.copytree(Path(__file__).with_name(name), place, dirs_exist_ok=True)
    return (place / "run/logs/plans.jsonl").read_text()


def visits(day, kinds=("order", "drop")):
    """The ids of each van's stops in turn. A parcel is there twice: for its pickup and for its drop-off."""
    return {
        route["vehicle"]: [stop["id"] for stop in route["stops"] if stop["kind"] in kinds] for route in day["routes"]
    }


def check_log(run, before):
    log = (run.folder / "logs/plans.jsonl").read_text()
    lines = [json.loads(line) for line in log.splitlines()]
    versions = [line["version"] for line in lines]
    assert log.startswith(before)
    assert versions == sorted(set(versions))
    assert [line["sequence"] for line in lines] == list(range(1, len(lines) + 1))


def test_simulated_vans_deliver_the_goods_that_they_carry(tmp_path, kernels):
    """East is on its way to the farm with its delivery and the parcel, and must then charge. West waits, loaded."""
    before = unpack("first_release_goods", tmp_path)
    with start_run(tmp_path, "fleet", "--day-seconds", 4) as run:
        assert run.wait() == 0, run.output()
    day = json.loads((run.folder / "day.json").read_text())
    assert visits(day) == {"east": ["bakery", "parcel", "farm", "parcel"], "west": ["school", "clinic", "library"]}
    assert visits(day, ["charger"])["east"] == ["quarry"]
    assert not any(visits(day, ["reload"]).values())
    assert day["unserved"] == []
    assert "warning" not in run.output()
    check_log(run, before)


def test_real_vans_deliver_the_goods_that_they_carry(tmp_path, kernels):
    """Tracked sent positions and `done`. Silent never spoke. Broken broke down with the site's goods on board.

    The order "phoned" and tracked's `done` for the dairy were acknowledged, and are in no checkpoint.
    """
    before = unpack("first_release_real", tmp_path)
    with start_run(tmp_path, "fleet", "--no-simulator", "--day-seconds", 4) as run, run.client() as client:
        fleet = client.expect("fleet")
        assert run.wait() == 0, run.output()
    states = {order["id"]: order["state"] for order in fleet["orders"]}
    assert {states[name] for name in ("bakery", "dairy", "school", "museum", "yard")} == {"served"}
    assert {van["id"] for van in fleet["vehicles"] if van["status"] == "broken"} == {"broken"}

    day = json.loads((run.folder / "day.json").read_text())
    driven = visits(day)
    assert driven["tracked"][:3] == ["bakery", "parcel", "dairy"]
    assert sorted(driven["tracked"][3:]) == ["farm", "parcel", "phoned"]
    assert driven["silent"] == ["school", "museum", "clinic"]
    assert driven["broken"] == ["yard"]
    assert [entry["id"] for entry in day["unserved"]] == ["site"]
    dairy = next(stop for route in day["routes"] for stop in route["stops"] if stop["id"] == "dairy")
    assert dairy["finish"][11:16] == "10:11"  # when the driver said so, and not when the plan would have it
    check_log(run, before)
