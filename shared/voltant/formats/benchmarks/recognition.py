"""Telling a benchmark file's layout from how it starts. Its name says nothing."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.benchmarks.lilim import read_lilim
from voltant.formats.benchmarks.montoya import read_montoya
from voltant.formats.benchmarks.solomon import read_schneider, read_solomon
from voltant.formats.benchmarks.vrplib import read_vrplib
from voltant.formats.files import read_text
from voltant.model.problem import Problem

_Reader = Callable[[Path, str], Problem]
_HEAD_LINES = 10
_HEAD_CHARACTERS = 20_000
# Each is looked for in the first lines, with single spaces between their words.
_SIGNS: tuple[tuple[str, _Reader], ...] = (
    (r"\A<", read_montoya),
    (r"^stringid", read_schneider),
    (r"^number capacity$", read_solomon),
    (r"^(dimension|capacity|edge_weight_type) ?:", read_vrplib),
    (r"\A[0-9]\S* \S+ \S+$|^0( [-+.0-9]+){8}$", read_lilim),
)


def read_benchmark(path: Path) -> Problem:
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if reader := _reader_for(text):
        return reader(path, text)
    first = text.count("\n", 0, len(text) - len(text.lstrip())) + 1
    raise InputError(
        f"{path}, line {first}: this is not a Schneider file (which starts with StringID), a Solomon file (a name, "
        "VEHICLE, and NUMBER CAPACITY), a VRPLIB file (lines such as DIMENSION : 50), a Li and Lim file (three "
        "numbers) or a Montoya file (XML). For a scenario, give its folder"
    )


def is_benchmark(path: Path) -> bool:
    """Whether it starts as one. It may still be damaged."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return path.is_file() and _reader_for(read_text(path)) is not None
        except InputError:
            return False


def _reader_for(text: str) -> _Reader | None:
    lines = [" ".join(line.split()) for line in text.lstrip()[:_HEAD_CHARACTERS].split("\n") if line.strip()]
    head = "\n".join(lines[:_HEAD_LINES]).lower()
    return next((reader for sign, reader in _SIGNS if re.search(sign, head, re.MULTILINE)), None)
