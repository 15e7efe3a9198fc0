"""Starting afresh in a folder that holds a run. That run is moved aside, and its keys and ports stay."""

import itertools
from datetime import UTC, datetime
from pathlib import Path

from voltant_services.runtime.folder import RunFolder, sync_folder

_OTHERS = ("witness", "cursors", "geocoder.json", "demo")


def set_run_aside(folder: RunFolder) -> Path | None:
    """Returns where it is now, if there was one. Files that are not the run's own are left where they are."""
    own = [
        folder.finished,
        folder.day,
        folder.report,
        folder.simulated,
        folder.set_aside,
        folder.edited,
        folder.edit_report,
        folder.source,
        folder.archive,
        folder.snapshots,
        *(folder.path / name for name in _OTHERS),
        folder.logs,
        folder.journals,
        folder.problem,
        folder.manifest,
    ]
    if not any(path.exists() for path in (folder.manifest, folder.problem, folder.journals)):
        return None
    stamp = f"{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}"
    places = (folder.earlier_runs / (f"{stamp}-{number}" if number else stamp) for number in itertools.count())
    place = next(place for place in places if not place.exists())
    place.mkdir(parents=True)
    for path in filter(Path.exists, own):
        path.rename(place / path.name)
    sync_folder(place)
    sync_folder(folder.path)
    return place
