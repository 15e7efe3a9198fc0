"""What a process must not forget: its latest checkpoint, and the entries that came after it.

Each process has a database to itself, so that one that is paused while writing holds up no other.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec

from voltant.errors import InputError
from voltant_services.runtime.folder import RunFolder

JOURNAL_VERSION = 1
State = TypeVar("State")
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE entries (number INTEGER PRIMARY KEY, clock REAL NOT NULL, body BLOB NOT NULL);
    CREATE TABLE states (name TEXT PRIMARY KEY, clock REAL NOT NULL, body BLOB NOT NULL);
    PRAGMA user_version = {JOURNAL_VERSION};
    COMMIT;
"""


class NotStoredError(Exception):
    """The disk did not take a write. The journal is as it was."""


class Journal:
    """A write that has returned survives a crash, and if synced a power cut. `clock` is the run's clock's reading."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._database = sqlite3.connect(path)
            version = self._database.execute("PRAGMA user_version").fetchone()[0]
            if version > JOURNAL_VERSION:
                raise InputError(f"{path}: has format {version}; this release reads up to {JOURNAL_VERSION}")
            self._database.execute("PRAGMA journal_mode = WAL")
            if version == 0:
                self._database.executescript(_SCHEMA)
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def of(cls, folder: RunFolder, owner: str) -> "Journal":
        return cls(folder.journals / f"{owner}.sqlite")

    def append(self, clock: float, entries: Iterable[object]) -> None:
        with self._writing(synced=True):
            rows = [(clock, msgspec.msgpack.encode(entry)) for entry in entries]
            self._database.executemany("INSERT INTO entries (clock, body) VALUES (?, ?)", rows)

    def checkpoint(self, clock: float, *, synced: bool = True, **states: object) -> None:
        """Store states that take in every entry so far, and drop those entries.

        A power cut may undo one that is not synced, but only as a whole: the entries are then there again.
        """
        with self._writing(synced):
            rows = [(name, clock, msgspec.msgpack.encode(state)) for name, state in states.items()]
            self._database.executemany("INSERT OR REPLACE INTO states VALUES (?, ?, ?)", rows)
            self._database.execute("DELETE FROM entries")

    def state(self, name: str, kind: type[State]) -> State | None:
        row = self._database.execute("SELECT body FROM states WHERE name = ?", [name]).fetchone()
        return self._decode(row[0], kind) if row else None

    def entries(self, kind: type[State]) -> list[State]:
        rows = self._database.execute("SELECT body FROM entries ORDER BY number")
        return [self._decode(body, kind) for (body,) in rows]

    def latest_clock(self) -> float | None:
        query = "SELECT max(clock) FROM (SELECT clock FROM entries UNION ALL SELECT clock FROM states)"
        latest: float | None = self._database.execute(query).fetchone()[0]
        return latest

    def close(self) -> None:
        self._database.close()

    def _decode(self, body: bytes, kind: type[State]) -> State:
        try:
            return msgspec.msgpack.decode(body, type=kind)
        except msgspec.DecodeError as error:
            raise InputError(f"{self._path}: damaged: {error}") from None

    @contextmanager
    def _writing(self, synced: bool) -> Iterator[None]:
        try:
            self._database.execute(f"PRAGMA synchronous = {'FULL' if synced else 'NORMAL'}")
            with self._database:
                yield
        except sqlite3.OperationalError as error:
            full = error.sqlite_errorcode == sqlite3.SQLITE_FULL
            raise NotStoredError("the disk is full" if full else f"the disk is full or failing ({error})") from None


def resume_time(folder: RunFolder) -> float | None:
    """The latest time that any process wrote down. A resumed replay must not start before it."""
    times = []
    for path in folder.journals.glob("*.sqlite"):
        with closing(Journal(path)) as journal:
            times.append(journal.latest_clock())
    return max((at for at in times if at is not None), default=None)
