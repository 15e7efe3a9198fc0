"""How far a feed has been read, kept in the run folder so that a restart goes on from there."""

import hashlib
import time
import warnings
from pathlib import Path

import msgspec
from msgspec import Struct

from voltant.errors import InputError, InputWarning
from voltant_services.gateway.settings import Source
from voltant_services.runtime.folder import read_json, write_private

VERSION = 1


class _Header(Struct):
    version: int


class _Stored(_Header):
    account: str  # a digest of the settings that say whose feed it is
    saved: float  # seconds since 1970
    cursor: str


class CursorFile:
    def __init__(self, path: Path, source: Source) -> None:
        self._path = path
        self._account = hashlib.sha256(msgspec.json.encode([source.kind, source.url, source.database])).hexdigest()

    def load(self, max_age_seconds: float) -> str:
        """Empty if the feed is to start afresh. A file from a later release is an InputError."""
        try:
            version = read_json(self._path, _Header).version
            stored = read_json(self._path, _Stored) if version <= VERSION else None
        except FileNotFoundError:
            return ""
        except (InputError, OSError, UnicodeDecodeError) as error:
            warnings.warn(f"the feed starts afresh, as its cursor cannot be read: {error}", InputWarning, stacklevel=1)
            return ""
        if stored is None:
            raise InputError(f"{self._path}: it has version {version}; this release reads up to {VERSION}")
        if stored.account != self._account or time.time() - stored.saved > max_age_seconds:
            return ""
        return stored.cursor

    def save(self, cursor: str) -> None:
        """A failure costs a warning, and after a restart some records that come twice."""
        try:
            self._path.parent.mkdir(exist_ok=True)
            write_private(self._path, msgspec.json.encode(_Stored(VERSION, self._account, time.time(), cursor)))
        except OSError as error:
            warnings.warn(f"{self._path}: the cursor is not saved: {error.strerror}", InputWarning, stacklevel=1)
