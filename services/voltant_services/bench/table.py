"""The results of one contender, by file and by family."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from voltant_services.bench.records import Record
from voltant_services.bench.trial import Outcome, Trial


class Entry(NamedTuple):
    trial: Trial
    outcome: Outcome
    record: Record | None

    @property
    def family(self) -> str:
        """Solomon's letters and first digit, as in RC1 or LC2; the size, for files that are not named so."""
        named = re.match(r"l?(rc|r|c)\d", self.trial.instance, re.IGNORECASE)
        return named[0].upper() if named else f"{self.outcome.orders} orders"

    @property
    def standing(self) -> Record | None:
        """The record to compare with. A plan that breaks a rule compares with nothing."""
        return None if self.outcome.faults else self.record

    @property
    def gap(self) -> float | None:
        return self.standing.gap(self.outcome.score) if self.standing else None

    @property
    def beats_record(self) -> bool:
        return self.standing is not None and self.standing.is_beaten_by(self.outcome.score)

    @property
    def steps_a_second(self) -> float:
        return self.outcome.steps / max(1e-9, self.outcome.score.seconds)

    def describe(self) -> str:
        score, record = self.outcome.score, self.record
        text = f"{self.trial.instance:<14} {score.vehicles:>4} / {score.cost:<10.2f}"
        if record:
            text += f" best known {record.vehicles or '-':>3} / {record.cost:<10.2f} gap {_percent(self.gap):>7}"
        text += f" {self.steps_a_second:>8,.0f} steps/s  {self.trial.contender}"
        text += f"  {score.unserved} UNSERVED" * bool(score.unserved) + "  beats the record" * self.beats_record
        return text + "".join(f"  FAULT: {fault}" for fault in self.outcome.faults[:3])


def by_contender(results: Sequence[tuple[Trial, Outcome]], records: Mapping[str, Record]) -> dict[str, list[Entry]]:
    entries = defaultdict(list)
    for trial, outcome in results:
        entries[trial.contender].append(Entry(trial, outcome, records.get(trial.instance.lower())))
    return entries


def family_table(entries: Sequence[Entry]) -> tuple[list[str], list[list[str]]]:
    families = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: (entry.family[0].isdigit() and entry.outcome.orders, entry.family)):
        families[entry.family].append(entry)
    rows = [_totals(name, members) for name, members in [*families.items(), ("all", entries)]]
    return list(rows[0]), [list(row.values()) for row in rows]


def _totals(name: str, entries: Sequence[Entry]) -> dict[str, str]:
    unit = "hours" if entries[0].outcome.by_time else "distance"
    scores = [entry.outcome.score for entry in entries]
    row = {
        "family": name,
        "files": str(len(entries)),
        "unserved": str(sum(score.unserved for score in scores)),
        "vehicles": str(sum(score.vehicles for score in scores)),
        unit: f"{sum(score.cost for score in scores):,.2f}",
    }
    if known := [(entry.record, entry.outcome.score) for entry in entries if entry.record]:
        gaps = [entry.gap for entry in entries if entry.gap is not None]
        vehicles = sum(record.vehicles or 0 for record, _ in known)
        matched = (entry.standing.is_matched_by(entry.outcome.score) for entry in entries if entry.standing)
        row |= {
            "best known": f"{vehicles} / " * bool(vehicles) + f"{sum(record.cost for record, _ in known):,.2f}",
            "gap": _percent(fmean(gaps) if gaps else None),
            "over files": str(len(gaps)),
            "more vehicles": str(sum(score.vehicles > (record.vehicles or score.vehicles) for record, score in known)),
            "matched": str(sum(matched)),
            "beaten": str(sum(entry.beats_record for entry in entries)),
        }
    return row | {"steps/s": f"{fmean(entry.steps_a_second for entry in entries):,.0f}"}


def _percent(gap: float | None) -> str:
    return "-" if gap is None else f"{gap:z.2f}%"
