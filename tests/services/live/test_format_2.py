"""A run in format 2 that was killed in mid-day. Never remake it."""

import json

from tests.services.live.test_first_release_goods import check_log, unpack, visits
from tests.support.live import start_run


def test_it_resumes_with_its_goods_its_evidence_and_its_failed_stop(tmp_path, kernels):
    """Tracked vans: east has the parcel on board. West's stop at the school failed, and "phoned" was acknowledged."""
    before = unpack("format_2", tmp_path)
    with start_run(tmp_path, "fleet", "--day-seconds", 5, env={"VOLTANT_NOISE_TRACKERS": "mixed"}) as run:
        assert run.wait() == 0, run.output()
    day = json.loads((run.folder / "day.json").read_text())
    driven = visits(day)
    unserved = {entry["id"]: (entry["reason"], entry["detail"]) for entry in day["unserved"]}
    assert driven["east"][:2] == ["bakery", "parcel"]
    assert driven["east"].count("parcel") == 2
    assert "phoned" in [*driven["east"], *driven["west"], *unserved]
    assert unserved["school"] == ("failed", "gate locked")
    evidence = {stop["id"]: stop["evidence"] for route in day["routes"] for stop in route["stops"]}
    assert (evidence["bakery"], evidence["school"]) == ("observed", "reported")
    check_log(run, before)
