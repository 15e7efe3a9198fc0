"""`voltant order`: orders from the terminal, for a run on this machine."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from voltant.errors import InputError
from voltant_services.cli.live import RunDir, find_run
from voltant_services.cli.options import Config
from voltant_services.cli.terminal import say

OrderId = Annotated[str, Argument(metavar="ID", help="The order's id.", show_default=False)]
Cells = Annotated[
    list[str],
    Argument(metavar="COLUMN=VALUE...", help="Cells of the orders table: lat=48.2 lon=7.1 latest=14:00 load=20"),
]


def add(order: OrderId, cells: Cells, run_dir: RunDir = None, config: Config = None) -> None:
    """Add an order, and wait until it is stored. Adding the same id again changes nothing."""
    _ask("request", _row(cells) | {"id": order}, run_dir, config)
    say(f"order {order} is stored")


def cancel(order: OrderId, run_dir: RunDir = None, config: Config = None) -> None:
    """Cancel an order."""
    _ask("cancel", {"id": order}, run_dir, config)
    say(f"order {order} is cancelled")


def quote(
    cells: Cells,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Ask whether an order could be taken, when, and at what extra distance. Changes nothing."""
    import json

    answer = _ask("quote", _row(cells), run_dir, config)
    if as_json:
        print(json.dumps(answer))
    elif answer["feasible"]:
        arrive, distance = answer["arrive"], f"{answer['added_distance']:.1f}"
        when, unit = (arrive[:16].replace("T", " "), " km") if isinstance(arrive, str) else (f"{arrive:.1f}", "")
        say(f"yes: {answer['vehicle']} would arrive at {when}, driving {distance}{unit} more")
    else:
        say(f"no ({answer['reason']}): {answer['detail']}")


def _row(cells: list[str]) -> dict[str, str]:
    row: dict[str, str] = {}
    for cell in cells:
        column, equals, value = cell.partition("=")
        if not column or not equals:
            raise InputError(f"{cell!r} is not COLUMN=VALUE, such as lat=48.2")
        if column in row:
            raise InputError(f"{column} is given twice")
        row[column] = value
    return row


def _ask(topic: str, body: dict[str, str], run_dir: Path | None, config: Path | None) -> dict[str, Any]:
    import asyncio

    from voltant.wire.codec import convert
    from voltant_services.web.caller import NO_REPLY, REPLIES, Caller, join

    message = convert(topic, body)

    async def ask() -> dict[str, Any]:
        with join(find_run(run_dir, config), REPLIES) as bus:
            return await Caller(bus).ask(topic, message)

    try:
        reply = asyncio.run(ask())
    except TimeoutError:
        raise InputError(NO_REPLY) from None
    if not reply.get("ok", True):
        raise InputError(reply["error"])
    return reply
