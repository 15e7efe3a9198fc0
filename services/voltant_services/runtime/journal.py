"""What a process must not forget: its latest checkpoint, and the entries that came after it.

Each process has a database to itself, so that one that is paused while writing holds up no other. Every write
also stores the count of writes so far, which a witness outside the database repeats, and a checksum of all rows.
"""

import shutil
import sqlite3
import tempfile
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec import Struct

from voltant.errors import InputError
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.witness import Witness, read_witness, this_boot, write_witness

JOURNAL_VERSION = 2
OWNERS = ("optimizer", "publisher", "simulator")
State = TypeVar("State")

_LONGEST_UNSYNCED_SECONDS = 60.0  # bounds the loss that can pass for a power cut
_LATEST_CLOCK = "SELECT max(clock) FROM (SELECT clock FROM entries UNION ALL SELECT clock FROM states)"
_ENTRIES = None  # among the states' names, the key of the entries' checksum
_Checksums = dict[str | None, int]


class NotStoredError(Exception):
    """The disk did not take a write. The journal is as it was."""


class DamagedError(InputError):
    """A journal does not hold what was written to it."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: is damaged ({cause})")
        self.cause = cause


class Journal:
    """A write that has returned survives a crash, and if synced a power cut. `clock` is the run's clock's reading.

    Opening makes a journal that is missing, and brings one of format 1 up to date without touching its values.
    Only one object may write to a journal at a time. Every write may raise NotStoredError.
    """

    def __init__(self, path: Path, witness: Path | None = None) -> None:
        self._path = path
        self._witness = witness
        try:
            self._database = sqlite3.connect(path)
            version = _read_format(self._database, path)
            self._database.execute("PRAGMA journal_mode = WAL")
            if version < JOURNAL_VERSION:
                _upgrade(self._database, version)
            self._writes, self._checksums = _verify(self._database, path)
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: {error}") from None
        self._inodes = self._find_inodes()
        witnessed = read_witness(witness) if witness else None
        self._synced = witnessed.synced if witnessed else 0
        self._synced_at = time.monotonic()

    @classmethod
    def of(cls, folder: RunFolder, owner: str) -> "Journal":
        return cls(folder.journal(owner), folder.witness(owner))

    @property
    def writes(self) -> int:
        """One more with each write. A journal that replaces a lost one counts on from above the lost one's count."""
        return self._writes

    def append(self, clock: float, entries: Iterable[object]) -> None:
        with self._writing(synced=True) as checksums:
            for entry in entries:
                body = msgspec.msgpack.encode(entry)
                self._database.execute("INSERT INTO entries (clock, body) VALUES (?, ?)", (clock, body))
                checksums[_ENTRIES] = _checksum(clock, body, checksums[_ENTRIES])

    def checkpoint(self, clock: float, *, synced: bool = True, **states: object) -> None:
        """Store states that take in every entry so far, and drop those entries.

        A power cut may undo one that is not synced, but only as a whole: the entries are then there again.
        """
        with self._writing(synced) as checksums:
            checksums |= self._store(clock, states)
            self._database.execute("DELETE FROM entries")
            checksums[_ENTRIES] = 0

    def note(self, clock: float, **states: object) -> None:
        """Store states and keep the entries. It is not synced, so a power cut may undo it."""
        with self._writing(synced=False) as checksums:
            checksums |= self._store(clock, states)

    def count_on_from(self, writes: int) -> None:
        """Raise `writes` above a count that was reached before a loss."""
        self._writes = max(self._writes, writes)
        with self._writing(synced=True):
            pass

    def state(self, name: str, kind: type[State]) -> State | None:
        row = self._database.execute("SELECT body FROM states WHERE name = ?", [name]).fetchone()
        return self._decode(row[0], kind) if row else None

    def entries(self, kind: type[State]) -> list[State]:
        rows = self._database.execute("SELECT body FROM entries ORDER BY number")
        return [self._decode(body, kind) for (body,) in rows]

    def latest_clock(self) -> float | None:
        return _latest_clock(self._database)

    def close(self) -> None:
        self._database.close()

    def _decode(self, body: bytes, kind: type[State]) -> State:
        try:
            return msgspec.msgpack.decode(body, type=kind)
        except msgspec.DecodeError as error:
            raise DamagedError(self._path, str(error)) from None

    def _store(self, clock: float, states: dict[str, object]) -> _Checksums:
        checksums: _Checksums = {}
        for name, state in states.items():
            body = msgspec.msgpack.encode(state)
            self._database.execute("INSERT OR REPLACE INTO states VALUES (?, ?, ?)", (name, clock, body))
            checksums[name] = _checksum(clock, body)
        return checksums

    def _find_inodes(self) -> list[int]:
        try:
            return [path.stat().st_ino for path in (self._path, Path(f"{self._path}-wal"))]
        except OSError:
            return []

    @contextmanager
    def _writing(self, synced: bool) -> Iterator[_Checksums]:
        """One write. The caller brings the checksums that it is given in line with the rows that it changes."""
        if self._find_inodes() != self._inodes:  # SQLite would go on writing to files that nobody can open again
            raise NotStoredError(f"{self._path} was removed or replaced while in use; stop the run and start it again")
        synced = synced or time.monotonic() - self._synced_at > _LONGEST_UNSYNCED_SECONDS
        checksums = dict(self._checksums)
        try:
            self._database.execute(f"PRAGMA synchronous = {'FULL' if synced else 'NORMAL'}")
            with self._database:
                yield checksums
                self._database.execute("UPDATE seal SET writes = ?, checksum = ?", (self._writes + 1, _seal(checksums)))
        except sqlite3.OperationalError as error:
            full = error.sqlite_errorcode == sqlite3.SQLITE_FULL
            raise NotStoredError("the disk is full" if full else f"the disk is full or failing ({error})") from None
        self._checksums = checksums
        self._writes += 1
        if synced:
            self._synced = self._writes
            self._synced_at = time.monotonic()
        if self._witness:
            write_witness(self._witness, Witness(this_boot(), self._writes, self._synced))


@dataclass(frozen=True)
class Contents:
    """What a look at a journal found."""

    format: int  # 0 if there is no file, or nothing in it
    writes: int = 0
    clock: float | None = None  # the latest; None if it holds neither a state nor an entry


def journal_files(path: Path) -> list[Path]:
    """The database, and those of SQLite's files beside it that exist."""
    files = [Path(f"{path}{ending}") for ending in ("", "-wal", "-shm", "-journal")]
    return [file for file in files if file.exists()]


def examine(path: Path) -> Contents:
    """Check a journal that nobody is writing, and leave its files as they are. Raises DamagedError."""
    # Even to read, SQLite writes beside a database, and it removes a log that does not fit. So it is given a copy.
    with tempfile.TemporaryDirectory(prefix="voltant-journal-") as scratch:
        for file in journal_files(path):
            shutil.copyfile(file, Path(scratch, file.name))
        try:
            with closing(sqlite3.connect(Path(scratch, path.name))) as database:
                return _examine(database, path)
        except (sqlite3.DatabaseError, msgspec.DecodeError, UnicodeDecodeError) as error:
            raise DamagedError(path, str(error)) from None


def resume_time(folder: RunFolder) -> float | None:
    """The latest time that any process wrote down. A resumed replay must not start before it."""
    times = []
    for path in filter(Path.exists, map(folder.journal, OWNERS)):
        # A simulator that was killed as it first started leaves a journal without tables.
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path)) as database:
            times.append(_latest_clock(database))
    return max((at for at in times if at is not None), default=None)


def _examine(database: sqlite3.Connection, path: Path) -> Contents:
    database.execute("PRAGMA locking_mode = EXCLUSIVE")  # it then needs no more room on the disk
    if database.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
        raise DamagedError(path, "it fails SQLite's integrity check")
    version = _read_format(database, path)
    if version == 0:
        return Contents(version)
    if version == 1:
        _read_checksums(database)
        for (body,) in database.execute("SELECT body FROM entries UNION ALL SELECT body FROM states"):
            msgspec.msgpack.decode(body, type=msgspec.Raw)  # without a checksum, being well-formed must do
        return Contents(version, _writes_of_format_1(database), _latest_clock(database))
    writes, _ = _verify(database, path)
    return Contents(version, writes, _latest_clock(database))


def _read_format(database: sqlite3.Connection, path: Path) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > JOURNAL_VERSION:
        raise InputError(f"{path}: has format {version}; this release reads up to {JOURNAL_VERSION}")
    return version


def _upgrade(database: sqlite3.Connection, version: int) -> None:
    with database:
        database.execute("BEGIN")
        if version == 0:
            columns = "clock REAL NOT NULL, body BLOB NOT NULL"
            database.execute(f"CREATE TABLE entries (number INTEGER PRIMARY KEY, {columns})")
            database.execute(f"CREATE TABLE states (name TEXT PRIMARY KEY, {columns})")
        database.execute("CREATE TABLE seal (writes INTEGER NOT NULL, checksum INTEGER NOT NULL)")
        seal = _seal(_read_checksums(database))
        database.execute("INSERT INTO seal VALUES (?, ?)", (_writes_of_format_1(database), seal))
        database.execute(f"PRAGMA user_version = {JOURNAL_VERSION}")


class _PlanOfFormat1(Struct):
    version: int


def _writes_of_format_1(database: sqlite3.Connection) -> int:
    """Format 1 kept no count, but its publisher wrote once for each version of the plan."""
    row = database.execute("SELECT body FROM states WHERE name = 'plan'").fetchone()
    return msgspec.msgpack.decode(row[0], type=_PlanOfFormat1).version if row else 0


def _verify(database: sqlite3.Connection, path: Path) -> tuple[int, _Checksums]:
    """The count of writes and the checksums, if the rows are those that the last write left."""
    checksums = _read_checksums(database)
    match database.execute("SELECT writes, checksum FROM seal").fetchall():
        case [(int(writes), checksum)] if checksum == _seal(checksums):
            return writes, checksums
    raise DamagedError(path, "its checksum is wrong")


def _read_checksums(database: sqlite3.Connection) -> _Checksums:
    checksums: _Checksums = {_ENTRIES: 0}
    for clock, body in database.execute("SELECT clock, body FROM entries ORDER BY number"):
        checksums[_ENTRIES] = _checksum(clock, body, checksums[_ENTRIES])
    for name, clock, body in database.execute("SELECT name, clock, body FROM states"):
        checksums[name] = _checksum(clock, body)
    return checksums


def _checksum(clock: object, body: object, earlier: int = 0) -> int:
    """Of one row. Damage can leave a value of any type in a column."""
    if not (isinstance(clock, float | int) and isinstance(body, bytes)):
        raise sqlite3.DataError("a row is malformed")
    clock_text = repr(float(clock) + 0.0)  # SQLite gives back 1 as 1.0, and -0.0 as 0.0
    return zlib.crc32(body, zlib.crc32(clock_text.encode(), earlier))


def _seal(checksums: _Checksums) -> int:
    return sum(zlib.crc32(str(name).encode(), checksum) for name, checksum in checksums.items())


def _latest_clock(database: sqlite3.Connection) -> float | None:
    latest: float | None = database.execute(_LATEST_CLOCK).fetchone()[0]
    return latest
