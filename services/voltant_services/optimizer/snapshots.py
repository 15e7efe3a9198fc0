"""Pheromones and remembered plans on disk. They only make the search warm, so losing one costs nothing else."""

from pathlib import Path

from voltant.errors import InputError
from voltant.solver.planner import Planner
from voltant_services.runtime.folder import DRAFT_PREFIX, write_private
from voltant_services.runtime.process import Process


def write_snapshot(process: Process, planner: Planner) -> None:
    older = _newest_first(process)
    path = process.folder.snapshots / f"{int(older[0].stem) + 1 if older else 1:08}.msgpack"
    try:
        write_private(path, planner.snapshot(), synced=False)
        for stale in older[process.settings.live.snapshots_kept - 1 :]:
            stale.unlink(missing_ok=True)
    except OSError as error:
        process.warn("snapshots_failed", error=str(error))


def warm_up(process: Process, planner: Planner) -> None:
    for unfinished in process.folder.snapshots.glob(f"{DRAFT_PREFIX}*"):
        unfinished.unlink()
    for path in _newest_first(process):
        try:
            planner.restore(path.read_bytes())
        except (OSError, InputError) as error:
            process.warn("snapshots_skipped", snapshot=path.name, error=str(error))
        else:
            process.log.info("warm_start", snapshot=path.name)
            return


def _newest_first(process: Process) -> list[Path]:
    found = (path for path in process.folder.snapshots.glob("*.msgpack") if path.stem.isdecimal())
    return sorted(found, key=lambda path: int(path.stem), reverse=True)
