"""`voltant order`: orders from the terminal, for a run on this machine."""

from typing import Annotated

from typer import Argument, Option

from voltant_services.cli.asking import ask, row_of
from voltant_services.cli.live import RunDir
from voltant_services.cli.options import Config
from voltant_services.cli.terminal import say

OrderId = Annotated[str, Argument(metavar="ID", help="The order's id.", show_default=False)]
Cells = Annotated[
    list[str],
    Argument(metavar="COLUMN=VALUE...", help="Cells of the orders table: lat=48.2 lon=7.1 latest=14:00 load=20"),
]


def add(order: OrderId, cells: Cells, run_dir: RunDir = None, config: Config = None) -> None:
    """Add an order, and wait until it is stored. Adding the same id again changes nothing."""
    ask("request", row_of(cells) | {"id": order}, run_dir, config)
    say(f"order {order} is stored")


def change(order: OrderId, cells: Cells, run_dir: RunDir = None, config: Config = None) -> None:
    """Change the given cells of an order. An empty value clears a cell, and vehicle=ID pins it."""
    ask("amend", row_of(cells) | {"id": order}, run_dir, config)
    say(f"order {order} is changed")


def reopen(order: OrderId, run_dir: RunDir = None, config: Config = None) -> None:
    """Take back an order's last served or failed stop, which is then planned again."""
    ask("reopen", {"id": order}, run_dir, config)
    say(f"order {order} is open again")


def cancel(order: OrderId, run_dir: RunDir = None, config: Config = None) -> None:
    """Cancel an order."""
    ask("cancel", {"id": order}, run_dir, config)
    say(f"order {order} is cancelled")


def quote(
    cells: Cells,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Ask whether an order could be taken, when, and at what extra distance. Changes nothing."""
    import json

    answer = ask("quote", row_of(cells), run_dir, config)
    if as_json:
        print(json.dumps(answer))
    elif answer["feasible"]:
        arrive = answer["arrive"]
        unit = " km" if isinstance(arrive, str) else ""
        estimate = " That time is an estimate; promise_min asks for slots." if answer.get("estimate") else ""
        more = _more(answer["added_distance"], unit)
        say(f"yes: {answer['vehicle']} would arrive at {_when(arrive)}, driving {more}.{estimate}")
        for slot in answer.get("slots", ()):
            say(f"slot {_when(slot['earliest'])} to {_when(slot['latest'])}: {_more(slot['added_distance'], unit)}")
    else:
        say(f"no ({answer['reason']}): {answer['detail']}")


def _more(distance: float, unit: str) -> str:
    """A plan that takes one more order can be shorter, where hours have a price."""
    if round(distance, 1) < 0:
        return f"{-distance:.1f}{unit} less"
    return f"{abs(distance):.1f}{unit} more"


def _when(moment: str | float) -> str:
    return moment[:16].replace("T", " ") if isinstance(moment, str) else f"{moment:.1f}"
