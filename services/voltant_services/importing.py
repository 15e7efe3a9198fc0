"""Importing a sheet of orders into a run, for the terminal and for HTTP alike.

The sheet is read here, so that a large file or a slow geocoder never holds up the plan. Its rows then go to the
optimizer twice: first to learn what each would do, and then, if nothing is at fault, to be taken.
"""

import asyncio
import dataclasses
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from datetime import date
from pathlib import Path
from typing import Any, get_args

import msgspec
from msgspec import Struct

from voltant.errors import InputError, ServerUnavailable
from voltant.formats.faults import MAX_REPORTED, redirected
from voltant.formats.order_sheet import OrderSheet, SheetRow, SheetRules, read_order_sheet
from voltant.formats.rows import vehicle_from_row
from voltant.formats.scenario_settings import ScenarioSettings, read_settings
from voltant.model.days import on_day
from voltant.model.problem import MAX_ORDERS, Problem
from voltant.wire.limits import MAX_MESSAGE_BYTES
from voltant.wire.outbound import Imported, ImportedOrder, ImportReport, Outcome, ReportedRow
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.scenario import read_source

Ask = Callable[[str, dict[str, Any]], Awaitable[dict[str, Any]]]  # sends a message, and returns its reply
_BATCH_BYTES = MAX_MESSAGE_BYTES - 1024


class Options(Struct, frozen=True):
    day: date | None = None  # of the rows that have no date
    sheet: str | None = None  # of a workbook
    preview: bool = False
    update: bool = False
    skip_bad_rows: bool = False


async def import_sheet(
    ask: Ask, folder: RunFolder, first_day: Problem, path: Path, name: str, options: Options
) -> ImportReport:
    """`name` is what the user calls the file at `path`. Raises ServerUnavailable for what may pass."""
    today = await _today(ask, first_day)
    if options.day and today.calendar and options.day < today.calendar.day:
        raise InputError(f"date: {options.day} is over")
    rules = _rules(folder, today)
    sheet = await asyncio.to_thread(read_order_sheet, path, today, rules, options.day, options.sheet)
    sound = [row for row in sheet.rows if not row.faults]
    verdicts, room = await _send(ask, sheet, sound, options, preview=True)
    wanted = [row for row in sound if verdicts[row.id].outcome in ("new", "changed")]
    if sum(verdicts[row.id].outcome == "new" for row in wanted) > room:
        sheet.faults.append(f"{path}: a run holds at most {MAX_ORDERS:,} open orders, and has room for {room:,} more")
    has_bad_rows = len(sound) < len(sheet.rows) or any(one.outcome == "refused" for one in verdicts.values())
    is_ok = not sheet.faults and (options.skip_bad_rows or not has_bad_rows)
    is_taken = is_ok and not options.preview
    if is_taken:
        # A repeat of a message finds its own orders there, so only a refusal is news.
        final, _ = await _send(ask, sheet, wanted, options, preview=False)
        verdicts |= {name: one for name, one in final.items() if one.outcome == "refused"}
    return _report(sheet, verdicts, path, name, is_ok, is_taken)


async def _answer(ask: Ask, topic: str, body: dict[str, Any]) -> dict[str, Any]:
    reply = await ask(topic, body)
    if not reply.get("ok", True):
        raise (ServerUnavailable if reply.get("refusal") == "unavailable" else InputError)(reply["error"])
    return reply


async def _today(ask: Ask, first_day: Problem) -> Problem:
    """With the vans as they are now, since their shifts tell on which day a clock time falls."""
    if first_day.calendar is None:
        raise InputError("this run plays a benchmark file, and only a scenario takes a sheet of orders")
    today = (await _answer(ask, "calendar", {}))["today"]
    day = await _answer(ask, "day", {"date": today})
    problem = on_day(first_day, (date.fromisoformat(today) - first_day.calendar.day).days)
    with redirected(lambda text, kind: None):
        vehicles = tuple(
            vehicle_from_row(dataclasses.replace(problem, vehicles=()), van["row"]) for van in day["vehicles"]
        )
    return dataclasses.replace(problem, orders=(), vehicles=vehicles)


def _rules(folder: RunFolder, today: Problem) -> SheetRules:
    """scenario.toml is read anew if it is still there, so that a line added under [columns] needs no restart."""
    assert today.calendar is not None
    rules = SheetRules(ScenarioSettings(today.calendar.day, today.calendar.timezone))
    if (source := read_source(folder)) is None:
        return rules
    if source.rules:
        rules = msgspec.convert(source.rules, SheetRules)
    settings_file = Path(source.folder) / "scenario.toml"
    if settings_file.is_file():
        rules.settings = read_settings(settings_file)[0]
    return rules


async def _send(
    ask: Ask, sheet: OrderSheet, rows: list[SheetRow], options: Options, *, preview: bool
) -> tuple[dict[str, ImportedOrder], int]:
    """What becomes of each row, and for how many more orders there was room."""
    verdicts: dict[str, ImportedOrder] = {}
    room = MAX_ORDERS
    for batch in _batches(rows):
        body = {"orders": batch, "preview": preview, "update": options.update, "unnamed": "id" not in sheet.columns}
        result = msgspec.convert(await _answer(ask, "import", body), Imported)
        verdicts |= {row["id"]: one for row, one in zip(batch, result.orders, strict=True)}
        room = result.room
    return verdicts, room


def _batches(rows: list[SheetRow]) -> Iterator[list[dict[str, Any]]]:
    batch: list[dict[str, Any]] = []
    size = 0
    for row in rows:
        length = len(msgspec.msgpack.encode(row.cells))
        if batch and size + length > _BATCH_BYTES:
            yield batch
            batch = []
            size = 0
        batch.append(row.cells)
        size += length
    if batch:
        yield batch


def _report(
    sheet: OrderSheet, verdicts: dict[str, ImportedOrder], path: Path, name: str, is_ok: bool, is_taken: bool
) -> ImportReport:
    def for_the_user(lines: list[str]) -> list[str]:
        more = [f"... and {len(lines) - MAX_REPORTED:,} more"] if len(lines) > MAX_REPORTED else []
        return [*(line.replace(str(path), name) for line in lines[:MAX_REPORTED]), *more]

    faults = list(sheet.faults)
    orders = []
    for row in sheet.rows:
        if row.faults:
            faults += row.faults
            causes = (fault.removeprefix(f"{path}, row {row.number}").lstrip(":, ") for fault in row.faults)
            orders.append(ReportedRow(row.number, row.id, "refused", None, {}, "; ".join(causes)))
            continue
        verdict = verdicts[row.id]
        if verdict.outcome == "refused":
            faults.append(f"{path}, row {row.number} (id {row.id}): {(verdict.note or '').removeprefix('id: ')}")
        cells = {column: cell for column, cell in row.cells.items() if cell is not None}
        orders.append(ReportedRow(row.number, row.id, verdict.outcome, verdict.date, cells, verdict.note))
    counts = Counter(order.outcome for order in orders)
    report = ImportReport(
        is_ok,
        is_taken,
        name,
        sheet.columns,
        {outcome: counts[outcome] for outcome in get_args(Outcome)},
        orders,
        for_the_user(faults),
        for_the_user(sheet.warnings),
    )
    return report if is_ok else msgspec.structs.replace(report, error="\n".join(report.faults))
