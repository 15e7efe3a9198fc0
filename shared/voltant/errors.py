"""What Voltant raises and warns about when its input is at fault."""

import re

# As `repr` writes text. An apostrophe within a word opens none.
_QUOTED = re.compile(r"""(^|[\s(\[=])b?(?:'(?:[^'\\\n]|\\.)*'?|"(?:[^"\\\n]|\\.)*"?)""")


class InputError(ValueError):
    """A file, message or setting cannot be used. Each line of the text names a place and a cause."""


class UnknownIdError(InputError):
    """A message names an order, vehicle, charger or stop that the day does not have."""


class ServerUnavailable(InputError):
    """A server that the input names cannot be reached, or its answer is of no use. That may pass."""


class InputWarning(UserWarning):
    """Input that is usable but probably not what was meant."""


class InputNote(UserWarning):
    """What was assumed where sound input says nothing, or how far a long reading has got.

    It is no InputWarning, which a program may treat as an error.
    """


def private(address: str) -> str:
    """An address for the text of a fault: short, on one line, and between the marks by which logs leave it out."""
    text = " ".join(re.sub("[«»]", '"', address).split())
    return f"«{text[:200]}»"


def without_addresses(text: str) -> str:
    """Also for a text that was cut off within one."""
    return re.sub("«[^»]*»?", "(an address)", text)


def without_values(text: str) -> str:
    """For a fault that is logged. A value that it quotes may be a name or a phone number, given in the wrong column."""
    return _QUOTED.sub(r"\1(left out)", without_addresses(text))
