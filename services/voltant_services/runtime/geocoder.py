"""How a run looks up addresses. The input is stored once, but this follows scenario.toml at every start.

A run on the wall clock may last for years, and must be able to change its server, its map or its file of corrections.
"""

from dataclasses import replace
from typing import Literal

import msgspec
from msgspec import Struct

from voltant.geocoding.book import AddressBook, AddressSettings
from voltant.model.problem import Problem
from voltant_services.runtime.folder import RunFolder, write_private

_NAME = "geocoder.json"


class _Stored(Struct):
    format: Literal[1]
    settings: AddressSettings


def store_geocoder(folder: RunFolder, given: Problem) -> None:
    if isinstance(given.geocoder, AddressBook):
        settings = msgspec.structs.replace(given.geocoder.settings, looked_up=())
        write_private(folder.path / _NAME, msgspec.json.encode(_Stored(1, settings)))


def with_stored_geocoder(folder: RunFolder, problem: Problem) -> Problem:
    """Without that file, the geocoder that the run began with stays."""
    try:
        stored = msgspec.json.decode((folder.path / _NAME).read_bytes(), type=_Stored)
    except (FileNotFoundError, msgspec.DecodeError, UnicodeDecodeError):
        return problem
    return replace(problem, geocoder=AddressBook(stored.settings))
