"""Following a log as it grows and rotates."""

import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


class Follower:
    def __init__(self, path: Path) -> None:
        self._path, self._unread = path, b""
        self._file: BinaryIO | None = None

    def read(self) -> list[bytes]:
        """The whole lines that have come since the last call."""
        data = self._unread
        while True:
            # Asked before reading, so that nothing can be added to a file after it was last read.
            successor = self._successor()
            data += self._file.read() if self._file else b""
            if successor is None:
                break
            self.close()
            self._file = successor
        *lines, self._unread = data.split(b"\n")
        return lines

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _successor(self) -> BinaryIO | None:
        """The next newer file, if the open one has been rotated away."""
        newer = None
        rotated = sorted(self._path.parent.glob(f"{self._path.name}.[0-9]*"), key=lambda p: (len(p.name), p.name))
        for path in [self._path, *rotated] if self._file else [self._path]:
            with suppress(FileNotFoundError):
                if self._file and os.path.samestat(path.stat(), os.fstat(self._file.fileno())):
                    break
                newer = path if path.exists() else newer
        with suppress(FileNotFoundError):
            return newer.open("rb") if newer else None
        return None
