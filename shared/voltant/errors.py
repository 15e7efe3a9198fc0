"""What Voltant raises and warns about when its input is at fault."""


class InputError(ValueError):
    """A file, message or setting cannot be used. Each line of the text names a place and a cause."""


class UnknownIdError(InputError):
    """A message names an order, vehicle, charger or stop that the day does not have."""


class InputWarning(UserWarning):
    """Input that is usable but probably not what was meant."""


class InputNote(UserWarning):
    """What was assumed where sound input says nothing. It is no InputWarning, which a program may treat as an error."""
