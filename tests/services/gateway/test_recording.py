"""The recording format, and a recording from one real run played to another."""

import json
import signal
import subprocess
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.commands import VOLTANT, voltant
from tests.support.live import PATIENCE, wait_for
from tests.support.web import examples, start_town
from voltant.errors import InputError, InputWarning
from voltant.model.problem import Calendar
from voltant_services.gateway.recording import MAX_LINE_BYTES, read_entries, read_header, redated

[SAMPLE] = examples("telemetry.md", "json")


def read(tmp_path, data):
    (path := tmp_path / "day.jsonl").write_bytes(data)
    return read_header(path), list(read_entries(path))


def test_a_day_recorded_in_summer_replays_in_winter(kernels, tmp_path):
    tape = tmp_path / "day.jsonl"
    with start_town(tmp_path / "first") as run:
        recorder = subprocess.Popen([*VOLTANT, "record", tape, "--run-dir", run.folder], stderr=subprocess.PIPE)
        try:
            assert b"Recording" in recorder.stderr.readline()
            order = {"id": "2026-06-01T00:00", "lat": 48.59, "lon": 7.76, "earliest": "2026-06-01T14:00:00Z"}
            run.http.post("/api/quotes", json=order)
            run.http.post("/api/orders", json=order)
            run.http.post("/api/telemetry", json={"vehicle": "van-2", "soc_pct": 91})
            run.http.delete("/api/orders/nothing")
            run.http.delete("/api/orders/florist")
            wait_for(lambda: "florist" in tape.read_text())
            recorder.send_signal(signal.SIGINT)
            assert recorder.wait(PATIENCE) == 0
        finally:
            recorder.kill()
            recorder.communicate()
        assert "exists" in voltant("record", tape, "--run-dir", run.folder, exits=2).stderr

    entries = list(read_entries(tape))
    assert {entry.topic for entry in entries} == {"request", "telemetry", "cancel"}
    assert entries[0].body == order and 7 <= entries[0].at <= entries[-1].at < 7.1

    with start_town(tmp_path / "second", date="2026-12-07") as run:
        later = run.status()["clock"]["start"] + max(entries[-1].at - 7, 0) + 2 / 3600
        with tape.open("a") as file:
            print(json.dumps({"at": later, "topic": "charger", "body": {"id": "market", "status": "out"}}), file=file)
        assert "nothing was refused" in voltant("replay", tape, "--run-dir", run.folder).stderr
        assert Calendar(date(2026, 12, 7), "Europe/Paris").moment(later).isoformat() <= run.status()["now"]

        def replayed():
            fleet = run.http.get("/api/fleet").json()
            return fleet["chargers"][0]["status"] == "out" and fleet

        fleet = wait_for(replayed)
        orders = {entry["id"]: entry for entry in fleet["orders"]}
        assert orders["florist"]["state"] == "cancelled"
        assert orders[order["id"]]["row"]["earliest"] == "2026-12-07T16:00:00+01:00"
        assert [van["soc_pct"] for van in fleet["vehicles"] if van["id"] == "van-2"] == [91]


def test_times_inside_windows_move_too():
    body = {"windows": [["2026-06-01T09:00", "2026-06-02 01:00:00+02:00"]], "latest": "14:00"}
    moved = redated(body, date(2026, 6, 1), Calendar(date(2026, 6, 3), "Europe/Paris"))
    assert moved == {"windows": [["2026-06-03T09:00:00", "2026-06-04T01:00:00+02:00"]], "latest": "14:00"}


def test_the_manuals_recording_is_read_even_if_cut_off(tmp_path):
    header, entries = read(tmp_path, SAMPLE.encode())
    assert header.day == date(2026, 6, 1) and [entry.topic for entry in entries] == ["request", "telemetry"]
    with pytest.warns(InputWarning, match="line 3"):
        assert read(tmp_path, SAMPLE.encode()[:-9])[1] == entries[:1]


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ('"version": 1', '"version": 2', "version 2"),
        ("voltant-recording", "other", "not a recording"),
        ('"telemetry"', '"plan"', "line 3: 'plan' is not a topic"),
        ('"soc_pct": 64', '"soc_pct": 640', "line 3: soc_pct"),
        ("van-1", "v" * MAX_LINE_BYTES, "line 3: longer"),
    ],
    ids=lambda value: value[:12],
)
def test_a_faulty_recording_is_refused_with_its_line(tmp_path, old, new, error):
    with pytest.raises(InputError, match=error):
        read(tmp_path, SAMPLE.replace(old, new).encode())


@pytest.mark.filterwarnings("ignore::voltant.errors.InputWarning")
@settings(max_examples=200, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(at=st.integers(0, len(SAMPLE)), cut=st.integers(0, 5), inserted=st.binary(max_size=4))
def test_damage_gives_entries_or_an_input_error(tmp_path, at, cut, inserted):
    try:
        _, entries = read(tmp_path, SAMPLE.encode()[:at] + inserted + SAMPLE.encode()[at + cut :])
    except InputError as error:
        assert "day.jsonl" in str(error)
    else:
        assert {entry.topic for entry in entries} <= {"request", "telemetry"}
