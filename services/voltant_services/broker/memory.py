"""How much memory clients can make the broker hold.

ZeroMQ gathers all frames of a message before handing it over, with no limit on their number, and does not say which
connection is holding the memory. It does so on a thread of its own, however long the broker's loop is kept waiting.
"""

import mmap
import resource
from contextlib import suppress
from pathlib import Path

_RESIDENT, _DATA = 1, 5  # columns of /proc/self/statm


def resident_bytes() -> int:
    """0 on a system that does not say."""
    return _measure(_RESIDENT)


def limit_growth(most_bytes: int) -> None:
    """Have Linux refuse this process more than so much further memory.

    When a large frame finds no room, ZeroMQ closes its connection. When anything else does, the process ends.
    """
    if present := _measure(_DATA):
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or soft > present + most_bytes:
            resource.setrlimit(resource.RLIMIT_DATA, (present + most_bytes, hard))


def _measure(column: int) -> int:
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[column]) * mmap.PAGESIZE
    return 0
