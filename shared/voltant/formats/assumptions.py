"""Saying what was taken for granted where a table lacks a usual column."""

from collections.abc import Collection

from voltant.formats.dimensions import dimensions
from voltant.formats.faults import note
from voltant.formats.tables import Table


def tell_assumptions(orders: Table, vehicles: Table, chargers: Table, defaults: Collection[str]) -> None:
    """One note a table. `defaults` are the columns of orders that scenario.toml gives a value for."""
    _tell(orders, assumed_of_orders(orders, bool(dimensions(vehicles)), defaults))
    _tell(vehicles, _of_vehicles(orders, vehicles))
    if "plugs" not in chargers.headers:
        _tell(chargers, ["there is no column plugs, so any number of vans may charge at once"])


def _tell(table: Table, assumed: list[str]) -> None:
    if table.rows and assumed:
        note(f"{table.path}: {'; '.join(assumed)}")


def assumed_of_orders(orders: Table, vans_have_capacity: bool, defaults: Collection[str]) -> list[str]:
    given = {*orders.headers, *defaults}
    assumed = []
    if "id" not in given:
        assumed.append("there is no column id, so each order is named after its row")
    if not given & {"kind", "drop_lat", "drop_lon", "drop_address"}:
        assumed.append(
            'there is no column kind, so every order is a pickup (or add kind = "delivery" under [defaults])'
        )
    if not given & {"earliest", "latest", "windows", "drop_earliest", "drop_latest", "drop_windows"}:
        assumed.append("there is no column earliest or latest, so any time will do")
    if "service_min" not in given:
        assumed.append("there is no column service_min, so a stop takes no time")
    if vans_have_capacity and not dimensions(orders):
        assumed.append("there is no column load, so the vans never fill up")
    return assumed


def _of_vehicles(orders: Table, vehicles: Table) -> list[str]:
    assumed = []
    if dimensions(orders) and not dimensions(vehicles):
        assumed.append("there is no column capacity, so a van takes any load")
    if "battery_kwh" not in vehicles.headers:
        assumed.append("there is no column battery_kwh, so no van needs charging")
    elif "soc_pct" not in vehicles.headers:
        assumed.append("there is no column soc_pct, so every van starts fully charged")
    return assumed
