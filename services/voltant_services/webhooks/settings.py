"""The `[webhooks]` section of the settings. Nothing else can name an address that Voltant will call."""

from typing import Annotated, Literal, get_args
from urllib.parse import urlsplit

from msgspec import Meta, Struct

Kind = Literal["served", "assumed", "failed", "reopened", "late", "promised", "unserved"]


class Receiver(Struct, frozen=True, forbid_unknown_fields=True):
    url: str
    secret_file: str
    events: tuple[Kind, ...] = get_args(Kind)
    ca_file: str = ""  # the certificates to trust, in place of the usual ones

    def __post_init__(self) -> None:
        try:
            address = urlsplit(self.url)
            is_sound = address.scheme in ("http", "https") and address.hostname and address.port != 0
        except ValueError:
            is_sound = False
        if not is_sound or not self.url.isprintable() or " " in self.url:
            raise ValueError("`url` must look like https://HOST/PATH")


class WebhookSettings(Struct, frozen=True, forbid_unknown_fields=True):
    settle_minutes: Annotated[float, Meta(ge=0, le=1440)] = 1.0  # that an order must stay late or unserved
    receivers: dict[str, Receiver] = {}
