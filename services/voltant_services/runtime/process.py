"""How a process of the live system starts, shows that it is alive, and stops.

Its standard input is a socket to the supervisor: settings and the clock come down it, and beats go up.
"""

import ctypes
import dataclasses
import os
import signal
import socket
import sys
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from urllib.parse import urlsplit

import msgspec
from msgspec import Struct

from voltant.errors import InputError, InputWarning
from voltant.model.days import on_day
from voltant.model.problem import Problem
from voltant.travel.roads import fetch_in_background
from voltant_services.runtime.bus import Bus
from voltant_services.runtime.clock import Clock, day_at, day_offset
from voltant_services.runtime.folder import Mode, RunFolder
from voltant_services.runtime.keys import Keys
from voltant_services.runtime.logs import Throttle, open_log
from voltant_services.runtime.status import Beat
from voltant_services.settings import Settings

BAD_INPUT = 2
_BEAT_SECONDS = 0.2
_WORKING_SHARE = 0.01  # of a core; a process that waits uses less
_MOST_START_CPU_SECONDS = 900.0  # a start that takes more is going round in circles
_PR_SET_PDEATHSIG = 1


class Briefing(Struct, frozen=True):
    settings: Settings
    mode: Mode
    clock: Clock


class Process:
    def __init__(self, name: str, folder: RunFolder, line: socket.socket) -> None:
        self.name, self.folder, self._line = name, folder, line
        self._orders = line.makefile("rb")
        briefing = msgspec.json.decode(self._orders.readline(), type=Briefing)
        self.settings, self.mode, self.clock = briefing.settings, briefing.mode, briefing.clock
        self.keys = Keys.of(folder, self.settings.live)
        self.log = open_log(folder.logs / f"{name}.log", self.settings.live).bind(process=name)
        self.stopping = threading.Event()
        self.counters: Counter[str] = Counter()
        self.gauges: dict[str, float] = {}
        self.trouble: str | None = None
        self.finished = False
        self._throttle = Throttle(self.log)
        self._endpoints: dict[str, str] | None = None
        self._beaten = 0.0
        self._beating = threading.Lock()
        self._today: tuple[int, Problem] | None = None
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._beat_while_starting, daemon=True).start()

    def connect(self, topics: Iterable[str] = ()) -> Bus:
        bus = Bus(self.folder, topics)
        bus.handshake()
        return bus

    def ready(self, **endpoints: str) -> None:
        self.log.info("ready", **endpoints)
        with self._beating:
            self._endpoints, self._beaten = endpoints, 0.0
            self.beat()

    def beat(self) -> None:
        """Call it from the loop that does the work, so that a stuck loop falls silent and is restarted."""
        if (now := time.monotonic()) - self._beaten >= _BEAT_SECONDS:
            self._beaten = now
            ready = self._endpoints is not None
            figures = dict(self.counters), dict(self.gauges)
            beat = Beat(ready, self._endpoints or {}, *figures, self.trouble, self.finished)
            self._line.sendall(msgspec.json.encode(beat) + b"\n")

    def _beat_while_starting(self) -> None:
        """A large day on a busy machine may take any time to plan. So until it is ready, working counts as a beat."""
        used = time.process_time()
        while self._endpoints is None and used < _MOST_START_CPU_SECONDS:
            time.sleep(_BEAT_SECONDS)
            before = used
            used = time.process_time()
            with self._beating, suppress(OSError):
                if self._endpoints is None and used - before > _WORKING_SHARE * _BEAT_SECONDS:
                    self._line.sendall(msgspec.json.encode(Beat()) + b"\n")

    def running(self) -> bool:
        """Beat, and say whether to go on."""
        self.beat()
        return not self.stopping.is_set()

    def warn(self, event: str, **fields: object) -> None:
        """Count something that went wrong, and log it without flooding."""
        self.counters[event] += 1
        self._throttle.warn(event, **fields)

    def previous_port(self, endpoint: str) -> int:
        """The port that clients know from before a restart, or 0."""
        return urlsplit(self.folder.connection().endpoints.get(endpoint, "")).port or 0

    @cached_property
    def first_day(self) -> Problem:
        """The fleet and the chargers, without orders: the future is the feed's secret."""
        problem = load_first_day(self.folder)
        fetch_in_background(problem.travel)
        return dataclasses.replace(problem, orders=())

    def day(self) -> int:
        """How many times the day has turned."""
        day = day_at(self.first_day, self.clock.read())
        return day if self.mode.day_seconds is None else min(day, self.mode.days - 1)

    def is_last(self, day: int) -> bool:
        """Whether the run ends with that day."""
        return self.mode.day_seconds is not None and day == self.mode.days - 1

    def today(self) -> Problem:
        """`first_day`, on the date that it is now."""
        if self._today is None or self._today[0] != self.day():
            day = self.day()
            self._today = day, on_day(self.first_day, day)
        return self._today[1]

    def now(self, day: int | None = None, *, epoch: float | None = None) -> float:
        """The time on that day's calendar, by default today's: now, or at so many seconds since 1970."""
        return self.clock.read(epoch) - day_offset(self.first_day.calendar, self.day() if day is None else day)

    def _listen(self) -> None:
        try:
            for line in self._orders:
                self.clock = msgspec.json.decode(line, type=Briefing).clock
        finally:
            os._exit(1)  # the supervisor is gone


def load_stored(folder: RunFolder) -> Problem:
    from voltant.formats.stored import unpack_problem  # brings numpy, which the broker does without

    return unpack_problem(folder.problem.read_bytes())


def load_first_day(folder: RunFolder) -> Problem:
    """The stored input, with the settings, vans, chargers and geocoder that the scenario's files have now."""
    from voltant_services.runtime.geocoder import with_stored_geocoder  # these bring numpy, as the problem does
    from voltant_services.runtime.scenario import with_edits

    return with_stored_geocoder(folder, with_edits(folder, load_stored(folder)))


def run_process(name: str, serve: Callable[[Process], None]) -> None:
    """The whole of a process's `main`. `serve` calls `ready` once, and returns soon after `stopping` is set."""
    if len(sys.argv) != 2 or not Path("/dev/fd/0").is_socket():
        sys.exit(f"the {name} is started by `voltant run`")
    if sys.platform == "linux":
        # A paused process cannot notice that the supervisor has gone.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    process = Process(name, RunFolder(Path(sys.argv[1])), socket.socket(fileno=os.dup(0)))
    signal.signal(signal.SIGTERM, lambda *_: process.stopping.set())
    # By default Python remembers the text of every warning, which a stream of doubtful orders would pile up.
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_, **__: process.warn("warnings", text=str(message))
    process.log.info("started", pid=os.getpid())
    try:
        serve(process)
    except Exception as error:
        expected = isinstance(error, InputError)
        process.log.error("failed", error=str(error), exc_info=not expected)
        print(error if expected else repr(error), file=sys.stderr, flush=True)
        os._exit(BAD_INPUT if expected else 1)
    process.log.info("stopped")
    os._exit(0)  # open sockets and threads would otherwise keep it waiting
