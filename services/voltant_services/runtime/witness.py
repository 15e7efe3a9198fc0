"""A small file that says how many writes a journal has taken, so that a journal that has lost some is found out.

It is written after the journal and never synced. So it may say too little, or be unreadable, but never says too much.
"""

import os
import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_RECORD = struct.Struct("<B36sQQ")  # format, boot, writes, synced
_FORMAT = 1


@dataclass(frozen=True)
class Witness:
    boot: bytes
    writes: int
    synced: int  # how many of those writes a power cut cannot undo

    @property
    def is_of_this_boot(self) -> bool:
        return any(self.boot) and self.boot == this_boot()

    @property
    def least_writes(self) -> int:
        """What a whole journal must hold. Unsynced writes can only be lost when the machine goes down."""
        return self.writes if self.is_of_this_boot else self.synced


@cache
def this_boot() -> bytes:
    """What tells this start of the machine from any other. Empty where the system does not say."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_bytes().strip()
    except OSError:
        return b""


def read_witness(path: Path) -> Witness | None:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return None
    record = data[: _RECORD.size]
    if len(record) < _RECORD.size or data != _with_checksum(record):
        return None
    found_format, boot, writes, synced = _RECORD.unpack(record)
    return Witness(boot, writes, synced) if found_format == _FORMAT else None


def write_witness(path: Path, witness: Witness) -> None:
    """Overwrite it in place, which needs no room on the disk. A failure only leaves it saying too little."""
    data = _with_checksum(_RECORD.pack(_FORMAT, witness.boot, witness.writes, witness.synced))
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.write(data)
            file.truncate()


def _with_checksum(record: bytes) -> bytes:
    return record + zlib.crc32(record).to_bytes(4, "little")
