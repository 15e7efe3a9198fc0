"""The list of commands, and how their failures reach the user."""

import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from voltant.errors import InputError, InputNote, InputWarning
from voltant_services.cli import (
    bench,
    chargers,
    days,
    fleet,
    init,
    keys,
    live,
    maps,
    night,
    orders,
    planning,
    recording,
    study,
    traffic,
)
from voltant_services.cli.terminal import BAD_INPUT, note, say

_EXTRAS = {"dask": "cluster", "distributed": "cluster", "matplotlib": "plots", "pyvrp": "pyvrp", "vroom": "vroom"}

# Help without rich: importing it would double the time that `--help` takes.
app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"voltant {version('voltant')}")
        raise typer.Exit


@app.callback()
def voltant(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan, and keep re-planning, the day of a fleet of electric vans."""


app.command("init")(init.init)
app.command("solve")(planning.solve)
app.command("simulate")(planning.simulate)
app.command("night")(night.night)
app.command("check")(planning.check)
app.command("import-chargers")(chargers.import_chargers)
app.command("install-osrm")(maps.install_osrm)
app.command("run")(live.run)
app.command("status")(live.status)
app.command("tail")(live.tail)
order = typer.Typer(no_args_is_help=True, help="Add, change, cancel or quote an order in a running system.")
order.command("add")(orders.add)
order.command("change")(orders.change)
order.command("reopen")(orders.reopen)
order.command("cancel")(orders.cancel)
order.command("quote")(orders.quote)
app.add_typer(order, name="order")
app.command("import")(days.import_orders)
vehicle = typer.Typer(no_args_is_help=True, help="Add, change or remove a vehicle, give it days off or lock its route.")
vehicle.command("set")(fleet.set_vehicle)
vehicle.command("remove")(fleet.remove_vehicle)
vehicle.command("off")(fleet.days_off)
vehicle.command("route")(fleet.route)
app.add_typer(vehicle, name="vehicle")
charger = typer.Typer(no_args_is_help=True, help="Add, change or remove a charger in a running system.")
charger.command("set")(fleet.set_charger)
charger.command("remove")(fleet.remove_charger)
app.add_typer(charger, name="charger")
day = typer.Typer(no_args_is_help=True, help="List, show, export or release the days of a running system.")
day.command("list")(days.list_days)
day.command("show")(days.show)
day.command("export")(days.export)
day.command("release")(days.release)
app.add_typer(day, name="day")
app.command("backup")(days.backup)
app.command("traffic")(traffic.traffic)
app.command("record")(recording.record)
app.command("replay")(recording.replay)
app.command("keys")(keys.keys)
app.command("study")(study.study)
app.command("bench")(bench.bench)


def main() -> None:
    # The search has its own threads, and starting a BLAS pool that nothing uses costs start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names may not fit the terminal's encoding
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = _show_warning
    try:
        app(prog_name="voltant")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ModuleNotFoundError as error:
        if (extra := _EXTRAS.get((error.name or "").partition(".")[0])) is None:
            raise
        _refuse(f'this needs {error.name}, an optional part: install Voltant with the extra "[{extra}]" or "[all]"')
    finally:
        gc.freeze()  # or Python would walk through all of numba once more on its way out


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    note(f"{'note' if isinstance(message, InputNote) else 'warning'}: {message}")


def _refuse(text: str) -> None:
    note(f"error: {text}")
    sys.exit(BAD_INPUT)
