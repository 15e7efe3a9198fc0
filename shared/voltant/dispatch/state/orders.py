"""The master record of each order. Whether it has been served is in the vans' itineraries."""

from msgspec import Struct
from msgspec.structs import replace

from voltant.model.plan import Evidence, Unserved
from voltant.model.problem import Order, Window

_HISTORY_KEPT = 50


class Happening(Struct, frozen=True, array_like=True):
    time: float
    event: str  # a state that the order entered, or what the office did to it
    vehicle: str | None = None
    evidence: Evidence | None = None
    note: str = ""


class OrderRecord(Struct, omit_defaults=True):
    order: Order
    cancelled: bool = False
    promised: bool = False  # it has been in a plan since the day opened
    unserved: Unserved | None = None  # why the plan leaves it out
    set_aside: bool = False  # planning fails with it, so it is left out until it is changed
    slot: Window | None = None  # promised to the customer, for its first stop
    moves: int = 0  # from one van to another, since the day opened
    reopened_at: float | None = None
    history: list[Happening] = []
    planned: dict[str, float] = {}  # by kind of stop: its start, as planned when its van left or it was first added

    @property
    def terms(self) -> Order:
        """The order as it has to be served: a slot binds in place of its windows."""
        if self.slot is None:
            return self.order
        return replace(self.order, windows=(self.slot,), late_cost=None)

    def note(self, happening: Happening) -> None:
        """Of a very long history, the beginning and the end are kept."""
        self.history.append(happening)
        if len(self.history) > _HISTORY_KEPT:
            del self.history[_HISTORY_KEPT // 2]


OrderBook = dict[str, OrderRecord]
