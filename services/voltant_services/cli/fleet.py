"""`voltant vehicle` and `voltant charger`: the fleet of a run on this machine."""

from typing import Annotated, Any

from typer import Argument, Option

from voltant.errors import InputError
from voltant_services.cli.asking import ask, date_of, row_of
from voltant_services.cli.live import RunDir
from voltant_services.cli.options import Config
from voltant_services.cli.terminal import say

VehicleId = Annotated[str, Argument(metavar="ID", help="The vehicle's id.", show_default=False)]
ChargerId = Annotated[str, Argument(metavar="ID", help="The charger's id.", show_default=False)]


def set_vehicle(
    vehicle: VehicleId,
    cells: Annotated[
        list[str], Argument(metavar="COLUMN=VALUE...", help="Cells of the vehicles table: shift_end=15:00 capacity=800")
    ],
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Add a vehicle, or change the given cells of one. An empty value clears a cell."""
    ask("vehicle", row_of(cells) | {"id": vehicle}, run_dir, config)
    say(f"vehicle {vehicle} is stored")


def remove_vehicle(vehicle: VehicleId, run_dir: RunDir = None, config: Config = None) -> None:
    """Take a vehicle out of the fleet. One that is out first hands over what it has on board."""
    ask("remove", {"vehicle": vehicle}, run_dir, config)
    say(f"vehicle {vehicle} is removed")


def days_off(
    vehicle: VehicleId,
    days: Annotated[
        list[str] | None, Argument(metavar="[DATE...]", help="Dates, or FIRST/LAST; also today and tomorrow.")
    ] = None,
    clear: Annotated[bool, Option("--clear", help="First drop the days off that it has.")] = False,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Add days on which a vehicle does not work, and list them all."""

    def known() -> list[str]:
        today = ask("day", {"date": str(date_of("today", run_dir, config))}, run_dir, config)
        return next((van["days_off"] for van in today["vehicles"] if van["id"] == vehicle), [])

    spans = ["/".join(str(date_of(end, run_dir, config)) for end in span.split("/", 1)) for span in days or ()]
    ask("off", {"id": vehicle, "days": spans if clear else [*known(), *spans]}, run_dir, config)
    off = known()
    say(f"vehicle {vehicle} is off on {', '.join(off)}" if off else f"vehicle {vehicle} has no days off")


def route(
    vehicle: VehicleId,
    orders: Annotated[list[str] | None, Argument(metavar="[ORDER...]", help="Ids, in sequence.")] = None,
    free: Annotated[bool, Option("--free", help="Lift the vehicle's lock.")] = False,
    preview: Annotated[bool, Option("--preview", help="Only say what it would cost or break.")] = False,
    day: Annotated[str | None, Option("--date", metavar="DATE", help="Default: the day of the orders.")] = None,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Lock a vehicle's route: it serves these orders, in this sequence."""
    if free == bool(orders):
        raise InputError("give either the orders or --free")
    body = {"id": vehicle, "orders": orders or [], "date": day and str(date_of(day, run_dir, config))}
    effect = ask("preview", body, run_dir, config)
    if not effect["feasible"]:
        raise InputError("\n".join(effect["faults"]))
    _tell_effect(effect)
    if not preview:
        ask("route", body, run_dir, config, quietly=True)
        say(f"the route of {vehicle} is {'free' if free else 'locked'}")


def _tell_effect(effect: dict[str, Any]) -> None:
    for sentence in effect["sentences"] or ["no route changes"]:
        say(sentence)
    for stop in effect["late"]:
        what = f"{stop['vehicle']} ends its day" if stop["kind"] == "end" else f"order {stop['id']} is"
        say(f"{what} {60 * stop['late']:.0f} min late")


def set_charger(
    charger: ChargerId,
    cells: Annotated[
        list[str], Argument(metavar="COLUMN=VALUE...", help="Cells of the chargers table, or status=ok or status=out.")
    ],
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Add a charger, change the given cells of one, or say that it is out of service."""
    ask("charger", row_of(cells) | {"id": charger}, run_dir, config)
    say(f"charger {charger} is stored")


def remove_charger(charger: ChargerId, run_dir: RunDir = None, config: Config = None) -> None:
    """Take a charger out of the fleet. A van that is on its way there is sent to another."""
    ask("remove", {"charger": charger}, run_dir, config)
    say(f"charger {charger} is removed")
