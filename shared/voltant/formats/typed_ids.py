"""Find the van or order that a person means by an id which they typed, or which a spreadsheet has saved."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Container, Iterable
from difflib import get_close_matches

from msgspec.structs import replace

from voltant.formats.faults import quoted
from voltant.model.problem import Order

_MOST_HINTS = 20  # each compares an unknown id with every known one


def cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def as_known(name: str, known: Container[str]) -> str:
    """The known name that looks the same, if there is one. A Mac may save `ü` as `u` and a pair of dots."""
    spellings = (name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name))
    return next((spelling for spelling in spellings if spelling in known), name)


class KnownIds:
    """An id is found as it is, or else in another case or without its leading zeros, if only one fits."""

    def __init__(self, kind: str, ids: Iterable[str]) -> None:
        self._kind = kind
        self._ids = set(ids)
        self._alike: dict[str, list[str]] = defaultdict(list)
        for name in self._ids:
            self._alike[_folded(name)].append(name)
        self._hints = 0

    def find(self, text: str) -> str | None:
        # The apostrophe is ours: it keeps a spreadsheet from running an id as a formula.
        for spelling in (text, text.removeprefix("'")):
            if spelling in self._ids:
                return spelling
        alike = self._alike.get(_folded(text), [])
        return alike[0] if len(alike) == 1 else None

    def __contains__(self, text: str) -> bool:
        return self.find(text) is not None

    def why_unknown(self, text: str) -> str:
        cause = f"there is no {self._kind} {quoted(text)}"
        self._hints += 1
        if self._hints > _MOST_HINTS:
            return cause
        near = sorted(self._alike.get(_folded(text), [])) or get_close_matches(text[:200], self._ids, 1, 0.75)
        return f"{cause}; did you mean {' or '.join(map(quoted, near))}?" if near else cause


def _folded(name: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    plain = re.sub("[‐‑–—−]", "-", plain)
    if number := re.fullmatch(r"0*([0-9]+)(?:\.0)?", plain):
        return number[1]
    return plain


def with_known_links(order: Order, known: Container[str]) -> Order:
    """A cell of `after` is cut at its spaces, which is wrong if all of it is one id."""
    if not order.after:
        return order
    if (whole := as_known(" ".join(order.after), known)) in known:
        return replace(order, after=(whole,))
    return replace(order, after=tuple(dict.fromkeys(as_known(name, known) for name in order.after)))
