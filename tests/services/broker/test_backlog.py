"""Readings that wait in the broker."""

from voltant.wire.inbound import Telemetry
from voltant_services.broker import backlog


def fix(vehicle, time):
    return Telemetry(vehicle=vehicle, time=time, lat=time, lon=1.0)


def emptied(waiting):
    return [waiting.take() for _ in range(len(waiting))]


def test_vans_take_turns_and_each_keeps_its_sequence():
    waiting = backlog.Backlog()
    for reading in (fix("a", 1), fix("a", 2), fix("a", 3), fix("b", 4)):
        assert waiting.add(reading)
    assert emptied(waiting) == [fix("a", 1), fix("b", 4), fix("a", 2), fix("a", 3)]


def test_past_the_limit_the_oldest_are_merged_and_a_position_keeps_its_time(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_WAITING_PER_VAN", 2)
    waiting = backlog.Backlog()
    readings = [fix("a", 1), Telemetry(vehicle="a", time=2, soc_pct=50), fix("a", 3)]
    assert [waiting.add(reading) for reading in readings] == [True, True, False]
    assert emptied(waiting) == [Telemetry(vehicle="a", time=1, lat=1, lon=1, soc_pct=50), fix("a", 3)]


def test_a_full_backlog_still_takes_one_reading_of_each_van(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_WAITING", 1)
    waiting = backlog.Backlog()
    assert [waiting.add(reading) for reading in (fix("a", 1), fix("b", 2), fix("b", 3))] == [True, True, False]
    assert emptied(waiting) == [fix("a", 1), fix("b", 3)]
