"""The command that makes a chargers table from public lists."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from voltant.errors import InputError
from voltant_services.cli.terminal import say


def import_chargers(
    lists: Annotated[list[Path], Argument(metavar="FILE.json...", help="OCPI locations or Open Charge Map sites.")],
    out: Annotated[Path, Option(metavar="FILE.csv", help="The table to write.")] = Path("chargers.csv"),
    near: Annotated[str | None, Option(metavar="LAT,LON", help="Keep only chargers around this point.")] = None,
    within: Annotated[float, Option(metavar="KM", min=0, help="How far from --near.")] = 50.0,
    min_kw: Annotated[float, Option(metavar="KW", min=0, help="Leave out slower chargers.")] = 0.0,
    day: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="Take this weekday's opening hours. Default: today."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the table if it exists.")] = False,
) -> None:
    """Make a scenario's chargers table from OCPI or Open Charge Map JSON."""
    from voltant.formats.charger_lists import chargers_csv, read_charger_list
    from voltant.formats.files import write_atomically
    from voltant.model.problem import MAX_CHARGERS, Place
    from voltant.travel.direct import great_circle_km

    if out.suffix.lower() != ".csv":
        raise InputError(f"--out: {out} must end in .csv")
    if out.exists() and not force:
        raise InputError(f"{out}: already exists; give --force to replace it, or another --out")
    centre = Place(*_longitude_first(near)) if near else None
    # Pages of one list may overlap, so an id counts once.
    found = {row["id"]: row for path in lists for row in read_charger_list(path, day.date() if day else date.today())}
    rows = [
        row
        for row in found.values()
        if row["power_kw"] >= min_kw
        and (not centre or great_circle_km(centre, Place(row["lon"], row["lat"])) <= within)
    ]
    if not rows:
        raise InputError(f"none of the {len(found):,} usable chargers is left; nothing was written")
    if len(rows) > MAX_CHARGERS:
        raise InputError(
            f"{len(rows):,} chargers are over the limit of {MAX_CHARGERS:,}; narrow with --near or --min-kw"
        )
    write_atomically(out, chargers_csv(rows))
    say(f"Wrote {len(rows):,} of {len(found):,} chargers to {out}.")


def _longitude_first(text: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--near: {text!r} is not a point such as 51.34,12.37") from None
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"--near: {text!r} is not a latitude and a longitude")
    return lon, lat
