"""The run folder: where everything of one run is kept."""

import fcntl
import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec import Struct

from voltant.errors import InputError

FOLDER_VERSION = 2
RUNS = Path("runs")  # where run folders go unless the user names one
DRAFT_PREFIX = ".draft-"
Stored = TypeVar("Stored")


class Manifest(Struct, frozen=True):
    """What the folder was made for. It never changes."""

    input: str
    wall_clock: bool
    moved_days: int = 0  # an input dated in the past is moved to the day on which it is first run
    version: int = FOLDER_VERSION
    read_by: int = 1  # the release that read the input's tables; later ones understand more of their columns
    problem_checksum: int | None = None  # format 1 has neither checksum
    checksum: int | None = None  # of the fields above


class Mode(Struct, frozen=True):
    """How the day is played this time."""

    day_seconds: float | None = None  # None: on the wall clock
    days: int = 1  # of a replay
    feed: bool = True
    simulator: bool = True


class Connection(Struct, frozen=True):
    sockets: str = ""  # a folder that only the owner can enter
    endpoints: dict[str, str] = {}


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def manifest(self) -> Path:
        return self.path / "run.json"

    @property
    def problem(self) -> Path:
        return self.path / "problem.msgpack"

    @property
    def edited(self) -> Path:
        return self.path / "edited.msgpack"

    @property
    def edit_report(self) -> Path:
        """The optimizer writes it, and `voltant run` prints and removes it."""
        return self.path / "edit-report.json"

    @property
    def source(self) -> Path:
        return self.path / "source.json"

    @property
    def earlier_runs(self) -> Path:
        return self.path / "earlier-runs"

    @property
    def journals(self) -> Path:
        return self.path / "journal"

    def journal(self, owner: str) -> Path:
        return self.journals / f"{owner}.sqlite"

    def witness(self, owner: str) -> Path:
        """It is kept outside journal/, so that it stays when that is removed or an older one is put back."""
        return self.path / "witness" / owner

    @property
    def lost(self) -> Path:
        return self.path / "lost"

    @property
    def lock(self) -> Path:
        return self.path / "lock"

    @property
    def finished(self) -> Path:
        return self.path / "finished"

    @property
    def day(self) -> Path:
        return self.path / "day.json"

    @property
    def simulated(self) -> Path:
        return self.path / "simulated.json"

    @property
    def set_aside(self) -> Path:
        return self.path / "set-aside.jsonl"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    @property
    def logs(self) -> Path:
        return self.path / "logs"

    @property
    def plan_log(self) -> Path:
        return self.logs / "plans.jsonl"

    @property
    def snapshots(self) -> Path:
        return self.path / "snapshots"

    @property
    def archive(self) -> Path:
        return self.path / "archive"

    @property
    def webhooks(self) -> Path:
        return self.path / "webhooks.sqlite"

    @property
    def ocpp(self) -> Path:
        """The limits that charging stations hold. Those outlast a run."""
        return self.path / "ocpp.json"

    @property
    def keys(self) -> Path:
        return self.path / "keys"

    @property
    def connection_file(self) -> Path:
        return self.path / "connection.json"

    def in_use(self) -> bool:
        with self.lock.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    def connection(self) -> Connection:
        """Of the run in progress, or else of the last one."""
        try:
            return read_json(self.connection_file, Connection)
        except (OSError, InputError):
            return Connection()

    def socket(self, name: str) -> str:
        """Sockets are not in the run folder itself, as their paths may hold only about a hundred characters."""
        if not (sockets := self.connection().sockets):
            raise InputError(f"{self.path}: nothing is running there")
        return f"{sockets}/{name}"


def read_json(path: Path, kind: type[Stored]) -> Stored:
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: {error}") from None


def write_private(path: Path, data: bytes, *, synced: bool = True) -> None:
    """Replace a file in one step, with one that only its owner can read."""
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=DRAFT_PREFIX)
    try:
        with open(handle, "wb") as file:
            file.write(data)
            if synced:
                file.flush()
                os.fsync(handle)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
    if synced:
        sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """Make the names in a folder survive a power cut, where the file system lets that be asked for."""
    handle = os.open(path, os.O_RDONLY)
    with suppress(OSError):
        os.fsync(handle)
    os.close(handle)
