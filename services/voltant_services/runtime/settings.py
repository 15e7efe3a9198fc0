"""The `[live]` section of the settings."""

from typing import Annotated

from msgspec import Meta, Struct

Port = Annotated[int, Meta(ge=0, le=65535)]  # 0: any free one


class LiveSettings(Struct, frozen=True, forbid_unknown_fields=True):
    run_dir: str = ""  # empty: one under runs/, named after the input
    host: str = "127.0.0.1"
    publish_port: Port = 0
    subscribe_port: Port = 0
    keys: str = ""  # the folder that `voltant keys` wrote; empty: `keys` in the run folder, if it is there
    real_vehicles: tuple[str, ...] = ()  # the simulator leaves these alone
    review: bool = False  # drivers see a day's plan only once it has been released
    keep_days: Annotated[int, Meta(ge=0, le=100_000)] = 0  # earlier days in the archive; 0: all
    snapshots_kept: Annotated[int, Meta(ge=1, le=1000)] = 3
    log_megabytes: Annotated[float, Meta(gt=0, le=1e5)] = 20.0
    logs_kept: Annotated[int, Meta(ge=1, le=1000)] = 5
    hang_seconds: Annotated[float, Meta(ge=1, le=3600)] = 10.0
    search_share: Annotated[float, Meta(ge=0.01, le=1)] = 1.0  # of a core, for each of the search's threads
