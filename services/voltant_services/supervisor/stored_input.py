"""run.json and problem.msgpack: what a folder was made for. Neither changes, so run.json holds a checksum of each."""

import zlib

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from voltant.errors import InputError
from voltant.formats.stored import unpack_problem
from voltant.model.problem import Problem
from voltant_services.runtime.folder import FOLDER_VERSION, Manifest, RunFolder, write_private


class _Header(Struct):
    version: int = 1


def folder_format(folder: RunFolder) -> int | None:
    """None if run.json does not say."""
    try:
        return msgspec.json.decode(folder.manifest.read_bytes(), type=_Header).version
    except (FileNotFoundError, msgspec.DecodeError, UnicodeDecodeError):
        return None


def read_manifest(folder: RunFolder) -> Manifest | None:
    """None if it is missing or damaged."""
    try:
        manifest = msgspec.json.decode(folder.manifest.read_bytes(), type=Manifest)
    except (FileNotFoundError, msgspec.DecodeError, UnicodeDecodeError):
        return None
    if manifest.version == 1 and manifest.checksum is None:
        return manifest
    return manifest if manifest.checksum == _checksum(manifest) else None


def read_problem(folder: RunFolder, manifest: Manifest | None) -> Problem | None:
    """None if it is missing or damaged."""
    try:
        packed = folder.problem.read_bytes()
        return unpack_problem(packed) if may_be_stored(packed, manifest) else None
    except (FileNotFoundError, InputError):
        return None


def may_be_stored(packed: bytes, manifest: Manifest | None) -> bool:
    """False if the manifest is known to be that of another problem."""
    return manifest is None or manifest.problem_checksum in (None, zlib.crc32(packed))


def write_manifest(folder: RunFolder, manifest: Manifest) -> None:
    """Write it in today's format, vouching for the problem that the folder holds now."""
    manifest = replace(manifest, version=FOLDER_VERSION, problem_checksum=zlib.crc32(folder.problem.read_bytes()))
    write_private(folder.manifest, msgspec.json.encode(replace(manifest, checksum=_checksum(manifest))))


def _checksum(manifest: Manifest) -> int:
    fields = [manifest.input, manifest.wall_clock, manifest.moved_days, manifest.version, manifest.problem_checksum]
    return zlib.crc32(msgspec.json.encode([*fields, manifest.read_by]))
