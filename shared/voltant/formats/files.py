"""Bytes in and out: size limits, text encodings and atomic writes."""

import codecs
import os
import re
import secrets
from pathlib import Path
from typing import NamedTuple

from voltant.errors import InputError
from voltant.formats.faults import warn

MAX_FILE_BYTES = 32 * 2**20
_ODD_BYTES = re.compile("[\udc80-\udcff]+")
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


# Windows picks its code page by country, and a scenario's time zone is the one hint of that.
_CODE_PAGES = {
    "cp1250": "Warsaw Prague Bratislava Budapest Ljubljana Zagreb Sarajevo Belgrade Bucharest Tirane",
    "cp1251": "Moscow Kyiv Kiev Minsk Sofia Skopje Kaliningrad Samara Yekaterinburg Novosibirsk Almaty",
    "cp1253": "Athens Nicosia",
    "cp1254": "Istanbul",
    "cp1255": "Jerusalem",
    "cp1256": "Riyadh Dubai Cairo Baghdad Tehran",
    "cp1257": "Tallinn Riga Vilnius",
    "cp874": "Bangkok",
    "cp932": "Tokyo",
    "cp936": "Shanghai",
    "cp949": "Seoul",
    "cp950": "Taipei Hong_Kong",
}


class CodePage(NamedTuple):
    """For a file that is not Unicode. One that is only guessed comes with a warning."""

    name: str = "cp1252"
    guessed: bool = True
    mends_utf8: bool = True  # use it only for the odd bytes of a file that is otherwise UTF-8; release 1 did not

    @classmethod
    def of_zone(cls, timezone: str) -> "CodePage":
        city = timezone.rpartition("/")[2]
        return next((cls(name) for name, cities in _CODE_PAGES.items() if city in cities.split()), cls())


WESTERN = CodePage()


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 2**20} MB")
    return data


def read_text(path: Path, code_page: CodePage = WESTERN, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text with line ends as "\\n"."""
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            text = _decode_legacy(path, data, code_page, error.start)
        elif encoding == "utf-8" and code_page.mends_utf8:
            text = _mend_utf8(path, data, code_page.name, error.start)
        else:
            raise InputError(f"{path}: broken {encoding.upper()} text at byte {error.start}") from None
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    return text


def write_atomically(path: Path, data: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    if path.exists() and not path.is_file():
        path.write_bytes(data)  # a pipe or a device must be written to, not replaced
        return
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, with an apostrophe before anything that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _unmarked_utf16(data: bytes) -> str | None:
    """Tables are mostly ASCII, which UTF-16 writes with every other byte zero."""
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "surrogateescape")
    odd = len(data) - len(text.encode("utf-8", "ignore"))
    sound = len(text) - len(text.encode("ascii", "ignore")) - odd
    return sound >= 3 * odd


def _mend_utf8(path: Path, data: bytes, code_page: str, first_odd_byte: int) -> str:
    """The text of a UTF-8 file into which a few bytes of another encoding were pasted."""
    line = data.count(b"\n", 0, first_odd_byte)
    warn(f"{path}, line {line + 1}: a byte in this UTF-8 text is not UTF-8, so it is read as {code_page}")
    text = data.decode("utf-8", "surrogateescape")
    return _ODD_BYTES.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode(code_page, "replace"), text)


def _decode_legacy(path: Path, data: bytes, code_page: CodePage, first_odd_byte: int) -> str:
    line = data.count(b"\n", 0, first_odd_byte)
    advice = "save it as UTF-8 (for a table, `encoding` in scenario.toml also serves)"
    if code_page.mends_utf8 and _is_mostly_utf8(data):
        return _mend_utf8(path, data, code_page.name, first_odd_byte)
    try:
        text = data.decode(code_page.name)
    except UnicodeError:
        raise InputError(f"{path}, line {line + 1}: the text is neither UTF-8 nor {code_page.name}; {advice}") from None
    if code_page.guessed and "\0" not in text:
        sample = data[max(0, first_odd_byte - 12) : first_odd_byte + 12].decode(code_page.name, "ignore")
        warn(
            f"{path}, line {line + 1}: not UTF-8, so read as {code_page.name} ({sample!r}); if that is wrong, {advice}"
        )
    return text
