"""How long a plan takes to reach the vans. In a fast replay they drive a long way in that time."""

import msgspec
from msgspec import Struct

from voltant.formats.plan_json import time_out
from voltant.model.problem import Problem
from voltant.wire.inbound import Moment

_MARGIN_SECONDS = 0.015
_FIRST_GUESS_SECONDS = 0.05
_LONGEST_SECONDS = 0.5  # any longer was an outage, which says nothing about the next plan
_FADING = 0.95  # for each plan
_PLANS_AWAITED = 20


class _Plan(Struct):
    now: Moment


class Delivery:
    """The optimizer listens for its own plans, as any subscriber does.

    It follows the slowest recent one: guessing high costs a little freedom, guessing low makes stops late.
    """

    def __init__(self) -> None:
        self._peak = _FIRST_GUESS_SECONDS
        self._awaited: dict[Moment | None, float] = {}

    @property
    def seconds(self) -> float:
        return _MARGIN_SECONDS + 1.25 * self._peak

    def expect(self, problem: Problem, made_at: float) -> None:
        self._awaited[time_out(problem, made_at)] = made_at
        if len(self._awaited) > _PLANS_AWAITED:
            del self._awaited[next(iter(self._awaited))]

    def hear(self, plan: bytes, now: float, rate: float) -> None:
        if (
            self._awaited
            and (made_at := self._awaited.pop(msgspec.msgpack.decode(plan, type=_Plan).now, None)) is not None
            and rate
        ):
            self._peak = max(self._peak * _FADING, min((now - made_at) / rate, _LONGEST_SECONDS))
