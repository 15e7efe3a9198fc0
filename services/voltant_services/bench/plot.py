"""Gap and surplus vehicles against search time."""

from collections.abc import Mapping, Sequence
from math import nan
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from voltant_services.bench.table import Entry


def plot_progress(contenders: Mapping[str, Sequence[Entry]], file: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    gap_axes, fleet_axes = figure.subplots(1, 2)
    for name, entries in contenders.items():
        end = max(entry.outcome.score.seconds for entry in entries)
        moments = np.geomspace(end / 100, end, 80)
        gaps, surplus = zip(*(standing_at(entries, moment) for moment in moments), strict=True)
        gap_axes.plot(moments, gaps, label=name, marker="o", markevery=[-1])  # VROOM tells only its result
        fleet_axes.plot(moments, surplus, marker="o", markevery=[-1])
    gap_axes.set_ylabel("mean gap to the best known, %")
    fleet_axes.set_ylabel("vehicles above the best known, in all")
    for axes in (gap_axes, fleet_axes):
        axes.set(xscale="log", xlabel="seconds of search a file")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    gap_axes.legend()
    figure.savefig(file, dpi=110)


def standing_at(entries: Sequence[Entry], seconds: float) -> tuple[float, float]:
    """The mean gap and the surplus vehicles had every search stopped then; NaN until each file has a complete plan."""
    gaps, surplus = [], 0
    for entry in entries:
        if record := entry.standing:
            score = next((score for score in reversed(entry.outcome.history) if score.seconds <= seconds), None)
            if score is None or score.unserved:
                return nan, nan
            surplus += score.vehicles - (record.vehicles or score.vehicles)
            if (gap := record.gap(score)) is not None:
                gaps.append(gap)
    return fmean(gaps) if gaps else nan, surplus
