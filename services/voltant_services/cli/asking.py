"""Talking to a run on this machine from the terminal."""

from collections.abc import Awaitable, Callable
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from voltant.errors import InputError
from voltant_services.cli.live import find_run
from voltant_services.cli.terminal import note

if TYPE_CHECKING:
    from voltant_services.importing import Ask
    from voltant_services.runtime.folder import RunFolder

T = TypeVar("T")
_DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


def converse(folder: "RunFolder", talk: "Callable[[Ask], Awaitable[T]]") -> T:
    import asyncio

    from voltant.wire.codec import convert
    from voltant_services.web.caller import NO_REPLY, REPLIES, Caller, join

    async def connected() -> T:
        with join(folder, REPLIES) as bus:
            caller = Caller(bus)
            return await talk(lambda topic, body: caller.ask(topic, convert(topic, body)))

    try:
        return asyncio.run(connected())
    except TimeoutError:
        raise InputError(NO_REPLY) from None


def ask(
    topic: str, body: dict[str, Any], run_dir: Path | None, config: Path | None, quietly: bool = False
) -> dict[str, Any]:
    """Returns the reply and prints its warnings. A refusal is an InputError."""
    from voltant.wire.codec import convert

    convert(topic, body)  # a fault in the message is told even if nothing is running
    reply = converse(find_run(run_dir, config), lambda send: send(topic, body))
    if not reply.get("ok", True):
        raise InputError(reply["error"])
    for warning in () if quietly else reply.get("warnings", ()):
        note(f"warning: {warning}")
    return reply


def row_of(cells: list[str]) -> dict[str, str]:
    row: dict[str, str] = {}
    for cell in cells:
        column, equals, value = cell.partition("=")
        if not column or not equals:
            raise InputError(f"{cell!r} is not COLUMN=VALUE, such as lat=48.2")
        if column in row:
            raise InputError(f"{column} is given twice")
        row[column] = value
    return row


def date_of(text: str, run_dir: Path | None, config: Path | None) -> date:
    """Today is the run's, which in a replay is not this machine's."""
    if text.lower() in _DAYS_FROM_TODAY:
        today = date.fromisoformat(ask("calendar", {}, run_dir, config)["today"])
        return today + timedelta(days=_DAYS_FROM_TODAY[text.lower()])
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a date: write 2026-05-04, or yesterday, today or tomorrow") from None


def clock_time(moment: str | float | None) -> str:
    if isinstance(moment, str):
        return moment[11:16]
    return "" if moment is None else f"{moment:.1f}"
