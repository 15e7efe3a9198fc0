"""Plans, and keeps re-planning, the day of a fleet of electric vans.

The names in `__all__` are the public API. They are loaded on first use, so that importing a submodule costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from voltant.api import (
        Client,
        Fault,
        InputError,
        InputNote,
        InputWarning,
        Plan,
        Problem,
        Route,
        Stop,
        Summary,
        UnknownIdError,
        Unserved,
        build,
        check,
        load,
        load_plan,
        plan_night,
        save,
        simulate,
        solve,
        to_frame,
        to_rows,
    )

__all__ = [
    "Client",
    "Fault",
    "InputError",
    "InputNote",
    "InputWarning",
    "Plan",
    "Problem",
    "Route",
    "Stop",
    "Summary",
    "UnknownIdError",
    "Unserved",
    "build",
    "check",
    "load",
    "load_plan",
    "plan_night",
    "save",
    "simulate",
    "solve",
    "to_frame",
    "to_rows",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'voltant' has no attribute {name!r}")
        return getattr(import_module("voltant.api"), name)
