"""Gather what is wrong with some input, so that it is all reported at once."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from voltant.errors import InputError, InputNote, InputWarning

MAX_REPORTED = 200
Listener = Callable[[str, type[Warning]], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def refuse(faults: Sequence[str]) -> None:
    """Raise the faults as one error, if there are any."""
    if faults:
        more = [f"... and {len(faults) - MAX_REPORTED:,} more"] if len(faults) > MAX_REPORTED else []
        raise InputError("\n".join([*faults[:MAX_REPORTED], *more]))


def warn(text: str) -> None:
    _tell(text, InputWarning)


def note(text: str) -> None:
    _tell(text, InputNote)


@contextmanager
def redirected(listener: Listener) -> Iterator[None]:
    """Hand the warnings and notes of this thread to the listener. Python's own way to catch them is for all threads."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _tell(text: str, kind: type[Warning]) -> None:
    if listener := _listener.get():
        listener(text, kind)
    else:
        warnings.warn(text, kind, stacklevel=3)


def quoted(value: object) -> str:
    """A user's value, short and with its control characters escaped."""
    if not isinstance(value, str | float | bool | None):
        if isinstance(value, list | tuple | dict | bytes) or (isinstance(value, int) and abs(value) > 1e30):
            return f"a value of type {type(value).__name__}"
        value = value if isinstance(value, int) else str(value)
    return repr(value[:40] + "..." if isinstance(value, str) and len(value) > 43 else value)


def json_fault(where: object, text: str, error: Exception) -> InputError:
    """A decoder counts bytes, and a person needs the line and what stands there."""
    cause, _, offset = str(error).partition(" (byte ")
    if not offset[:-1].isdigit():
        return InputError(f"{where}: {error}")
    data = text.encode()
    at = int(offset[:-1])
    line = data.count(b"\n", 0, at) + 1
    return InputError(f"{where}, line {line}: {cause} at {quoted(data[at : at + 20].decode(errors='ignore'))}")


def check_count(where: object, what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"{where}: more than the limit of {limit:,} {what}")
