"""`voltant import`, `voltant day` and `voltant backup`: whole days of a run on this machine."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from voltant.errors import InputError
from voltant_services.cli.asking import ask, clock_time, converse, date_of
from voltant_services.cli.live import RunDir, find_run
from voltant_services.cli.options import Config
from voltant_services.cli.terminal import BAD_INPUT, note, say, say_table

if TYPE_CHECKING:
    from voltant.wire.outbound import ImportReport

Date = Annotated[str, Argument(metavar="DATE", help="2026-05-04, or yesterday, today or tomorrow.", show_default=False)]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
_ROWS_SHOWN = 5
_NOTES_SHOWN = 20


def import_orders(
    file: Annotated[Path, Argument(metavar="FILE", help="A table of orders, as CSV or XLSX.", show_default=False)],
    day: Annotated[
        str | None, Option("--date", metavar="DATE", help="The day of rows that have no date. Default: today.")
    ] = None,
    preview: Annotated[bool, Option("--preview", help="Show what is understood, and take nothing.")] = False,
    update: Annotated[bool, Option("--update", help="Change the known orders whose cells differ.")] = False,
    skip_bad_rows: Annotated[bool, Option("--skip-bad-rows", help="Take the rows that have no faults.")] = False,
    sheet: Annotated[str | None, Option("--sheet", metavar="NAME", help="The workbook's sheet.")] = None,
    as_json: Json = False,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Add a table of orders to a running system. A fault stops them all, and importing twice is harmless."""
    import msgspec

    from voltant_services.importing import Ask, Options, import_sheet
    from voltant_services.runtime.process import load_first_day

    folder = find_run(run_dir, config)
    options = Options(date_of(day, run_dir, config) if day else None, sheet, preview, update, skip_bad_rows)

    async def talk(send: Ask) -> "ImportReport":
        return await import_sheet(send, folder, load_first_day(folder), file, str(file), options)

    report = converse(folder, talk)
    if as_json:
        print(msgspec.json.encode(report).decode())
    else:
        _tell(report, preview)
    if not report.ok:
        raise Exit(BAD_INPUT)


def _tell(report: "ImportReport", preview: bool) -> None:
    if report.columns:
        read_as = (ours if ours == theirs else f"{theirs} as {ours}" for ours, theirs in report.columns.items())
        say(f"{report.name}: {len(report.orders)} rows, with the columns {', '.join(read_as)}")
    _tell_rows(report, len(report.orders) if preview else _ROWS_SHOWN)
    noted = [order for order in report.orders if order.note and order.outcome != "refused"]
    for order in noted[:_NOTES_SHOWN]:
        say(f"row {order.row} (id {order.id}), {order.outcome}: {order.note}")
    if len(noted) > _NOTES_SHOWN:
        say(f"... and {len(noted) - _NOTES_SHOWN} more; --json lists them all")
    for warning in report.warnings:
        note(f"warning: {warning}")
    for fault in report.faults:
        note(f"{'warning' if report.ok else 'error'}: {fault}")
    if not report.ok:
        can_skip = 0 < report.counts["refused"] < len(report.orders)
        note("Nothing was taken. Mend the file" + (", or add --skip-bad-rows." if can_skip else "."))
        return
    counts = report.counts
    by_day = Counter(order.date for order in report.orders if order.outcome == "new")
    parts = [f"{count} new for {day}" for day, count in sorted(by_day.items())] or ["0 new"]
    words = {"changed": "changed", "known": "there already", "refused": "skipped"}
    words["differs"] = "there already with other cells, which --update would change"
    parts += [f"{counts[outcome]} {text}" for outcome, text in words.items() if counts[outcome]]
    say(f"{'Taken' if report.taken else 'Not taken, as this is a preview'}: {'; '.join(parts)}.")


def _tell_rows(report: "ImportReport", most: int) -> None:
    """What the plan rests on. Customers' details are left out, as this may run where its output is logged."""
    sound = [order for order in report.orders if order.cells]
    if not sound:
        return
    given = dict.fromkeys(column for order in sound for column in order.cells)
    amounts = [column for column in given if column.startswith("load") or column in ("kind", "service_min", "vehicle")]
    rows = []
    for order in sound[:most]:
        cells = order.cells
        windows = cells.get("windows") or [(cells.get("earliest"), cells.get("latest"))]
        times = " ".join(f"{clock_time(opens)}-{clock_time(closes)}" for opens, closes in windows)
        figures = (f"{cell:g}" if isinstance(cell := cells.get(name, ""), float) else cell for name in amounts)
        rows.append(
            [order.id, order.date or "", "any" if times in ("-", "00:00-00:00") else times, *figures, order.outcome]
        )
    say_table(["id", "date", "window", *amounts, ""], rows)
    if len(sound) > most:
        say(f"... and {len(sound) - most} more; --preview lists them all")


def list_days(as_json: Json = False, run_dir: RunDir = None, config: Config = None) -> None:
    """List the earlier days that are kept, today, and the later days that have orders."""
    import json

    days = ask("calendar", {}, run_dir, config)
    if as_json:
        print(json.dumps(days))
        return
    rows = [(day["date"], day["state"], day["orders"], "yes" if day["released"] else "no") for day in days["days"]]
    say_table(("date", "state", "orders", "released"), rows)


def show(day: Date, as_json: Json = False, run_dir: RunDir = None, config: Config = None) -> None:
    """Show an earlier day as driven, today, or a later day's draft."""
    import json

    shown = ask("day", {"date": str(date_of(day, run_dir, config))}, run_dir, config)
    if as_json:
        print(json.dumps(shown))
        return
    summary = shown["summary"]
    state = shown["state"] + (", still being searched" if shown["searching"] else "")
    state += "" if shown["released"] else ", not released"
    figures = f"vehicles {summary['vehicles']}, distance {summary['distance']:.1f} km, unserved {summary['unserved']}"
    say(f"{shown['date']} ({state}): orders {len(shown['orders'])}, {figures}")
    locked = {van["id"] for van in shown["vehicles"] if van["locked"]}
    for route in shown["routes"]:
        first, *stops, last = route["stops"]
        hours = f"{clock_time(first['depart'])}-{clock_time(last['arrive'])}"
        names = ", ".join(stop["id"] for stop in stops)
        say(f"{route['vehicle']}{' (locked)' if route['vehicle'] in locked else ''} {hours}: {names}")
    for entry in shown["unserved"]:
        say(f"unserved {entry['id']}: {entry['detail']}")


def export(
    day: Date,
    file: Annotated[Path, Argument(metavar="FILE", help="Where to write it, as .csv or .xlsx.", show_default=False)],
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Write a day's stops with their planned and real times."""
    from voltant.formats.day_sheet import day_sheet
    from voltant.formats.export import SHEET_WRITERS
    from voltant.formats.files import write_atomically

    if (writer := SHEET_WRITERS.get(file.suffix.lower())) is None:
        raise InputError(f"{file}: a day is written as {' or '.join(SHEET_WRITERS)}")
    rows = day_sheet(ask("day", {"date": str(date_of(day, run_dir, config))}, run_dir, config))
    write_atomically(file, writer(rows))
    say(f"{len(rows) - 1} rows are in {file}")


def release(
    day: Date,
    undo: Annotated[bool, Option("--undo", help="Take the release back.")] = False,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Let the drivers see a day's plan, which is then left as it is until that day opens."""
    when = date_of(day, run_dir, config)
    ask("release", {"date": str(when), "released": not undo}, run_dir, config)
    say(f"the plan of {when} is {'no longer ' if undo else ''}released")


def backup(
    target: Annotated[
        Path | None, Argument(metavar="[DIR]", help="A new folder. Default: one under backups/, beside the run folder.")
    ] = None,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Take a consistent copy of a run, going or not. The copy is a run folder: to restore it, run from it."""
    from datetime import UTC, datetime

    from voltant_services.settings import load_settings
    from voltant_services.supervisor.backup import back_up

    folder = find_run(run_dir, config)
    run = folder.path.resolve()
    target = target or run.parent / "backups" / f"{run.name}-{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}"
    back_up(folder, target)
    say(f"{folder.path} is backed up in {target}")
    if keys := load_settings(config).live.keys:
        note(f"note: the keys are in {keys}, outside the run folder, and so are not in the backup")
