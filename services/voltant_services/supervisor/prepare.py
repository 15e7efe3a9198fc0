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

from voltant.errors import InputError
from voltant.formats.same_input import is_same_input
from voltant.formats.stored import pack_problem
from voltant.model.days import day_span, on_day
from voltant.model.problem import Problem
from voltant_services.runtime.access import is_loopback
from voltant_services.runtime.clock import Clock, day_at
from voltant_services.runtime.folder import FOLDER_VERSION, RUNS, Manifest, Mode, RunFolder, sync_folder, write_private
from voltant_services.runtime.journal import OWNERS, Journal, resume_time
from voltant_services.runtime.keys import Keys
from voltant_services.runtime.plan_log import last_change
from voltant_services.runtime.process import load_stored
from voltant_services.runtime.scenario import edited_input
from voltant_services.settings import Settings
from voltant_services.supervisor.afresh import set_run_aside
from voltant_services.supervisor.editing import is_its_scenario, why_not_an_edit
from voltant_services.supervisor.losses import NEEDED_JOURNALS, Loss
from voltant_services.supervisor.salvage import Salvage
from voltant_services.supervisor.stored_input import (
    folder_format,
    may_be_stored,
    read_manifest,
    read_problem,
    write_manifest,
)

DEMO = "the demo day"
_LOCK_SECONDS = 2.0  # long enough for the processes of a killed run to go


@dataclasses.dataclass(frozen=True)
class Day:
    """What the user asked to run. The demo has no problem of its own: any that a folder holds will do."""

    input: str
    problem: Problem | None
    mode: Mode
    read_by: int = 2  # the release whose reading of the input's tables this is


def claim(day: Day, path: Path | None, tell: Callable[[str], None], fresh: bool = False) -> tuple[RunFolder, int]:
    """The folder, and the descriptor that holds its lock.

    Given no path, take the first folder named after the input that is free, and either new or fit to resume.
    `tell` hears of each one that is passed over and is unfinished or has keys. With `fresh`, what the folder holds
    is moved aside.
    """
    if path is not None:
        folder = RunFolder(path)
        if (lock := _lock(folder, _LOCK_SECONDS)) is None:
            raise InputError(f"{path}: another run is using this folder; stop it, or choose another --run-dir")
        if not fresh and (objection := _objection(folder, day, is_named=True)):
            os.close(lock)
            raise InputError(f"{path}: {objection}; choose another --run-dir, or add --fresh to set this run aside")
    else:
        folder, lock = _first_that_fits(day, tell, fresh)
    if fresh and (place := set_run_aside(folder)):
        kept = " Its keys stay in force." if folder.keys.exists() else ""
        tell(f"The run that was in {folder.path}, with its orders and its archive, is now in {place}.{kept}")
    return folder, lock


def _first_that_fits(day: Day, tell: Callable[[str], None], fresh: bool) -> tuple[RunFolder, int]:
    source = Path(day.input if day.problem else "demo")
    existing = list(itertools.takewhile(lambda folder: folder.path.exists(), _folders_named_after(source)))
    own = _own_runs(existing, day)
    in_turn = iter(own)
    folders = [next(in_turn) if folder in own else folder for folder in existing]
    with_keys = None
    for folder in itertools.chain(folders, itertools.islice(_folders_named_after(source), len(existing), None)):
        if not folder.finished.exists() and (lock := _try(folder, day, tell, folder in own, fresh)) is not None:
            if with_keys and not folder.keys.exists():
                tell(f"warning: {with_keys} has keys and {folder.path} has none; `voltant keys` makes them.")
            for other in own[own.index(folder) + 1 :] if folder in own else ():
                tell(f"{other.path} is another unfinished run of this scenario; --run-dir resumes that one.")
            return folder, lock
        if folder.keys.exists():
            with_keys = folder.path
    raise AssertionError


def _own_runs(folders: list[RunFolder], day: Day) -> list[RunFolder]:
    """The unfinished runs of this scenario. The first release began one at each edit, so there may be several.

    One that has the files as they are comes first, and then the one that ran last.
    """

    def likelihood(folder: RunFolder) -> tuple[int, float]:
        assert day.problem is not None
        if _is_last_edit(folder, day.problem) or (not folder.edited.exists() and _is_stored(folder, day.problem)):
            return 0, 0.0
        return 1, -max(path.stat().st_mtime for path in (folder.manifest, *folder.logs.glob("*")))

    own = [folder for folder in folders if not folder.finished.exists() and _is_of_this_scenario(folder, day, False)]
    return sorted(own, key=likelihood) if len(own) > 1 else own


def _try(folder: RunFolder, day: Day, tell: Callable[[str], None], is_its_own: bool, fresh: bool) -> int | None:
    """Its lock, if it is free and fits."""
    if (lock := _lock(folder, 0.3)) is None:
        tell(f"{folder.path} is not resumed: another run is using it.")
        return None
    objection = _objection(folder, day)
    if objection is None or (fresh and is_its_own):
        return lock
    os.close(lock)
    if is_its_own:
        raise InputError(f"{folder.path}: {objection}; undo that edit, or add --fresh to set this run aside")
    tell(f"{folder.path} is not resumed, and is left unfinished: {objection}.")
    return None


def first_release_run(
    source: Path, path: Path | None, mode: Mode, load: Callable[..., Problem]
) -> tuple[Day, Path] | None:
    """A folder that release 1 made from this input, if there is one to resume, and the day as it was read then.

    Today's reading would not find it: columns that were passed over now count, or are refused.
    `load` is `load_problem` with the user's options.
    """
    if path is None:
        existing = itertools.takewhile(lambda folder: folder.path.exists(), _folders_named_after(source))
        folders = [folder for folder in existing if not folder.finished.exists()]
    else:
        folders = [RunFolder(path)]
    for folder in (folder for folder in folders if not folder.edited.exists()):
        manifest = read_manifest(folder)
        if (manifest and manifest.read_by == 1) or (manifest is None and last_change(folder)):
            with warnings.catch_warnings(action="ignore"), suppress(InputError):
                problem = load(source, first_release=True)
                day = Day(str(source), problem, mode, read_by=1)
                if not _objection(folder, day) and (manifest or _is_stored(folder, problem)):
                    return day, folder.path
    return None


def furnish(folder: RunFolder, day: Day, make_demo: Callable[[], Problem]) -> Problem:
    """Store the input if the folder is new, bring it to today's format, and return the problem to work on."""
    for inner in (folder.logs, folder.snapshots, folder.journals):
        inner.mkdir(exist_ok=True)
    manifest = read_manifest(folder)
    if manifest and manifest.version == FOLDER_VERSION:
        return load_stored(folder)
    if manifest is None:
        manifest = _store_input(folder, day, day.problem or make_demo())
    else:  # packed as the input would be today, so that the checksum can tell that input again
        write_private(folder.problem, pack_problem(load_stored(folder)))
    for owner in OWNERS:
        folder.witness(owner).unlink(missing_ok=True)  # of a later folder that this one was put back over
    # run.json comes last, so that a journal that is missing beside it is known to be lost.
    for owner in NEEDED_JOURNALS:
        Journal.of(folder, owner).close()
    sync_folder(folder.journals)
    write_manifest(folder, manifest)
    return load_stored(folder)


def accept_losses(
    folder: RunFolder, day: Day, losses: list[Loss], make_demo: Callable[[], Problem], tell: Callable[[str], None]
) -> None:
    """Make the folder whole again with what is left of it and the input, and tell what that costs."""
    salvage = Salvage(folder, tell)
    by_path = {loss.path: loss for loss in losses}
    manifest_loss = by_path.get(folder.manifest)
    problem_loss = by_path.get(folder.problem)
    if manifest_loss and problem_loss:
        for path in map(folder.journal, NEEDED_JOURNALS):
            by_path[path] = Loss(path, "cannot be used without either run.json or problem.msgpack")
        salvage.mend_journals(list(by_path.values()))
        salvage.set_aside(
            [folder.manifest, folder.problem], f"{manifest_loss}. {problem_loss}. The input is read anew."
        )
        write_manifest(folder, _store_input(folder, day, day.problem or make_demo()))
        return
    if problem_loss:
        manifest = read_manifest(folder)
        assert manifest
        packed = pack_problem(on_day(day.problem or make_demo(), manifest.moved_days))
        if not may_be_stored(packed, manifest):
            raise InputError(f"{problem_loss}, and can be made again only from {manifest.input}, as it was at first")
        salvage.set_aside([folder.problem], f"{problem_loss}. It is made again from the input, and nothing is lost.")
        write_private(folder.problem, packed)
    if manifest_loss:
        if day.problem and not _is_stored(folder, day.problem) and not _is_last_edit(folder, day.problem):
            raise InputError(f"{manifest_loss}, and can be made again only with the input that the run started with")
        salvage.set_aside([folder.manifest], f"{manifest_loss}. It is made again, and nothing is lost.")
        moved_days = max(0, _days_between(day.problem, load_stored(folder)))
        write_manifest(folder, Manifest(day.input, day.mode.day_seconds is None, moved_days, read_by=day.read_by))
    salvage.mend_journals(losses)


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


def _store_input(folder: RunFolder, day: Day, problem: Problem) -> Manifest:
    """Write problem.msgpack, and return the manifest that goes with it."""
    wall_clock = day.mode.day_seconds is None
    moved_days = day_at(problem, _wall_time(problem)) if wall_clock and problem.calendar else 0
    write_private(folder.problem, pack_problem(on_day(problem, moved_days)))
    return Manifest(day.input, wall_clock, moved_days, read_by=day.read_by)


def _days_between(given: Problem | None, stored: Problem) -> int:
    if given and given.calendar and stored.calendar:
        return (stored.calendar.day - given.calendar.day).days
    return 0


def _objection(folder: RunFolder, day: Day, is_named: bool = False) -> str | None:
    """Why the folder is not for this day. Damage is no objection: it must be reported, and not passed over."""
    version = folder_format(folder)
    if version and version > FOLDER_VERSION:
        return f"it has format {version}, and this release reads up to {FOLDER_VERSION}"
    manifest = read_manifest(folder)
    if manifest is None:
        return None
    if manifest.wall_clock != (day.mode.day_seconds is None):
        return f"it holds a day {'on the wall clock' if manifest.wall_clock else 'that is replayed'}"
    if day.problem is None:
        same = manifest.input == DEMO
    else:
        stored = read_problem(folder, manifest)
        if stored and stored.calendar and _is_of_this_scenario(folder, day, is_named):
            return why_not_an_edit(stored, manifest, day.problem)
        same = stored is None or _is_same(day.problem, stored, manifest.moved_days)
        same = same or _is_last_edit(folder, day.problem)
    return None if same else f"it was started with a different input ({manifest.input}, as it was then)"


def _is_of_this_scenario(folder: RunFolder, day: Day, is_named: bool) -> bool:
    """Whether the run is of this very scenario, on the same clock, however its files may have changed."""
    manifest = read_manifest(folder)
    if manifest is None or day.problem is None or day.problem.calendar is None or day.read_by == 1:
        return False
    is_same_clock = manifest.wall_clock == (day.mode.day_seconds is None)
    return is_same_clock and is_its_scenario(folder, manifest, Path(day.input), is_named)


def _is_last_edit(folder: RunFolder, given: Problem) -> bool:
    edited = edited_input(folder)
    return edited is not None and _is_same(given, edited, 0)


def _is_stored(folder: RunFolder, given: Problem) -> bool:
    """Whether problem.msgpack holds that input, on whatever date."""
    stored = read_problem(folder, None)
    return stored is not None and _is_same(given, stored, _days_between(given, stored))


def _is_same(given: Problem, stored: Problem, moved_days: int) -> bool:
    moved = dataclasses.replace(on_day(given, moved_days), name=stored.name)
    return is_same_input(moved, stored)
