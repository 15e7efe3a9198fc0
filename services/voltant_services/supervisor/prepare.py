"""Making a run folder ready, whether it is new or is being resumed."""

import dataclasses
import fcntl
import itertools
import os
import re
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from voltant.dispatch.days import on_day
from voltant.dispatch.policy import day_span
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.formats.stored import pack_problem
from voltant.model.problem import Charging, Problem
from voltant_services.runtime.access import is_loopback
from voltant_services.runtime.clock import Clock, day_at
from voltant_services.runtime.folder import FOLDER_VERSION, RUNS, Manifest, Mode, RunFolder, read_json, write_private
from voltant_services.runtime.journal import resume_time
from voltant_services.runtime.keys import Keys
from voltant_services.runtime.process import load_stored
from voltant_services.settings import Settings

DEMO = "the demo day"
_LOCK_SECONDS = 2.0  # long enough for the processes of a killed run to go


@dataclasses.dataclass(frozen=True)
class Day:
    """What the user asked to run. The demo has no problem of its own: any that a folder holds will do."""

    input: str
    problem: Problem | None
    mode: Mode


def claim(day: Day, path: Path | None) -> tuple[RunFolder, int]:
    """The folder, and the descriptor that holds its lock.

    Given no path, take the first folder named after the input that is free, and either new or fit to resume.
    """
    if path is not None:
        folder = RunFolder(path)
        if (lock := _lock(folder, _LOCK_SECONDS)) is None:
            raise InputError(f"{path}: another run is using this folder; stop it, or choose another --run-dir")
        if objection := _objection(folder, day):
            raise InputError(f"{path}: {objection}; choose another --run-dir, or remove this one")
        return folder, lock
    for folder in _folders_named_after(Path(day.input if day.problem else "demo")):
        if not folder.finished.exists() and (lock := _lock(folder, 0.3)) is not None:
            if not _objection(folder, day):
                return folder, lock
            os.close(lock)
    raise AssertionError


def first_release_run(
    source: Path, path: Path | None, mode: Mode, charging: Charging | None, skip_bad_rows: bool
) -> tuple[Day, Path] | None:
    """A folder that release 1 made from this input, if there is one to resume, and the day as it was read then.

    Today's reading would not find it: columns that were passed over now count, or are refused.
    """
    if path is None:
        existing = itertools.takewhile(lambda folder: folder.path.exists(), _folders_named_after(source))
        folders = [folder for folder in existing if not folder.finished.exists()]
    else:
        folders = [RunFolder(path)]
    for folder in folders:
        if folder.manifest.exists() and read_json(folder.manifest, Manifest).read_by == 1:
            with warnings.catch_warnings(action="ignore"), suppress(InputError):
                problem = load_problem(source, charging=charging, skip_bad_rows=skip_bad_rows, first_release=True)
                day = Day(str(source), problem, mode)
                if not _objection(folder, day):
                    return day, folder.path
    return None


def furnish(folder: RunFolder, day: Day, make_demo: Callable[[], Problem]) -> Problem:
    """Store the input if the folder is new, and return the problem that the run works on."""
    for inner in (folder.logs, folder.snapshots, folder.journals):
        inner.mkdir(exist_ok=True)
    if not folder.manifest.exists():
        problem, wall_clock = day.problem or make_demo(), day.mode.day_seconds is None
        moved = day_at(problem, _wall_time(problem)) if wall_clock and problem.calendar else 0
        write_private(folder.problem, pack_problem(on_day(problem, moved)))
        write_private(folder.manifest, msgspec.json.encode(Manifest(day.input, wall_clock, moved, read_by=2)))
    return load_stored(folder)


def check_exposure(folder: RunFolder, settings: Settings) -> None:
    keys = Keys.of(folder, settings.live)
    keys.check()
    if settings.live.keys and not keys.path.exists():
        raise InputError(f"live.keys: there is no folder {keys.path}; `voltant keys` makes it")
    hosts = {"live": settings.live.host, "web": settings.web.host}
    hosts |= {"gateway": settings.gateway.host} if settings.gateway.sources else {}
    for section, host in hosts.items():
        if not is_loopback(host) and not keys.path.exists():
            raise InputError(
                f"{section}.host: {host} can be reached from other machines, which needs keys; "
                f"make them with `voltant keys --run-dir {folder.path}`"
            )


def read_clock(folder: RunFolder, problem: Problem, mode: Mode) -> Clock:
    """The clock as it would run from this moment."""
    span = day_span(problem)
    resumed = resume_time(folder)
    start = span.opens if resumed is None else resumed
    if mode.day_seconds is not None:
        return Clock(start, time.time(), (span.closes - span.opens) / mode.day_seconds)
    if problem.calendar:
        return Clock(_wall_time(problem), time.time(), 1 / 3600)
    return Clock(start, time.time(), 1 / 60)  # a benchmark's times are taken as minutes


def _folders_named_after(source: Path) -> Iterator[RunFolder]:
    name = re.sub(r"[^\w.-]", "_", source.resolve().stem)
    yield RunFolder(RUNS / name)
    for number in itertools.count(2):
        yield RunFolder(RUNS / f"{name}-{number}")


def _wall_time(problem: Problem) -> float:
    assert problem.calendar
    return problem.calendar.hours(datetime.now(UTC))


def _lock(folder: RunFolder, seconds: float) -> int | None:
    folder.path.mkdir(parents=True, exist_ok=True)
    lock, deadline = os.open(folder.lock, os.O_RDWR | os.O_CREAT, 0o600), time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        else:
            return lock
    os.close(lock)
    return None


def _objection(folder: RunFolder, day: Day) -> str | None:
    """Why the folder cannot be resumed for this day."""
    if not folder.manifest.exists():
        return "it has a journal but no run.json" if any(folder.journals.glob("*.sqlite")) else None
    manifest = read_json(folder.manifest, Manifest)
    if manifest.version > FOLDER_VERSION:
        return f"it has format {manifest.version}, and this release reads up to {FOLDER_VERSION}"
    if manifest.wall_clock != (day.mode.day_seconds is None):
        return f"it holds a day {'on the wall clock' if manifest.wall_clock else 'that is replayed'}"
    if day.problem is None:
        same = manifest.input == DEMO
    else:
        stored = load_stored(folder)
        given = dataclasses.replace(on_day(day.problem, manifest.moved_days), name=stored.name)
        same = pack_problem(given) == pack_problem(stored)
    return None if same else f"it was started with a different input ({manifest.input}, as it was then)"
