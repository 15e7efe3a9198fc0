"""Following a page of the manual as its reader would: typing its commands, and comparing what they print.

In a `console` block, a line that begins with `$` is typed, and the lines under it are its output. `voltant run` is left
running, as in a terminal of its own, and a `text` block after it is what that terminal prints next.
"""

import os
import re
import shlex
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.support.commands import VOLTANT
from tests.support.live import PATIENCE, SPARING, wait_for

PAGES_PORT = "8080"
_PARTS = re.compile(r"```(?P<language>\w+)\n(?P<block>.*?)```|!\[.*?\]\((?P<picture>.+?)\)", re.DOTALL)
_RUN = re.compile(r"(\w+=\S+ )*voltant run ")
_ONLY_READS = "voltant day show"


class Picture(NamedTuple):
    file: Path
    url: str  # of the screen


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def follow(page, folder):
    """Type the page's commands in `folder`, and yield each picture at the moment that it shows."""
    port = free_port()
    terminal = None
    with ExitStack() as running:
        for part in _PARTS.finditer(page.read_text().replace(PAGES_PORT, port)):
            if part["picture"]:
                yield Picture(page.parent / part["picture"], f"http://127.0.0.1:{port}")
            elif part["language"] == "text" and terminal:
                _wait_until_shown(terminal.read_text, part["block"])
            elif part["language"] == "console":
                for command, output in _exchanges(part["block"]):
                    if _RUN.match(command):
                        terminal = running.enter_context(_left_running(command, folder))
                        _wait_until_shown(terminal.read_text, output)
                    else:
                        _type(command, output, folder, is_live=terminal is not None)


def _exchanges(block):
    for exchange in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, _, output = exchange.partition("\n")
        yield command, output


def _shell(command, folder, **options):
    """The shell becomes the command, so that a signal reaches it."""
    command = re.sub(r"\bvoltant (?=[a-z])", shlex.join(VOLTANT) + " ", command, count=1)
    environment = os.environ | SPARING | {"VOLTANT_SEARCH_THREADS": "1", "no_proxy": "*"}
    return subprocess.Popen(["bash", "-c", f"exec env {command}"], cwd=folder, env=environment, text=True, **options)


def _output(command, folder):
    # On a terminal curl shows no meter of its progress.
    command = command.replace("curl ", "curl --silent --show-error ")
    with _shell(command, folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            output = process.communicate(timeout=PATIENCE)[0]
        finally:
            process.kill()
    assert process.returncode == 0, f"$ {command}\n{output}"
    return output


def _type(command, expected, folder, *, is_live):
    if command.startswith(_ONLY_READS):  # the plan shows a change a moment after it is stored
        _wait_until_shown(lambda: _output(command, folder), expected)
        return
    comparable = _without_numbers if is_live else _without_dates
    output = _output(command, folder)
    assert comparable(output) == comparable(expected), f"$ {command}\n{output}\nThe page has:\n{expected}"


@contextmanager
def _left_running(command, folder):
    terminal = folder / "terminal.txt"
    with terminal.open("w") as output, _shell(command, folder, stdout=output, stderr=output) as process:
        try:
            yield terminal
            process.terminate()
            assert process.wait(PATIENCE) == 0, terminal.read_text()
        finally:
            process.kill()


def _wait_until_shown(read, expected):
    try:
        wait_for(lambda: _without_numbers(expected) in _without_numbers(read()))
    except AssertionError:
        raise AssertionError(f"Voltant shows:\n{read()}\nThe page has:\n{expected}") from None


def _without_dates(text):
    return re.sub(r"\d{4}-\d\d-\d\d", "DATE", text).strip()


def _without_numbers(text):
    """In a live run, times and distances depend on the moment. The number in an id such as van-1 stays."""
    return re.sub(r"(?<![a-z]-)(?<!\d)\d+ *", "#", text).strip()
