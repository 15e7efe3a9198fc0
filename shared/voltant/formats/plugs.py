"""Plug types, which people write in several words: `Type 2`, `CCS Combo 2`."""

import re

from voltant.formats.values import parse_list, parse_name

_GAP = r"[ _-]?"
_SPELLINGS = {
    "ccs2": r"ccs combo 2|combo 2|ccs 2|ccs \(type 2\)|ccs[ _-]type[ _-]2|type 2[ _-]combo|iec 62196 t2 combo",
    "ccs1": r"ccs combo 1|combo 1|ccs 1|ccs \(type 1\)|ccs[ _-]type[ _-]1|type 1[ _-]combo|iec 62196 t1 combo",
    "type2": r"typ e? 2|mennekes|iec 62196 t2",
    "type1": r"typ e? 1|j 1772|iec 62196 t1",
    "ccs ccs1 ccs2": r"ccs combo|ccs",
}
# A gap in a spelling may be a space, a dash or nothing.
_STANDARDS = [
    (names, re.compile(rf"(?<![\w-])(?:{re.sub(r' (?!_-)', _GAP, spellings)})(?![\w-])"))
    for names, spellings in _SPELLINGS.items()
]
_REMARKS = re.compile(r"\b(?:socket|plug|connector|cable|tethered|only|and|or)\b|\((?:ac|dc)\)|(?<= [0-9]) (?:ac|dc)\b")
# `Type E` and `NEMA 5-20` are one name each, or `Type E` would fit `Type F`.
_WORD = re.compile(r"(?:type )?[^\s,;|()+&]+(?: [0-9][0-9-]*(?!\w))?")


def parse_plugs(value: object) -> frozenset[str]:
    """Each standard gets one name, whatever its spelling. Other words are kept as they are."""
    items = [value] if isinstance(value, int | float) else parse_list(value, r"[,;|\n]|(?<!gb)(?<!GB)/")
    found: set[str] = set()
    for item in items:
        text = parse_name(item).casefold()
        rest = _REMARKS.sub(",", text)
        for names, pattern in _STANDARDS:
            rest, count = pattern.subn(",", rest)
            if count:
                found.update(names.split())
        found.update(word.replace(" ", "") for word in _WORD.findall(rest))
    # A cell with none but such words must not come to fit every plug.
    return frozenset(found or (parse_name(item).casefold() for item in items))
