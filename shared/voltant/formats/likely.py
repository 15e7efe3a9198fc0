"""What a column that was not understood probably is, so that no time, duration, load or kind is dropped quietly."""

import json
import re
from collections.abc import Iterable
from typing import NamedTuple

from voltant.formats import cell_types
from voltant.formats.headers import Context, Layout, Title, has_column, mostly_fit, unlimited_dimensions
from voltant.formats.schema import Column, Schema, words
from voltant.formats.units import LOAD_UNITS, MINUTES

# A header with one of these words tells what happened or what another program planned, not what is asked for.
_RECORD_WORDS = (
    "created creation updated modified placed ordered received booked printed invoice paid signed timestamp "
    "actual completed completion delivered arrived departed departure eta estimated planned scheduled travel drive "
    "driving wait waiting idle last previous best price cost rate"
)
_NEGATED = {"before": "after", "earlier": "after", "after": "before", "later": "before"}
_RIVALS = (("windows", "earliest"), ("windows", "latest"), ("hours", "opens"), ("hours", "closes"))
_CLOCK_TIME = re.compile(r"[0-9]{1,2}(?:[:h][0-9]{2}(?::[0-9]{2})?)? ?[ap]\.?m\.?|[0-9]{1,2}[:h][0-9]{2}(?::[0-9]{2})?")
_DAYTIME = re.compile(r"(?:0?[4-9]|[12][0-9])[:h][0-9]{2}(?::[0-9]{2})?")
_SHORT_SPAN = re.compile(r"0?0:(?!00$)[0-9]{2}(?::[0-9]{2})?")
_NUMBER = re.compile(r"[+-]?[0-9][0-9.,]*")
_TIME_TYPES = (cell_types.START, cell_types.END)


class Guess(NamedTuple):
    header: str
    column: str
    # The header and its cells agree, and nothing else gives that column: a plan made without it would be wrong.
    sure: bool

    @property
    def line(self) -> str:
        """For `[columns]` in scenario.toml."""
        key = self.column if self.column.isascii() else toml_text(self.column)
        return f"{key} = {toml_text(self.header)}"


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def guess_columns(schema: Schema, layout: Layout, context: Context) -> list[Guess]:
    """No two sure guesses are for one column, so all their lines can be pasted together."""
    assumed = Layout(dict(layout.sources))
    has_times = any(schema.type_of(column) in _TIME_TYPES for column in layout.sources)
    guesses = []
    for title in layout.unknown:
        if title.cells and (guess := _guess(schema, assumed, title, context, has_times)):
            guesses.append(guess)
            if guess.sure:
                assumed.take(guess.column, title)
    return guesses


def _guess(schema: Schema, layout: Layout, title: Title, context: Context, has_times: bool) -> Guess | None:
    """By the header and the cells together, then by the cells alone, then by the header alone."""
    said = _words_of(title.text)
    hinted = [column for column in schema.columns if column.hints and _matches(column, said)]
    if not has_column(layout, "drop_lat"):
        hinted = [column for column in hinted if column.name not in ("drop_earliest", "drop_latest")]
    hinted.sort(key=lambda column: -len(column.hints))
    sure = not said & set(_RECORD_WORDS.split())
    column = next((column for column in hinted if _holds(column, title, context)), None)
    if column is None and (shape := _shape(title, context, schema)):
        types, is_distinct = shape
        alike = [column for column in schema.columns if column.type in types and len(column.hints) == 1]
        column = next((column for column in alike if not _is_given(layout, column.name)), next(iter(alike), None))
        # Beside a window that was understood, more times are likely a record.
        sure = sure and is_distinct and not (types == _TIME_TYPES and has_times)
    if column is None:
        column = next((column for column in hinted if _might_hold(column, title)), None)
        sure = False
    if column is None:
        return None
    if column.type is cell_types.AMOUNT:
        return _guess_amount(column.name, layout, title, context, sure)
    return Guess(title.text, column.name, sure and not _is_given(layout, column.name))


def _words_of(header: str) -> set[str]:
    """Also those that are run together, as in `deliverBy`."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", header).replace("%", " pct ")
    said = {*words(header), *words(spaced)}
    if said & {"not", "no"}:
        return {_NEGATED.get(word, word) for word in said}
    return said


def _matches(column: Column, said: set[str]) -> bool:
    return all(said.intersection(group.split()) for group in column.hints)


def _is_given(layout: Layout, name: str) -> bool:
    prefix = "drop_" * name.startswith("drop_")
    plain = name.removeprefix(prefix)
    rivals = [other for pair in _RIVALS if plain in pair for other in pair if other != plain]
    return has_column(layout, name) or any(prefix + rival in layout.sources for rival in rivals)


def _texts(title: Title) -> list[str]:
    return [str(cell)[:80].strip().casefold() for cell in title.cells[:40]]


def _mostly(pattern: re.Pattern[str], texts: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(text)) for text in texts) > len(texts)


def _holds(column: Column, title: Title, context: Context) -> bool:
    """A spreadsheet's 0.5 is noon, but here a plain number does not count as a time, nor 13:00 as a duration."""
    if column.type is cell_types.DURATION and _mostly(_DAYTIME, _texts(title)):
        return False
    is_time = column.type in (*_TIME_TYPES, cell_types.DATE)
    if is_time and _mostly(_NUMBER, _texts(title)):
        return False
    return mostly_fit(title, column.name, context)


def _might_hold(column: Column, title: Title) -> bool:
    """For cells that cannot be read as they are: `1430` under `Deliver by`, or unknown words under `Stop type`."""
    texts = _texts(title)
    if column.type is cell_types.KIND:
        return len(set(texts)) <= 4 and not _mostly(_NUMBER, texts)
    if column.type is cell_types.NAME:
        return True
    return _mostly(re.compile(r"[^0-9]{0,8}[0-9].{0,12}|noon|midday|morning|afternoon|evening|[ap]m"), texts)


def _shape(title: Title, context: Context, schema: Schema) -> tuple[tuple[cell_types.CellType, ...], bool] | None:
    """The types that the cells suggest by themselves, and whether they leave little doubt."""
    texts = _texts(title)

    def fit(cell_type: cell_types.CellType) -> bool:
        column = next((column for column in schema.columns if column.type is cell_type), None)
        return column is not None and _holds(column, title, context)

    def with_unit(units: Iterable[str]) -> bool:
        return _mostly(re.compile(rf"[0-9][0-9.,]* ?(?:{'|'.join(unit for unit in units if len(unit) > 1)})"), texts)

    if _mostly(_SHORT_SPAN, texts) or with_unit(MINUTES.sizes):
        return (cell_types.DURATION,), True
    if with_unit(LOAD_UNITS):
        return (cell_types.AMOUNT,), True
    if _mostly(_CLOCK_TIME, texts):
        return _TIME_TYPES, True
    if not _mostly(re.compile(".*[0-9].*"), texts):
        is_kind = fit(cell_types.KIND) and (max(map(len, texts)) > 1 or {"p", "d"} <= {*texts, *words(title.text)})
        return ((cell_types.KIND,), True) if is_kind else None
    if fit(cell_types.WINDOWS):
        return (cell_types.WINDOWS,), True
    if fit(cell_types.DATE) and not _mostly(re.compile(".*:.*"), texts):
        return (cell_types.DATE,), False
    return (_TIME_TYPES, False) if fit(cell_types.START) else None


def _guess_amount(stem: str, layout: Layout, title: Title, context: Context, sure: bool) -> Guess:
    """A load matters only if the vans have a capacity that nothing is counted against."""
    has_amount = any(column.partition("_")[0] == stem for column in layout.sources)
    wanted = unlimited_dimensions(layout, context) if stem == "load" else ["load"] * (not has_amount)
    if wanted:
        return Guess(title.text, stem if wanted[0] == "load" else f"{stem}_{wanted[0]}", sure)
    if not has_amount:
        return Guess(title.text, stem, False)
    return Guess(title.text, f"{stem}_{(words(title.text) or ['other'])[-1]}", False)
