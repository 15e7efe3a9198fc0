"""Arguments and options that several commands share. None means "not given", so that the settings decide."""

from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from voltant.errors import InputError

if TYPE_CHECKING:
    from voltant.solver.options import Budget

Input = Annotated[Path, Argument(metavar="INPUT", help="A benchmark file or a scenario folder.", show_default=False)]
Config = Annotated[Path | None, Option("--config", metavar="FILE", help="Settings, in place of config/voltant.toml.")]
Seed = Annotated[int | None, Option("--seed", metavar="S", help="Seed of the random choices.")]
Threads = Annotated[int | None, Option("--threads", metavar="N", min=0, help="Search threads; 0 is one a core.")]
Profile = Annotated[
    Literal["default", "paper"] | None, Option("--profile", help="The search; paper is EB-AS as published.")
]
Charging = Annotated[
    Literal["full", "partial"] | None,
    Option(
        "--charging", help="Whether each charge fills the battery. Default: full for Schneider and WCCI, else partial."
    ),
]
Cluster = Annotated[
    str | None,
    Option("--cluster", metavar="local|ADDRESS", help="Search on Dask workers: started here, or a scheduler's."),
]
SkipBadRows = Annotated[bool, Option("--skip-bad-rows", help="Plan without the rows that have faults, and list them.")]
Seconds = Annotated[float | None, Option("--seconds", metavar="N", min=0, help="Search this long. Default: 10.")]
Iterations = Annotated[
    int | None, Option("--iterations", metavar="N", min=0, help="Search this much; repeats exactly on one thread.")
]
Out = Annotated[
    list[Path] | None,
    Option("--out", metavar="FILE", help="Write the result as .json, .csv, .xlsx, .geojson or .html. May be repeated."),
]
NightFrom = Annotated[
    str | None,
    Option("--night-from", metavar="TIME", help="Charge at the depot first, with soc_pct as the level at that time."),
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", min=1, help="Processes side by side. Default: one a core.")]
Fresh = Annotated[bool, Option("--fresh", help="Do not resume from the results of an earlier run.")]


def budget(seconds: float | None, iterations: int | None, usual_seconds: float) -> "Budget":
    from voltant.solver.options import Budget

    if seconds is not None and iterations is not None:
        raise InputError("give a budget in seconds or in iterations, not both")
    if seconds is not None and not isfinite(seconds):
        raise InputError(f"{seconds} is not a number of seconds")
    if iterations is not None:
        return Budget(iterations=iterations)
    return Budget(seconds=usual_seconds if seconds is None else seconds)
