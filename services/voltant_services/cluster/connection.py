"""Reaching a Dask cluster, or starting one on this machine."""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster

from voltant.errors import InputError

_CONNECT_SECONDS = 3
_LEAVE_CTRL_C_TO_THE_OWNER = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"


def check_address(address: str) -> None:
    found = re.fullmatch(r"((tcp|tls)://)?(\[[0-9a-fA-F:]+\]|[\w.-]+):(?P<port>\d{1,5})", address)
    if address != "local" and not (found and 0 < int(found["port"]) < 65536):
        raise InputError(f"cluster {address!r}: give local, or a scheduler's address such as tcp://127.0.0.1:8786")


@contextmanager
def connect(address: str, local_workers: int) -> Iterator[Any]:
    """Yield a Dask client. Raises OSError if no scheduler answers."""
    # Dask logs a traceback for each lost connection. Here that is an expected event, and is told in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    with ExitStack() as stack:
        scheduler = address
        if address == "local":
            stack.enter_context(dask.config.set({"logging.distributed": "critical"}))
            cluster = LocalCluster(
                n_workers=local_workers,
                threads_per_worker=1,
                memory_limit=0,
                host="127.0.0.1",
                scheduler_port=0,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # the health check is served all the same
                silence_logs=logging.CRITICAL,
                preload=[_LEAVE_CTRL_C_TO_THE_OWNER],
            )
            scheduler = stack.enter_context(cluster)
        yield stack.enter_context(Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False))
