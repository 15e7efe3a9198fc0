"""What a limit has to say of itself, and what it is told."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

from msgspec.structs import fields, replace

from voltant.model.faults import Fault
from voltant.model.plan import TimedRoute, TimedStop
from voltant.model.problem import Order, Problem, Travel, Vehicle

Holder = TypeVar("Holder", Order, Vehicle)
# What the kernels must look at: which stops a route has, how far it goes, or the stops in their sequence.
JudgedBy = Literal["stops", "distance", "sequence"]


class Refusal(NamedTuple):
    """An order that a limit keeps off every vehicle, even with no other order on it."""

    problem: Problem
    order: Order
    kinds: Sequence[Vehicle]  # one vehicle of each kind
    nearest: Sequence[Vehicle]  # those of them that come nearest to being able to take it
    route: TimedRoute | None  # how it would be served with the limit lifted. None: another rule is in the way too
    direct: Callable[[Vehicle], Sequence[TimedStop]]  # straight there and back, with no charging and no break


class Progress(NamedTuple):
    """A van's day up to the stop from which it is planned afresh."""

    stops: Sequence[TimedStop]
    order: Callable[[str], Order]  # by id
    travel: Travel


class Limit(ABC):
    holder: type[Order] | type[Vehicle]
    field: str  # the holder's. At its default the limit is not used
    judged_by: JudgedBy

    @abstractmethod
    def faults(self, problem: Problem, vehicle: Vehicle, stops: Sequence[TimedStop]) -> Iterator[Fault]:
        """Asked of every timed route, also of one that does not use the limit."""

    @abstractmethod
    def explain(self, refusal: Refusal) -> str:
        """The unserved order's `detail`."""

    def vehicle_after(self, progress: Progress, vehicle: Vehicle) -> Vehicle:
        """`vehicle` starts from the last of those stops. Returns it with what they have left of the limit."""
        return vehicle

    def order_on_board(self, progress: Progress, vehicle: Vehicle, order: Order) -> Order:
        """The same for an order whose goods that vehicle then carries."""
        return order

    def is_used_up(self, vehicle: Vehicle, stops: Sequence[TimedStop]) -> bool:
        """That route leaves too little of the limit for a further order to be worth waiting for."""
        return False

    def contradiction(self, order: Order) -> str | None:
        """Why an order's row is refused, if it is."""
        return None

    def binds(self, item: Order | Vehicle) -> bool:
        return isinstance(item, self.holder) and getattr(item, self.field) != self._default

    def lifted(self, item: Holder) -> Holder:
        if not self.binds(item):
            return item
        return replace(item, **{self.field: self._default})

    @cached_property
    def _default(self) -> object:
        return next(field.default for field in fields(self.holder) if field.name == self.field)
