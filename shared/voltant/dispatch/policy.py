"""How the day is dispatched: the `[dispatch]` section of the settings."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Amount = Annotated[float, Meta(ge=0, le=1e9)]
Count = Annotated[int, Meta(ge=0, le=100_000)]


class Policy(Struct, frozen=True, forbid_unknown_fields=True):
    ticks: Annotated[int, Meta(ge=1, le=100_000)] = 96
    min_saving: Amount | Literal["auto"] = "auto"  # per stop moved, in the objective's unit. auto: by the day's legs
    freeze_minutes: Amount = 0.0
    promise_minutes: Annotated[float, Meta(ge=0, le=1440)] = 0.0  # the slot of an order with no `promise_min`
    stay_out: bool = True
    charge_when_idle: bool = True
    anticipation: Annotated[float, Meta(ge=0, le=4)] = 1.0  # the share of the expected orders that is planned for
    expected_orders: Count = 0  # arriving during the day; 0: not known
    history: tuple[str, ...] = ()  # past days, as files or folders; the caller loads them
    warm: bool = True
    reoptimize: bool = True  # False: keep the morning's plan, insert new orders, and ignore delays and charge
    late_minutes: Amount = 2.0  # a van this far from its timetable is planned again
    silent_minutes: Amount = 10.0
    arrival_metres: Amount = 120.0
