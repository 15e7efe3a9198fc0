"""The `[web]` section of the settings."""

import re
from typing import Annotated

from msgspec import Meta, Struct

BASE_URL = r"^https?://[^\s/?#@]+(/[^\s?#]*)?$"
_TILE_ADDRESS = re.compile(r"(https?://)(\{s\}\.)?([A-Za-z0-9.-]+(?::\d+)?)/\S*")


class WebSettings(Struct, frozen=True, forbid_unknown_fields=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 0  # 0: any free one
    tiles: str = ""
    tiles_attribution: str = ""
    url: str = ""  # at which phones reach it; empty: the one that the screen was opened at
    cert_file: str = ""
    key_file: str = ""  # empty: the key is in `cert_file`

    def __post_init__(self) -> None:
        if self.url and not re.fullmatch(BASE_URL, self.url):
            raise ValueError("`url` must look like https://HOST, with a port and a path if need be")
        if self.key_file and not self.cert_file:
            raise ValueError("`key_file` needs `cert_file`")
        if self.tiles and not _TILE_ADDRESS.fullmatch(self.tiles):
            raise ValueError("`tiles` must look like https://HOST/{z}/{x}/{y}.png")

    @property
    def tile_origin(self) -> str:
        """The tile server, as a content security policy names it."""
        match = _TILE_ADDRESS.fullmatch(self.tiles)
        return f"{match[1]}{'*.' if match[2] else ''}{match[3]}" if match else ""
