"""A copy of a run folder that is consistent, although the run is going."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import msgspec

from voltant.errors import InputError
from voltant_services.runtime.folder import DRAFT_PREFIX, Connection, RunFolder, sync_folder
from voltant_services.supervisor.losses import find_losses

_BESIDE_A_DATABASE = (".sqlite-wal", ".sqlite-shm", ".sqlite-journal")


def back_up(folder: RunFolder, target: Path) -> None:
    """`target` must not exist, or be an empty folder. It appears whole or not at all, and only for its owner."""
    if not folder.manifest.exists():
        raise InputError(f"{folder.path}: this is not a run folder")
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{target}: it exists already; a backup goes into a new folder")
    if target.resolve().is_relative_to(folder.path.resolve()):
        raise InputError(f"{target}: a backup must lie outside the run folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = RunFolder(Path(tempfile.mkdtemp(prefix=DRAFT_PREFIX, dir=target.parent)))
    try:
        for path in _in_sequence(folder):
            _copy(path, draft.path / path.relative_to(folder.path))
        # The ports are kept. The sockets are those of the run that goes on.
        draft.connection_file.write_bytes(msgspec.json.encode(Connection("", folder.connection().endpoints)))
        if losses := find_losses(draft):
            faults = (f"{folder.path / loss.path.relative_to(draft.path)}: {loss.fault}" for loss in losses)
            raise InputError("\n".join([*faults, "No backup was made, as the run could not be restored from it."]))
        for inner in (draft.path, *filter(Path.is_dir, draft.path.rglob("*"))):
            sync_folder(inner)
        draft.path.rename(target)
        sync_folder(target.parent)
    finally:
        shutil.rmtree(draft.path, ignore_errors=True)


def _in_sequence(folder: RunFolder) -> Iterator[Path]:
    """Whatever tells how far a journal has got is copied before that journal, and what it leads to after it.

    So the logs come first and the publisher's journal after the optimizer's, or plan versions could fall. The archive
    is listed only then: a day that turns meanwhile is in it twice at worst, and never missing.
    """
    early = [folder.logs, folder.path / "cursors"]
    journals = [folder.journal(owner) for owner in ("simulator", "optimizer", "publisher")]
    left_out = [folder.path / "witness", folder.lock, folder.connection_file, folder.lost, folder.earlier_runs]
    for inner in early:
        yield from _files(inner)
    yield from filter(Path.exists, journals)
    for path in sorted(folder.path.iterdir()):
        if path not in (*early, folder.journals, *left_out):
            yield from _files(path)


def _files(path: Path) -> Iterator[Path]:
    """Folders too, since they have permissions."""
    if not path.exists() or path.name.startswith((DRAFT_PREFIX, ".")) or path.name.endswith(_BESIDE_A_DATABASE):
        return
    yield path
    if path.is_dir():
        with suppress(FileNotFoundError):
            for inner in sorted(path.iterdir()):
                yield from _files(inner)


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    try:
        if source.is_dir():
            target.mkdir(exist_ok=True)
        elif source.suffix == ".sqlite":
            _copy_database(source, target)
        elif source.is_file():
            _copy_file(source, target)
        else:
            return
        shutil.copymode(source, target)
    except FileNotFoundError:  # a log was rotated, or an old snapshot removed
        if source.exists():
            raise


def _copy_database(source: Path, target: Path) -> None:
    try:
        with (
            closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True, timeout=30)) as original,
            closing(sqlite3.connect(target)) as copy,
        ):
            original.backup(copy)
    except sqlite3.Error as error:
        raise InputError(f"{source}: it cannot be copied ({error})") from None


def _copy_file(source: Path, target: Path) -> None:
    data = source.read_bytes()
    if source.parent.name == "logs":
        data = data[: data.rfind(b"\n") + 1]  # its last line may be half written
    with target.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
