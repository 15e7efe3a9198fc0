"""The tokens that come and go while a run is going: the drivers' and the read-only one."""

import hashlib
import hmac
import time
from pathlib import Path

from voltant.errors import InputError
from voltant_services.runtime.keys import Keys
from voltant_services.web.guard import Grant

_LISTING_SECONDS = 1.0  # wrong tokens make the folder be read no more often, unless it has changed


class RevocableTokens:
    """A token counts for as long as its file holds it."""

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        self._files: dict[bytes, tuple[Path, str | None]] = {}  # by digest, so that timing tells nothing of a token
        self._listed_at = -_LISTING_SECONDS
        self._changed: list[int] = []

    def find(self, token: bytes) -> Grant | None:
        digest = hashlib.sha256(token).digest()
        if digest not in self._files:
            self._list()
        if digest not in self._files:
            return None
        file, van = self._files[digest]

        def is_valid() -> bool:
            held = self._read(file)
            return held is not None and hmac.compare_digest(held, token)

        return Grant("read" if van is None else "driver", van, is_valid) if is_valid() else None

    def _list(self) -> None:
        changed = [folder.stat().st_mtime_ns for folder in (self._keys.path, self._keys.drivers) if folder.exists()]
        if changed == self._changed and time.monotonic() - self._listed_at < _LISTING_SECONDS:
            return
        self._changed = changed
        self._listed_at = time.monotonic()
        self._files = {}
        for file, van in self._keys.revocable().items():
            if token := self._read(file):
                self._files[hashlib.sha256(token).digest()] = file, van

    def _read(self, file: Path) -> bytes | None:
        try:
            return self._keys.token(file).encode()
        except (InputError, OSError):
            return None
