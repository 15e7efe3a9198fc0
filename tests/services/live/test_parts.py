"""The parts that need no running system."""

import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from tests.support.live import write_fleet
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant_services.runtime.clock import day_at, day_offset
from voltant_services.runtime.following import Follower
from voltant_services.runtime.journal import Journal, NotStoredError
from voltant_services.runtime.logs import LogFile, Throttle, open_log
from voltant_services.runtime.settings import LiveSettings


def test_a_follower_misses_no_line_however_often_the_log_rotates(tmp_path):
    path = tmp_path / "plans.jsonl"
    log, heard = LogFile(path, LiveSettings(log_megabytes=20e-6, logs_kept=4)), []
    with closing(Follower(path)) as follower:
        for number in range(100):
            log.write(f"line {number}")
            if number % 7 == 0:  # three rotations apart
                heard += follower.read()
        heard += follower.read()
    assert heard == [f"line {number}".encode() for number in range(100)]
    assert len(list(tmp_path.iterdir())) == 5


def test_a_flood_of_warnings_takes_ten_lines(tmp_path):
    throttle = Throttle(open_log(tmp_path / "log", LiveSettings()))
    for event in ["flood"] * 1000 + ["other"]:
        throttle.warn(event)
    events = [json.loads(line)["event"] for line in (tmp_path / "log").read_text().splitlines()]
    assert events == ["flood"] * 10 + ["other"]


def test_a_checkpoint_that_finds_the_disk_full_changes_nothing(tmp_path):
    with closing(Journal(tmp_path / "journal")) as journal:
        journal.checkpoint(1.0, state="old")
        journal.append(2.0, ["entry"])
        journal._database.execute("PRAGMA max_page_count = 1")  # SQLite's own way to run out of room
        with pytest.raises(NotStoredError, match=r"^the disk is full$"):
            journal.checkpoint(3.0, state="new" * 10_000)
        assert (journal.state("state", str), journal.entries(str), journal.latest_clock()) == ("old", ["entry"], 2.0)


def test_a_journal_from_a_later_release_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="has format 99"):
        Journal(tmp_path / "journal")


@pytest.mark.parametrize(("shift", "turns_at"), [(("08:00", "18:00"), 0), (("20:00", "04:00"), 4)])
def test_days_turn_at_midnight_or_after_the_night_shift_even_when_the_clocks_change(tmp_path, shift, turns_at):
    folder = write_fleet(tmp_path / "fleet", shift=shift)
    (folder / "scenario.toml").write_text('date = 2030-03-29\ntimezone = "Europe/Berlin"\n')
    problem = load_problem(folder)
    assert problem.calendar.day == date(2030, 3, 29)
    assert day_offset(problem.calendar, 3) == 71  # the 31st has 23 hours
    assert [day_at(problem, 71 + turns_at + step) for step in (-0.01, 0.01)] == [2, 3]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_the_systemd_unit_is_sound():
    unit = Path(__file__).parents[3] / "config/voltant.service"
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "voltant.service" not in done.stderr
