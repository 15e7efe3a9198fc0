"""Writing to the terminal. Text that came from a user's files is shown as text, never as markup or escape codes."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from voltant.errors import without_addresses, without_values

FAULT_FOUND, BAD_INPUT = 1, 2  # exit codes
PASSING_FAULT = 4
_ABOUT_A_ROW = re.compile(r", row [0-9]+, column [^'\"]|not UTF-8")  # a fault in a header quotes only that


def printable(text: object) -> str:
    """Spell out control characters, so that one line stays one line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def say(text: object = "") -> None:
    """A line of the result, on standard output."""
    print(printable(text), flush=True)


def note(text: object) -> None:
    """Lines about the work, on standard error."""
    lines = str(text).split("\n")
    if _goes_to_system_log():
        lines = [without_values(line) if _ABOUT_A_ROW.search(line) else without_addresses(line) for line in lines]
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


def _goes_to_system_log() -> bool:
    """systemd names the stream that it logs by device and inode, since a terminal may inherit the variable too."""
    if "JOURNAL_STREAM" not in os.environ:
        return False
    stream = os.fstat(2)
    return os.environ["JOURNAL_STREAM"] == f"{stream.st_dev}:{stream.st_ino}"


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Names in the first column and figures in the others. No line is cut to the terminal's width."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *figures in lines:
        cells = (figure.rjust(width) for figure, width in zip(figures, widths[1:], strict=True))
        say("  ".join([name.ljust(widths[0]), *cells]).rstrip())


@contextmanager
def progress(title: str) -> Iterator[Callable[[float | None, str], None]]:
    """Yield a function that shows the fraction done, if known, and a remark, but only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda fraction, remark: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn(title), BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=None)

        def show(fraction: float | None, remark: str) -> None:
            bar.update(task, total=None if fraction is None else 1, completed=fraction, description=printable(remark))

        yield show


def compile_with_notice() -> None:
    """On first use, compile the search and say so. Later calls return at once, without importing numba."""
    from voltant.solver.compiling import compile_kernels, is_compiled

    if not is_compiled():
        note("Compiling the search for this machine. That takes a minute or two, and happens only once.")
        compile_kernels()
