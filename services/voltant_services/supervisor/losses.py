"""Finding out whether a run folder still holds all that was stored in it. Nothing here changes a file."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise, takewhile
from pathlib import Path

from voltant.errors import InputError
from voltant.model.problem import Problem
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.journal import OWNERS, Contents, DamagedError, examine
from voltant_services.runtime.plan_log import LoggedChange, last_change, logged_changes
from voltant_services.runtime.witness import read_witness
from voltant_services.supervisor.stored_input import folder_format, read_manifest, read_problem

NEEDED_JOURNALS = ("optimizer", "publisher")  # a run goes on without the simulator's
_POWER_CUT_SECONDS = 300.0  # far more than the half minute for which a system holds writes back
_LONGEST_GAP_SECONDS = 60.0  # between two changes of plan, a longer time may be one in which nothing ran


@dataclass(frozen=True)
class Loss:
    path: Path
    fault: str
    readable: bool = False  # what is left of it is sound, only old

    def __str__(self) -> str:
        return f"{self.path}: {self.fault}"


def find_losses(folder: RunFolder, owners: Collection[str] = OWNERS) -> list[Loss]:
    """Check run.json, problem.msgpack and the journals of those owners, none of whom may be running."""
    if _is_new(folder):
        return []
    manifest = read_manifest(folder)
    problem = read_problem(folder, manifest)
    losses = []
    for path, found in ((folder.manifest, manifest), (folder.problem, problem)):
        if found is None:
            losses.append(Loss(path, "is damaged" if path.exists() else "is missing"))
    # Since format 2 the journals are made before run.json. Before that, each process made its own as it started.
    were_made = (manifest is not None and manifest.version > 1) or _has_published(folder)
    for owner in OWNERS:
        if owner in owners and (loss := _journal_loss(folder, owner, were_made, problem)):
            losses.append(loss)
    return losses


def refuse(folder: RunFolder, losses: list[Loss]) -> None:
    """Raise InputError, unless all that is lost is the simulator's."""
    if grave := [loss for loss in losses if loss.path != folder.journal("simulator")]:
        advice = (
            f"The run cannot go on as it was. Put the missing files back, or replace the whole of {folder.path} with "
            "a backup, and run the same command. Or add --accept-loss to go on without what is lost."
        )
        raise InputError("\n".join([*map(str, grave), advice]))


def _is_new(folder: RunFolder) -> bool:
    """Whether no run has got as far as writing run.json."""
    if folder.manifest.exists() or last_change(folder) or any(folder.witness(owner).exists() for owner in OWNERS):
        return False
    try:
        return all(examine(folder.journal(owner)).clock is None for owner in OWNERS)
    except DamagedError:
        return False


def _has_published(folder: RunFolder) -> bool:
    """Or has lost the whole of journal/, which every release makes before run.json."""
    if last_change(folder) or not folder.journals.exists():
        return True
    with suppress(DamagedError):
        return examine(folder.journal("publisher")).clock is not None
    return False


def _journal_loss(folder: RunFolder, owner: str, were_made: bool, problem: Problem | None) -> Loss | None:
    path = folder.journal(owner)
    witness = read_witness(folder.witness(owner))
    if folder_format(folder) == 1:  # it has none of its own, but may have been put back over a later folder
        witness = None
    try:
        contents = examine(path)
    except DamagedError as error:
        return Loss(path, f"is damaged ({error.cause})")
    if witness is None and path.exists() and _has_lost_its_wal(path):
        return Loss(path, f"has lost its newest writes, as {path.name}-wal is missing", readable=contents.format > 0)
    if contents.format == 0:
        if witness is None and not (were_made and owner in NEEDED_JOURNALS):
            return None
        return Loss(path, "is empty" if path.exists() else "is missing")
    if witness and contents.writes < witness.least_writes:
        fault = f"is behind: it holds {contents.writes} of the {witness.writes} writes that were made"
        return Loss(path, f"{fault}, so it is an older copy or {path.name}-wal is lost or damaged", readable=True)
    if _is_behind_the_log(folder, owner, contents, problem):
        return Loss(path, f"is behind {folder.plan_log}, which has later plans", readable=True)
    return None


def _has_lost_its_wal(path: Path) -> bool:
    """SQLite makes the -shm file after the -wal file and removes it first."""
    return Path(f"{path}-shm").exists() and not Path(f"{path}-wal").exists()


def _is_behind_the_log(folder: RunFolder, owner: str, contents: Contents, problem: Problem | None) -> bool:
    if owner == "publisher":  # each version is a synced write, made before it is logged
        last = last_change(folder)
        return last is not None and contents.writes < last.version
    if owner == "optimizer" and contents.format == 1 and problem:  # it has no witness
        return _seconds_logged_after(folder, problem, contents.clock) > _POWER_CUT_SECONDS
    return False


def _seconds_logged_after(folder: RunFolder, problem: Problem, clock: float | None) -> float:
    """For how long, at least, plans went on changing after that time on the run's clock."""

    def is_later(change: LoggedChange) -> bool:
        if clock is None:
            return True
        if isinstance(change.now, datetime):
            return problem.calendar is not None and problem.calendar.hours(change.now) > clock
        return change.now > clock

    times = [change.timestamp.timestamp() for change in takewhile(is_later, logged_changes(folder))]
    return sum(min(later - earlier, _LONGEST_GAP_SECONDS) for later, earlier in pairwise(times))
