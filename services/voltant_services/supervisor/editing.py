"""Starting again from files that have been edited. The optimizer applies the difference; this hands it the files."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from voltant.errors import InputError
from voltant.formats.order_ids import content_ids, content_of, is_named_by_row
from voltant.formats.order_sheet import sheet_rules
from voltant.formats.same_input import is_same_input
from voltant.formats.stored import pack_problem
from voltant.model.problem import Charger, Order, Problem, Vehicle
from voltant_services.runtime.folder import Manifest, RunFolder, write_private
from voltant_services.runtime.scenario import (
    SOURCE_FORMAT,
    Source,
    edited_input,
    first_input,
    read_source,
    scenario_folder,
)

T = TypeVar("T", Order, Vehicle, Charger)


def is_its_scenario(folder: RunFolder, manifest: Manifest, given: Path, is_named: bool) -> bool:
    """Whether the run was started from those files. If its folder `is_named` by the user, they may have been moved."""
    source = read_source(folder)
    began_in = Path(source.folder) if source else scenario_folder(Path(manifest.input))
    given = scenario_folder(given)
    return began_in == given or (is_named and began_in.name == given.name and not began_in.exists())


def why_not_an_edit(first: Problem, manifest: Manifest, given: Problem) -> str | None:
    """What a running day cannot follow. `first` is the stored input."""
    assert first.calendar and given.calendar
    if first.calendar.timezone != given.calendar.timezone:
        return f"its time zone cannot change from {first.calendar.timezone} to {given.calendar.timezone}"
    days_later = (given.calendar.day - first.calendar.day).days + manifest.moved_days
    if days_later and not manifest.wall_clock:
        return f"it replays {first.calendar.day}, and the date cannot change"
    if days_later < 0 and not manifest.moved_days:
        return f"it began on {first.calendar.day}, and the date cannot go back"
    if _load_names(first.load_names, given.load_names) is None:
        return f"its loads are counted in {', '.join(first.load_names)}; more can follow these, and none can change"
    return None


def store_source(folder: RunFolder, given: Path) -> None:
    try:
        rules = msgspec.to_builtins(sheet_rules(scenario_folder(given)))
    except InputError:  # only the first release's way of reading gets through these tables
        rules = {}
    write_private(folder.source, msgspec.json.encode(Source(SOURCE_FORMAT, str(scenario_folder(given)), rules)))


def store_edit(folder: RunFolder, given: Problem, skipped_rows: bool, tell: Callable[[str], None]) -> None:
    """Where rows were skipped for their faults, none that is missing is taken to have been removed."""
    latest = edited_input(folder) or first_input(folder)
    if not folder.edited.exists() and is_same_input(dataclasses.replace(given, name=latest.name), latest):
        return
    names = _load_names(latest.load_names, given.load_names) or given.load_names
    given = dataclasses.replace(given, load_names=names)
    given = dataclasses.replace(given, orders=_with_lasting_ids(latest, given))
    if skipped_rows and latest.calendar == given.calendar:
        orders = _with_missing(latest.orders, given.orders)
        vehicles = _with_missing(latest.vehicles, given.vehicles)
        chargers = _with_missing(latest.chargers, given.chargers)
        if (orders, vehicles, chargers) != (given.orders, given.vehicles, given.chargers):
            tell("some rows were skipped, so nothing that the files no longer list is cancelled or removed")
        given = dataclasses.replace(given, orders=orders, vehicles=vehicles, chargers=chargers)
    if not is_same_input(given, latest) or edited_input(folder) is None:
        write_private(folder.edited, pack_problem(given))


def _load_names(old: tuple[str, ...], new: tuple[str, ...]) -> tuple[str, ...] | None:
    """Those that serve both. Loads are stored by position, and a plain one may gain or lose its unit."""
    if any(was != now and "load" not in (was, now) for was, now in zip(old, new, strict=False)):
        return None
    if "load" in new[:1] and len(new) > 1 and old[0] in new[1:]:
        return None
    return (*new, *old[len(new) :])


def _with_missing(old: Sequence[T], new: Sequence[T]) -> tuple[T, ...]:
    names = {item.id for item in new}
    return tuple(new) + tuple(item for item in old if item.id not in names)


def _with_lasting_ids(old: Problem, new: Problem) -> tuple[Order, ...]:
    """Orders that are named after their rows are known again by all their cells, then by who and where they are."""
    if not is_named_by_row(new.orders):
        return new.orders
    marks: list[Callable[[Problem, Order], Hashable]] = [
        content_of,
        lambda _, order: (order.address or order.place, order.name),
        lambda _, order: order.name or object(),
    ]
    unmatched = list(old.orders) if old.calendar == new.calendar else []
    names: dict[str, str] = {}
    for mark in marks:
        candidates: dict[Hashable, list[str]] = {}
        for order in unmatched:
            candidates.setdefault(mark(old, order), []).append(order.id)
        for order in new.orders:
            if order.id not in names and (alike := candidates.get(mark(new, order))):
                names[order.id] = alike.pop(0)
        taken = set(names.values())
        unmatched = [order for order in unmatched if order.id not in taken]
    for order, fresh in zip(new.orders, content_ids(new, new.orders), strict=True):
        names.setdefault(order.id, f"{fresh}-2" if fresh in taken else fresh)
    return tuple(replace(order, id=names[order.id]) for order in new.orders)
