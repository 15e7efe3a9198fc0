"""What a run keeps of its scenario besides the input that it began with: where the files are, and their latest edit.

Both are written anew from the files when the run starts, so neither can be lost.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from voltant.errors import InputError
from voltant.formats.stored import unpack_problem
from voltant.model.days import on_day
from voltant.model.problem import Problem
from voltant_services.runtime.folder import Manifest, RunFolder, read_json

SOURCE_FORMAT = 1


class Source(Struct):
    format: int
    folder: str  # absolute
    rules: dict[str, Any]  # for reading sheets of orders


def read_source(folder: RunFolder) -> Source | None:
    with suppress(OSError, InputError, UnicodeDecodeError):
        source = read_json(folder.source, Source)
        return source if source.format == SOURCE_FORMAT else None
    return None


def scenario_folder(path: Path) -> Path:
    return (path.parent if path.name == "scenario.toml" else path).resolve()


def first_input(folder: RunFolder) -> Problem:
    """As it was written, before a date that had passed was moved."""
    moved_days = msgspec.json.decode(folder.manifest.read_bytes(), type=Manifest).moved_days
    return on_day(unpack_problem(folder.problem.read_bytes()), -moved_days)


def edited_input(folder: RunFolder) -> Problem | None:
    """As it is written now. None if it has never been edited."""
    with suppress(FileNotFoundError, InputError):
        return unpack_problem(folder.edited.read_bytes())
    return None


def with_edits(folder: RunFolder, first: Problem) -> Problem:
    """The run's first day, with the settings, vans and chargers that the files have now, and its own orders."""
    if first.calendar is None or (edited := edited_input(folder)) is None:
        return first
    assert edited.calendar is not None
    moved = on_day(replace(edited, orders=()), (first.calendar.day - edited.calendar.day).days)
    return replace(moved, orders=first.orders)
