"""A study's results as CSV tables and as one self-contained page."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from statistics import fmean, stdev
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure
from msgspec.structs import asdict

from voltant.formats.files import write_atomically
from voltant_services.study.days import Day, Measures
from voltant_services.study.design import Combination

_SHOWN = {
    "served_pct": "orders served, %",
    "vans_used": "vans used",
    "km": "km",
    "kwh": "kWh",
    "charging_hours": "hours charging",
}
# Shown only if they are not 0 throughout.
_OF_ENERGY = {"energy_bill": "energy bill", "night_peak_kw": "night's peak, kW", "night_short_kwh": "kWh short"}
_LABELS = {
    "vans": "{:g} vans",
    "battery_kwh": "{:g} kWh",
    "plugs": "{:g}-plug chargers",
    "charger_kw": "{:g} kW",
    "site_kw": "{:g} kW site",
    "consumption": "consumption ×{:g}",
    "orders": "{:g} orders",
}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 78rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { margin-bottom: 0 } h2 { margin: 2rem 0 0 } p { color: #4c5868; margin-top: .3rem }
svg { width: 100%; height: auto } div { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #dde3ea }
th:first-child, td:first-child { text-align: left }
"""


def _label(name: str, value: float) -> str:
    label = _LABELS[name].format(value)
    if value == 1 and name in ("vans", "orders"):
        return label.removesuffix("s")
    return label


class Variant(NamedTuple):
    values: Combination
    days: list[Measures]

    @property
    def label(self) -> str:
        return ", ".join(_label(name, value) for name, value in self.values.items()) or "as it is"

    def series(self, measure: str) -> list[float]:
        return [getattr(day, measure) for day in self.days]

    def spread(self, measure: str) -> dict[str, float]:
        series = self.series(measure)
        deviation = stdev(series) if len(series) > 1 else 0.0
        return {"mean": fmean(series), "sd": deviation, "min": min(series), "max": max(series)}


def group_days(results: Iterable[tuple[Day, Measures]]) -> list[Variant]:
    days = defaultdict(list)
    for day, measures in results:
        days[tuple(day.values.items())].append(measures)
    return [Variant(dict(values), measures) for values, measures in days.items()]


def _shown(variants: Sequence[Variant]) -> dict[str, str]:
    matter = (name for name in _OF_ENERGY if any(any(variant.series(name)) for variant in variants))
    return _SHOWN | {name: _OF_ENERGY[name] for name in matter}


def summary_table(variants: Sequence[Variant]) -> tuple[list[str], list[list[str]]]:
    shown = _shown(variants)
    rows = [
        [
            variant.label,
            *("{mean:,.1f} ± {sd:,.1f}".format(**variant.spread(measure)) for measure in shown),
            f"{variant.spread('late_stops')['mean']:.1f}",
            f"{sum(day.served == day.orders for day in variant.days)} of {len(variant.days)}",
        ]
        for variant in variants
    ]
    return ["variant", *shown.values(), "late stops", "days all served"], rows


def write_results(folder: Path, name: str, variants: Sequence[Variant]) -> list[Path]:
    measures = Measures.__struct_fields__
    totals = [
        {**_columns(variant), "days": len(variant.days)}
        | {f"{measure}_{kind}": value for measure in measures for kind, value in variant.spread(measure).items()}
        for variant in variants
    ]
    days = [
        {**_columns(variant), "day": number, **asdict(day)}
        for variant in variants
        for number, day in enumerate(variant.days, 1)
    ]
    texts = {"study.csv": _csv(totals), "days.csv": _csv(days), "report.html": _page(name, variants)}
    for file, text in texts.items():
        write_atomically(folder / file, text.encode())
    return [folder / file for file in texts]


def _columns(variant: Variant) -> Combination:
    """`orders` is also a measure: the number that a day really had."""
    return {"orders_expected" if name == "orders" else name: value for name, value in variant.values.items()}


def _csv(rows: Sequence[Mapping[str, float]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(
        [list(rows[0]), *([f"{round(value, 3):.12g}" for value in row.values()] for row in rows)]
    )
    return text.getvalue()


def _page(name: str, variants: Sequence[Variant]) -> str:
    header, rows = summary_table(variants)
    table = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>\n"
        for tag, row in [("th", header), *(("td", row) for row in rows)]
    )
    pooled = [
        Variant({factor: value}, [day for other in variants if other.values[factor] == value for day in other.days])
        for factor in variants[0].values
        for value in dict.fromkeys(variant.values[factor] for variant in variants)
    ]
    effects = (
        f"<h2>One thing at a time</h2>\n<p>A row pools all variants with that value.</p>\n{_plot(pooled)}"
        if len(variants[0].values) > 1
        else ""
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Study of {escape(name)}</title>
<style>{_STYLE}</style>
<h1>Study of {escape(name)}</h1>
<p>{len(variants)} variants, each simulated on the same {len(variants[0].days)} sampled days.</p>
<h2>Each variant</h2>
<p>A dot is a day, the bar runs from the lowest to the highest, and the diamond is the mean.</p>
{_plot(variants)}
{effects}
<h2>Figures</h2>
<p>Mean ± standard deviation over the days.</p>
<div><table>
{table}</table></div>
</html>
"""


def _plot(variants: Sequence[Variant]) -> str:
    figure = Figure(figsize=(13, 0.9 + 0.3 * len(variants)), layout="constrained")
    shown = _shown(variants)
    panels = figure.subplots(1, len(shown), sharey=True)
    for axes, (measure, title) in zip(panels, shown.items(), strict=True):
        for row, variant in enumerate(variants):
            series = variant.series(measure)
            axes.hlines(row, min(series), max(series), color="#c4dcef", linewidth=8, zorder=1)
            axes.plot(series, [row] * len(series), "o", color="#0072b2", markersize=3, alpha=0.6)
            axes.plot(fmean(series), row, "D", color="#d55e00", markersize=5)
        axes.set_title(title, fontsize=11)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(left=False)
        axes.locator_params("x", nbins=4)
    panels[0].set_yticks(range(len(variants)), [variant.label for variant in variants])
    panels[0].set_ylim(len(variants) - 0.5, -0.5)
    text = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return '<svg role="img" aria-label="The spread of each measure"' + text.getvalue().partition("<svg")[2]
