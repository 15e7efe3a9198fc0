"""The state of a day as bytes."""

import msgspec

from voltant.dispatch.state import format_1
from voltant.dispatch.state.day import State
from voltant.errors import InputError
from voltant.model.problem import Problem

FORMAT = 2


def pack(state: State) -> bytes:
    return msgspec.msgpack.encode((FORMAT, state))


def unpack(data: bytes, problem: Problem) -> State:
    """`problem` is the day as it began."""
    try:
        version, body = msgspec.msgpack.decode(data, type=tuple[int, msgspec.Raw])
        if version == 1:
            return format_1.migrated(msgspec.msgpack.decode(body, type=format_1.StoredState), problem)
        if version == FORMAT:
            return msgspec.msgpack.decode(body, type=State)
    except msgspec.DecodeError as error:
        raise InputError(f"the saved day cannot be read: {error}") from error
    raise InputError(f"the saved day has format {version}; this release reads up to format {FORMAT}")
