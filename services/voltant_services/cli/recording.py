"""`voltant record` and `voltant replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from voltant_services.cli.live import RunDir, find_run
from voltant_services.cli.options import Config
from voltant_services.cli.terminal import note, progress, say

File = Annotated[Path, Argument(metavar="FILE", help="The recording, as JSON lines.", show_default=False)]


def record(file: File, run_dir: RunDir = None, config: Config = None) -> None:
    """Write down every order, reading and status that reaches a run, until it ends or Ctrl-C."""
    import signal
    import threading

    from voltant_services.gateway.tape import capture

    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    count = capture(find_run(run_dir, config), file, stopping, lambda: note(f"Recording to {file}; Ctrl-C stops."))
    say(f"{count} messages recorded in {file}")


def replay(
    file: File,
    at_once: Annotated[bool, Option("--at-once", help="Send everything now, without waiting for its time.")] = False,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Send a recording to a run, each message when the run's clock reaches its time."""
    import asyncio

    from voltant_services.gateway.tape import play

    with progress("Replaying") as show:
        sent, refused = asyncio.run(play(find_run(run_dir, config), file, at_once, show, note))
    say(f"{sent} messages sent, {refused} of them refused")
