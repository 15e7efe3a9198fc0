"""`voltant traffic` on the archive of a day whose van drove at half the stated speed."""

import dataclasses
from types import SimpleNamespace

import pytest

from tests.support.commands import voltant
from tests.support.dispatching import Office, order, scenario, van
from tests.support.web import examples
from voltant.dispatch.output.record import day_record
from voltant.errors import InputError
from voltant.formats.stored import pack_problem
from voltant.formats.traffic import parse_traffic
from voltant_services.cli.traffic import traffic
from voltant_services.optimizer.archive import record_day
from voltant_services.runtime.folder import RunFolder

STOPS = range(1, 22)


def tap(office):
    """Each leg of 4 km takes 8 minutes, and each stop 5."""
    for number in STOPS:
        office.report(13 * number, done=f"o{number}")


def track(office):
    path = [(0, 0), *((13 * number + early, 4 * number) for number in STOPS for early in (-5, 0)), (13 * 21 + 4, 86)]
    office.drive(path, every=30)


def archive(place, drive, in_force=""):
    """The windows keep the stops in line."""
    orders = [order(f"o{number}", 4 * number, window=(0, 15 * number + 30)) for number in STOPS]
    problem = scenario(orders, [van(end=None)], traffic=parse_traffic(in_force))
    office = Office(problem, silent_minutes=30)
    drive(office)
    office.step(600)
    folder = RunFolder(place)
    assert record_day(SimpleNamespace(folder=folder), day_record(office.dispatcher.day), archive=True)
    folder.problem.write_bytes(pack_problem(dataclasses.replace(problem, orders=())))
    return place


def test_a_tracked_van_gives_what_the_manual_shows(tmp_path):
    [shown] = examples("how-to/traffic.md", "text")
    assert voltant("traffic", "--run-dir", archive(tmp_path, track)).stdout == shown


@pytest.mark.parametrize("in_force", ["", "08:00=0.8", "08:00=0.4"])
def test_reports_alone_give_the_same_whatever_the_day_was_planned_with(tmp_path, capsys, in_force):
    traffic(run_dir=archive(tmp_path, tap, in_force))
    assert 'traffic = "08:00=0.5 12:' in capsys.readouterr().out


def test_a_setting_that_fits_is_left_alone(tmp_path, capsys):
    traffic(run_dir=archive(tmp_path, tap, "08:00=0.5"))
    assert "fits these days as it is" in capsys.readouterr().out


def test_stops_that_are_only_assumed_are_no_evidence_and_a_damaged_day_is_named(tmp_path, capsys):
    archive(tmp_path, lambda office: None, "08:00=0.5")
    (torn := tmp_path / "archive/2026-03-27").mkdir()
    (torn / "day.json").write_text('{"routes": [')
    traffic(run_dir=tmp_path)
    said = capsys.readouterr()
    assert "Measured legs: 0" in said.out and "too few" in said.out
    assert "2026-03-27 cannot be read" in said.err


def test_a_run_with_no_archive(tmp_path):
    with pytest.raises(InputError, match="no earlier day yet"):
        traffic(run_dir=tmp_path)
