"""How a run is doing. The supervisor answers over a socket, so a dead run cannot pass for a living one."""

import socket

import msgspec
from msgspec import Struct

from voltant.errors import InputError
from voltant.wire.inbound import Moment
from voltant_services.runtime.clock import Clock
from voltant_services.runtime.folder import RunFolder

STATUS_SOCKET = "status"


class Beat(Struct):
    """From a process to the supervisor."""

    ready: bool = False
    endpoints: dict[str, str] = {}
    counters: dict[str, int] = {}  # since the process started
    gauges: dict[str, float] = {}
    trouble: str | None = None  # why it cannot do its job, although it is alive
    finished: bool = False  # it has written down the last day of a replay


class ProcessStatus(Struct, frozen=True):
    pid: int | None
    state: str  # starting, running, stalled or down
    restarts: int
    silent_seconds: float
    counters: dict[str, int]
    gauges: dict[str, float]
    trouble: str | None


class Status(Struct, frozen=True):
    ready: bool = False  # the clock runs, and so does every process
    now: Moment | None = None
    pid: int | None = None  # the supervisor's; None when nothing runs
    processes: dict[str, ProcessStatus] = {}
    endpoints: dict[str, str] = {}
    clock: Clock | None = None


def read_status(folder: RunFolder, seconds: float = 2.0) -> Status:
    try:
        with socket.socket(socket.AF_UNIX) as line:
            line.settimeout(seconds)
            line.connect(folder.socket(STATUS_SOCKET))
            with line.makefile("rb") as reply:
                return msgspec.json.decode(reply.read(), type=Status)
    except (OSError, InputError, msgspec.DecodeError):
        return Status()
