"""What Voltant raises and warns about when its input is at fault."""


class InputError(ValueError):
    """A file, message or setting cannot be used. Each line of the text names a place and a cause."""


class InputWarning(UserWarning):
    """Input that is usable but probably not what was meant."""
