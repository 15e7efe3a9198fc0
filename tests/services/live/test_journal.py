"""A journal on its own: what it keeps, and that no kill leaves it looking damaged or behind its witness."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from random import Random

import pytest

from voltant_services.runtime import journal as journal_module
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.journal import DamagedError, Journal, NotStoredError, examine
from voltant_services.runtime.plan_log import last_change
from voltant_services.runtime.witness import read_witness

# Each line of input is a journal to open and write to until the kill, which comes after so many seconds.
WRITER = """
import os, signal, sys, time
from pathlib import Path
from voltant_services.runtime.journal import Journal

for line in sys.stdin:
    path, seconds = line.rsplit(maxsplit=1)
    if pid := os.fork():
        time.sleep(float(seconds))
        os.kill(pid, signal.SIGKILL)
        print(os.waitpid(pid, 0)[1], flush=True)
        continue
    try:
        journal = Journal(Path(path), Path(path + ".witness"))
        while True:
            journal.note(1.0, heard=bytes(9000))
            journal.append(2.0, ["entry"])
            journal.checkpoint(3.0, synced=False, day=os.urandom(90_000))
    finally:
        os._exit(1)
"""


def test_a_note_keeps_the_entries_and_a_checkpoint_drops_them(tmp_path):
    with closing(Journal(tmp_path / "journal")) as journal:
        journal.checkpoint(1, day="morning", heard="nothing")
        journal.append(2.0, ["first", "second"])
        journal.note(3.0, heard="a van")
    with closing(Journal(tmp_path / "journal")) as journal:
        assert journal.entries(str) == ["first", "second"]
        assert (journal.state("day", str), journal.state("heard", str)) == ("morning", "a van")
        assert (journal.writes, journal.latest_clock()) == (3, 3.0)
        journal.checkpoint(-0.0, day="noon")
        assert (journal.entries(str), journal.state("heard", str)) == ([], "a van")
    assert examine(tmp_path / "journal").writes == 4


def test_a_kill_at_any_moment_leaves_a_whole_journal(tmp_path):
    random = Random(1)
    counts = []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER], text=True, **pipes) as writer:
        for life in range(60):
            path = tmp_path / f"journal{life // 3}"  # a first start, and two restarts
            print(path, 10 ** random.uniform(-3.3, -1.2), file=writer.stdin, flush=True)
            assert writer.stdout.readline() == "9\n"
            counts.append(examine(path).writes)
            witness = read_witness(path.with_suffix(".witness"))
            assert witness is None or witness.least_writes <= counts[-1]
    assert max(counts) > 0


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM entries WHERE number = 1",
        "UPDATE entries SET number = 9 WHERE number = 1",
        "UPDATE states SET body = x'a36f6c64'",
        "UPDATE states SET body = 'text'",
        "UPDATE states SET name = 'bay'",
        "UPDATE states SET clock = 7",
        "DELETE FROM seal",
    ],
)
def test_rows_that_sqlite_finds_sound_must_still_be_those_written(tmp_path, change):
    with closing(Journal(tmp_path / "journal")) as journal:
        journal.checkpoint(1.0, day="new")
        journal.append(2.0, ["first", "second"])
    with closing(sqlite3.connect(tmp_path / "journal")) as database, database:
        database.execute(change)
    with pytest.raises(DamagedError):
        examine(tmp_path / "journal")


@pytest.mark.parametrize("name", ["journal", "journal-wal"])
def test_a_journal_that_is_removed_while_in_use_takes_no_more(tmp_path, name):
    with closing(Journal(tmp_path / "journal")) as journal:
        journal.append(1.0, ["kept"])
        (tmp_path / name).unlink()
        with pytest.raises(NotStoredError, match="was removed or replaced"):
            journal.append(2.0, ["would be lost"])


def test_no_write_stays_unsynced_for_much_more_than_a_minute(tmp_path, monkeypatch):
    with closing(Journal(tmp_path / "journal", tmp_path / "witness")) as journal:
        journal.note(1.0, heard=1)
        assert read_witness(tmp_path / "witness").synced == 0
        later = time.monotonic() + 61
        monkeypatch.setattr(journal_module.time, "monotonic", lambda: later)
        journal.note(2.0, heard=2)
        journal.note(3.0, heard=3)
    assert read_witness(tmp_path / "witness").synced == 2


def test_the_last_change_is_found_behind_a_torn_line_and_a_rotation(tmp_path):
    folder = RunFolder(tmp_path)
    assert last_change(folder) is None
    folder.logs.mkdir()
    line = '{"timestamp": "2030-01-01T08:00:00+00:00", "now": 1.5, "version": %d, "sequence": %d}\n'
    (folder.logs / "plans.jsonl.10").write_text(line % (1, 1))
    (folder.logs / "plans.jsonl.2").write_text(line % (3, 2) + line % (7, 3))
    folder.plan_log.write_bytes(b'\0\xff\n{"timestamp": "20')
    assert (last_change(folder).version, last_change(folder).sequence) == (7, 3)
