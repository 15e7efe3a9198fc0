"""Saying what was taken for granted where a table lacks a usual column."""

from collections.abc import Collection

from voltant.formats.dimensions import dimensions
from voltant.formats.faults import note, quoted
from voltant.formats.scenario_settings import ScenarioSettings
from voltant.formats.tables import Table
from voltant.formats.values import is_bare_number, is_empty


def tell_assumptions(orders: Table, vehicles: Table, chargers: Table, settings: ScenarioSettings) -> None:
    """One note a table."""
    assumed = assumed_of_orders(orders, bool(dimensions(vehicles)), settings.defaults)
    if settings.objective is None:
        assumed += _of_prices(orders)
    _tell(orders, assumed)
    _tell(vehicles, _of_vehicles(orders, vehicles))
    if "plugs" not in chargers.headers:
        _tell(chargers, ["there is no column plugs, so any number of vans may charge at once"])


def _tell(table: Table, assumed: list[str]) -> None:
    if table.rows and assumed:
        note(f"{table.path}: {'; '.join(assumed)}")


def assumed_of_orders(orders: Table, vans_have_capacity: bool, defaults: Collection[str]) -> list[str]:
    """`defaults` are the columns of orders that scenario.toml gives a value for."""
    given = {*orders.headers, *defaults}
    assumed = []
    if "id" not in given:
        assumed.append("there is no column id, so each order is named after its row")
    if not given & {"kind", "drop_lat", "drop_lon", "drop_address"}:
        which = "every order"
        if any(column.startswith("return_load") for column in given):
            which += " without returns"
        assumed.append(f'there is no column kind, so {which} is a pickup (or add kind = "delivery" under [defaults])')
    if not given & {"earliest", "latest", "windows", "drop_earliest", "drop_latest", "drop_windows"}:
        assumed.append("there is no column earliest or latest, so any time will do")
    if "service_min" not in given:
        assumed.append("there is no column service_min, so a stop takes no time")
    if vans_have_capacity and not dimensions(orders):
        assumed.append("there is no column load, so the vans never fill up")
    return assumed + _of_borrowed_headers(orders)


def _of_borrowed_headers(orders: Table) -> list[str]:
    """Other programs mean other things by these. A header that is spelt exactly as ours is taken to mean ours."""

    def cells(column: str) -> set[str]:
        if orders.headers.get(column, column) == column:
            return set()
        return {str(row[column]).strip() for _, row in orders.rows if not is_empty(row.get(column))}

    assumed = []
    if len(set(filter(is_bare_number, cells("priority")))) > 1:
        assumed.append(f"under {quoted(orders.headers['priority'])}, a higher number is the more important")
    if cells("group"):
        assumed.append(
            f"orders with the same {quoted(orders.headers['group'])} go on one van (or list it in ignore_columns)"
        )
    return assumed


def _of_prices(orders: Table) -> list[str]:
    """They look like money, and the default objective has none."""
    assumed = []
    for column in ("prize", "late_cost_per_hour"):
        if any(not is_empty(row.get(column)) for _, row in orders.rows):
            header = quoted(orders.headers[column])
            assumed.append(f'{header} counts in km (or set objective = "money" in scenario.toml)')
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
