"""The supervisor's loop."""

import os
import select
import shutil
import signal
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from voltant.errors import InputError
from voltant.formats.plan_json import time_out
from voltant.model.problem import Problem
from voltant_services.runtime.clock import Clock
from voltant_services.runtime.folder import Connection, Mode, RunFolder, write_private
from voltant_services.runtime.logs import Throttle, open_log
from voltant_services.runtime.process import BAD_INPUT, Briefing
from voltant_services.runtime.status import STATUS_SOCKET, Status
from voltant_services.settings import Settings
from voltant_services.supervisor.child import Child
from voltant_services.supervisor.losses import find_losses, refuse
from voltant_services.supervisor.prepare import read_clock
from voltant_services.supervisor.salvage import Salvage
from voltant_services.supervisor.table import process_names

_SOCKETS_PREFIX = "voltant-sockets-"
_STOP_SECONDS = 4.0
_ORDERS_PER_PATIENCE = 2_000  # re-planning a larger day takes long enough to look like a hang


class CrashLoopError(Exception):
    """A process fails as often as it is started."""


class Supervisor:
    """`tell` hears what the person at the terminal should know, and `on_ready` that the day has begun."""

    def __init__(
        self,
        folder: RunFolder,
        lock: int,
        problem: Problem,
        briefing: tuple[Settings, Mode],
        *,
        tell: Callable[[str], None],
        on_ready: Callable[[Status], None],
    ) -> None:
        self._folder, self._problem, (self._settings, self._mode) = folder, problem, briefing
        self._tell, self._on_ready = tell, on_ready
        self._log = open_log(folder.logs / "supervisor.log", self._settings.live)
        self._throttle = Throttle(self._log)
        self._clock = Clock(read_clock(folder, problem, self._mode).start)
        self._children = [Child(name, folder, lock) for name in process_names(self._settings, self._mode)]
        self._connection = folder.connection()
        self._patience = self._settings.live.hang_seconds * max(1.0, len(problem.orders) / _ORDERS_PER_PATIENCE)
        self._stop_asked = False

    def run(self) -> bool:
        """True if the replay came to its end, False if it was stopped."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._ask_to_stop)
        _remove_sockets(self._connection.sockets)
        sockets = tempfile.mkdtemp(prefix=_SOCKETS_PREFIX, dir=_short_temporary_folder())
        try:
            self._connection = Connection(sockets, self._connection.endpoints)
            write_private(self._folder.connection_file, msgspec.json.encode(self._connection))
            with socket.create_server(f"{sockets}/{STATUS_SOCKET}", family=socket.AF_UNIX) as desk:
                desk.setblocking(False)
                self._log.info("started", pid=os.getpid(), clock=self._clock.start)
                return self._watch(desk)
        finally:
            self._stop_all()
            _remove_sockets(sockets)
            self._log.info("stopped")

    def _ask_to_stop(self, *_: object) -> None:
        self._stop_asked = True

    def _briefing(self) -> Briefing:
        return Briefing(self._settings, self._mode, self._clock)

    def _watch(self, desk: socket.socket) -> bool:
        while not self._stop_asked:
            select.select([desk, *(child.line for child in self._children if child.line)], [], [], 0.05)
            for child in self._children:
                self._tend(child)
            self._note_endpoints()
            if not self._clock.runs and all(child.beat.ready for child in self._children):
                self._start_clock()
            self._answer(desk)
            if any(child.beat.finished for child in self._children):
                return True
        return False

    def _tend(self, child: Child) -> None:
        if child.pid is None:
            if time.monotonic() >= child.start_at:
                if child.restarts >= 0:
                    self._check_folder(child)
                child.start(self._briefing())
            return
        code, trouble = child.exit_code(), child.beat.trouble
        if written := child.listen():
            self._throttle.warn("wrote_to_stderr", process=child.name, text=written[-4000:])
        if child.beat.trouble and not trouble:
            self._tell(f"{child.name}: {child.beat.trouble}")
        if code is None and not child.hangs(self._patience):
            return
        what = "hangs" if code is None else f"ended with {f'signal {-code}' if code < 0 else f'code {code}'}"
        child.bury()
        if code == BAD_INPUT and not self._clock.runs:
            raise InputError(child.last_words)
        if child.hopeless:
            self._log.error("gave_up", process=child.name, reason=what)
            log = self._folder.logs / f"{child.name}.log"
            raise CrashLoopError(f"giving up: the {child.name} keeps failing and {what}; see {log}\n{child.last_words}")
        self._log.warning("restarting", process=child.name, reason=what)
        self._tell(f"the {child.name} {what}; starting it again")

    def _check_folder(self, child: Child) -> None:
        """Raise InputError if the process would start again from files that have lost something."""
        try:
            losses = find_losses(self._folder, [child.name])
            for loss in losses:
                self._log.error("loss_found", file=str(loss.path), fault=loss.fault)
            refuse(self._folder, losses)
            Salvage(self._folder, self._tell).mend_journals(losses)
        except OSError as error:  # such as a full disk, which a run outlasts
            self._log.warning("folder_not_checked", error=str(error))

    def _note_endpoints(self) -> None:
        known = self._connection.endpoints
        endpoints = known | {name: url for child in self._children for name, url in child.beat.endpoints.items()}
        if endpoints != known:
            self._connection = Connection(self._connection.sockets, endpoints)
            with suppress(OSError):  # it only serves to keep the ports over a restart
                write_private(self._folder.connection_file, msgspec.json.encode(self._connection))

    def _start_clock(self) -> None:
        self._clock = read_clock(self._folder, self._problem, self._mode)
        for child in self._children:
            child.tell(self._briefing())
        self._log.info("clock_started", clock=self._clock.start, rate=self._clock.rate)
        self._on_ready(self._status())

    def _status(self) -> Status:
        processes = {child.name: child.status() for child in self._children}
        ready = self._clock.runs and all(process.state == "running" for process in processes.values())
        now = time_out(self._problem, self._clock.read())
        return Status(ready, now, os.getpid(), processes, self._connection.endpoints, self._clock)

    def _answer(self, desk: socket.socket) -> None:
        with suppress(OSError), desk.accept()[0] as caller:
            caller.settimeout(0.1)
            caller.sendall(msgspec.json.encode(self._status()))

    def _stop_all(self) -> None:
        """In the direction that messages flow, so that the last plan and the end of a replay reach everyone."""
        later = (["publisher"], ["web", "webhooks"], ["broker"])
        first = [child.name for child in self._children if not any(child.name in names for names in later)]
        for names in (first, *later):
            group = [child for child in self._children if child.name in names]
            deadline = time.monotonic() + _STOP_SECONDS
            for child in group:
                # One that is still starting has nothing to finish, and may be waiting for the others.
                child.ask_to_stop() if child.beat.ready else child.bury()
            while any(child.pid and child.exit_code() is None for child in group) and time.monotonic() < deadline:
                time.sleep(0.01)
            for child in group:
                child.bury()


def _short_temporary_folder() -> str:
    return folder if len(folder := tempfile.gettempdir()) <= 60 else "/tmp"


def _remove_sockets(folder: str) -> None:
    """Only if nothing answers there: a copied run folder names the sockets of the run that it was copied from."""
    if Path(folder).name.startswith(_SOCKETS_PREFIX):
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(f"{folder}/{STATUS_SOCKET}") != 0:
                shutil.rmtree(folder, ignore_errors=True)
