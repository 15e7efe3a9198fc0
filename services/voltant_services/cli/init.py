"""The command that starts a scenario folder."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from voltant.errors import InputError
from voltant_services.cli.terminal import note, say


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
    source: Annotated[
        Path | None, Option("--from", metavar="SHEET", help="Your own orders, as CSV or XLSX, to build it around.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="With --from: the workbook's sheet to read.")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="With --from: as Europe/Paris. Default: by the coordinates.")
    ] = None,
    map_file: Annotated[
        Path | None, Option("--map", metavar="FILE", help="With --from: an .osm.pbf for roads, addresses and the map.")
    ] = None,
    day: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="The day to plan. Default: the sheet's, or today."),
    ] = None,
) -> None:
    """Write a small working scenario to edit, or one around your own sheet of orders."""
    if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
        raise InputError(f"{folder}: already exists and is not an empty folder; nothing was written")
    if source is not None:
        _around_sheet(folder, source, day.date() if day else None, timezone, sheet, map_file)
    elif sheet is not None or timezone is not None or map_file is not None:
        raise InputError("--map, --sheet and --timezone need --from")
    else:
        from voltant.generate.city import write_starter

        write_starter(folder, day=day.date() if day else date.today())
    say(f"Wrote {', '.join(sorted(file.name for file in folder.glob('[!.]*')))} in {folder}.")
    say(f"Edit them, then plan the day: voltant solve {folder} --out report.html")


def _around_sheet(
    folder: Path, source: Path, day: date | None, timezone: str | None, sheet: str | None, map_file: Path | None
) -> None:
    from voltant.formats.load import load_problem
    from voltant.formats.scenario_settings import check_date, check_timezone
    from voltant.generate.from_sheet import write_around

    if timezone is not None:
        check_timezone("--timezone", timezone)
    if day is not None:
        check_date("--day", day)
    for sentence in write_around(folder, source, date.today(), day, timezone, sheet, map_file):
        say(sentence)
    say("The vans are placeholders in the middle of the orders: put your depot, shifts and vans in vehicles.csv.")
    try:
        load_problem(folder)
    except InputError as error:
        note(f"warning: before it can be planned, this needs mending:\n{error}")
