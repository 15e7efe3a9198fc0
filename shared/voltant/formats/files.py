"""Bytes in and out: size limits, text encodings and atomic writes."""

import codecs
import os
import secrets
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.faults import warn

MAX_FILE_BYTES = 32 * 2**20
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 2**20} MB")
    return data


def read_text(path: Path, code_page: str | None = None, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text with line ends as "\\n". `code_page` applies to a file that is not Unicode."""
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: broken {encoding.upper()} text at byte {error.start}") from None
        text = _decode_legacy(path, data, code_page, error.start)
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


def _decode_legacy(path: Path, data: bytes, code_page: str | None, first_odd_byte: int) -> str:
    try:
        text = data.decode(code_page or "cp1252")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is neither UTF-8 nor {code_page or 'Windows-1252'}; "
            "save it as UTF-8, or set `encoding` in scenario.toml"
        ) from None
    if code_page is None and "\0" not in text:
        line = data.count(b"\n", 0, first_odd_byte) + 1
        sample = text[max(0, first_odd_byte - 10) : first_odd_byte + 10]
        warn(
            f"{path}, line {line}: not UTF-8, so read as Windows-1252 ({sample!r}); "
            "if that looks wrong, save it as UTF-8, or set `encoding` in scenario.toml",
        )
    return text
