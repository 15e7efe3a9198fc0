"""One supervised process, through all its lives."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import msgspec

from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.process import Briefing
from voltant_services.runtime.status import Beat, ProcessStatus

_START_SECONDS = 180.0  # without a sign of work
_STALL_SECONDS = 3.0
_STEADY_SECONDS = 2.0  # a life this long after getting ready was no failure to start
_CRASH_WINDOW_SECONDS = 60.0
_MOST_FALSE_STARTS = 8
_MOST_CRASHES = 20
_LONGEST_BACK_OFF = 2.0
# Left to itself, glibc raises this threshold and then clears the search's large, sparsely used tables by hand,
# which adds 50 ms to some insertions. Fixed, it also returns those tables to the system when they are freed.
_ENVIRONMENT = {"MALLOC_MMAP_THRESHOLD_": str(1 << 20)}


class Child:
    def __init__(self, name: str, folder: RunFolder, lock: int) -> None:
        self.name, self._folder, self._lock = name, folder, lock
        self.beat, self.restarts = Beat(), -1
        self.line: socket.socket | None = None
        self.start_at = 0.0
        self.last_words = ""
        self._process: subprocess.Popen[bytes] | None = None
        self._heard = self._ready_at = 0.0
        self._unread = b""
        self._false_starts = 0
        self._crashes: list[float] = []

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def errors(self) -> int | None:
        """The descriptor of its standard error."""
        return self._process.stderr.fileno() if self._process and self._process.stderr else None

    @property
    def hopeless(self) -> bool:
        return self._false_starts >= _MOST_FALSE_STARTS or len(self._crashes) >= _MOST_CRASHES

    def start(self, briefing: Briefing) -> None:
        self.line, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, Ctrl-C reaches only the supervisor, which stops everything in order.
            # It shares the folder's lock, so no new run begins while a process of this one is left.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"voltant_services.{self.name}", str(self._folder.path.resolve())],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                env=_ENVIRONMENT | dict(os.environ),
                start_new_session=True,
                pass_fds=[self._lock],
            )
        self.restarts += 1
        self._heard, self._ready_at, self._unread, self.last_words = time.monotonic(), 0.0, b"", ""
        self.tell(briefing)
        for descriptor in (self.line.fileno(), self.errors or 0):
            os.set_blocking(descriptor, False)

    def tell(self, briefing: Briefing) -> None:
        if self.line:
            with suppress(OSError):  # it has died, and will be told when it starts again
                self.line.sendall(msgspec.json.encode(briefing) + b"\n")

    def listen(self) -> str:
        """Take in its beats, and return what it has written to standard error."""
        if self.line is None or self.errors is None:
            return ""
        *lines, self._unread = (self._unread + _available(self.line.fileno())).split(b"\n")
        if lines:
            self.beat, self._heard = msgspec.json.decode(lines[-1], type=Beat), time.monotonic()
            self._ready_at = self._ready_at or (self._heard if self.beat.ready else 0.0)
        written = _available(self.errors).decode(errors="replace").strip()
        self.last_words = written[-2000:] or self.last_words
        return written

    def exit_code(self) -> int | None:
        return self._process.poll() if self._process else None

    def hangs(self, seconds: float) -> bool:
        return time.monotonic() - self._heard > (seconds if self.beat.ready else _START_SECONDS)

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.send_signal(signal.SIGCONT)

    def bury(self) -> None:
        """End it and whatever it started, and work out when to try again."""
        if self._process is None or self.line is None:
            return
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        with self._process, self.line:
            self._process.wait()
        now = time.monotonic()
        steady = self._ready_at and now - self._ready_at > _STEADY_SECONDS
        self._false_starts = 0 if steady else self._false_starts + 1
        self._crashes = [at for at in self._crashes if now - at < _CRASH_WINDOW_SECONDS] + [now]
        self.start_at = now + min(_LONGEST_BACK_OFF, 0.05 * (2**self._false_starts - 1))
        self._process, self.line, self.beat = None, None, Beat()

    def status(self) -> ProcessStatus:
        silent, beat = time.monotonic() - self._heard, self.beat
        state = "stalled" if silent > _STALL_SECONDS else "running"
        if not beat.ready:
            state = "starting" if self._process else "down"
        return ProcessStatus(self.pid, state, self.restarts, round(silent, 2), beat.counters, beat.gauges, beat.trouble)


def _available(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 1 << 20)
    except OSError:
        return b""
