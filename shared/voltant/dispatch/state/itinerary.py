"""A van's whole day as one list of stops. This class alone edits the stops, the cursors into them and the cargo."""

from collections.abc import Collection, Iterable, Sequence
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from voltant.dispatch.state.orders import OrderBook
from voltant.model.plan import WAYPOINT, Evidence, StopKey, TimedStop, is_visit, is_waypoint, joined, key
from voltant.model.schedule import leaving_at

# Parked at its last finished stop, driving to the next, or there.
Phase = Literal["parked", "driving", "there"]


class Itinerary(Struct):
    """Stops up to `confirmed` are backed by evidence, those up to `done` are assumed, and the rest are the plan.

    An assumed stop may also lie before a confirmed one. The list is empty until the van has work, and then runs
    from a start to an end.
    """

    _stops: tuple[TimedStop, ...] = ()
    _confirmed: int = 0
    _done: int = 0
    _phase: Phase = "parked"
    _gone: bool = False  # there is evidence that it has left stop `confirmed`
    _held: int | None = None
    _cargo: tuple[str, ...] = ()

    @classmethod
    def restored(
        cls, stops: Sequence[TimedStop], confirmed: int, done: int, phase: Phase, gone: bool, orders: OrderBook
    ) -> "Itinerary":
        """From a stored day of another format. Its cargo follows from its stops."""
        itinerary = cls(tuple(stops), confirmed, done, phase, gone)
        if stops:
            cargo = itinerary._carried((), 0, confirmed, orders)
            itinerary._cargo = _with(cargo, stops[confirmed].loaded) if gone else cargo
        itinerary._check()
        return itinerary

    # What it is.

    @property
    def stops(self) -> tuple[TimedStop, ...]:
        return self._stops

    @property
    def confirmed(self) -> int:
        return self._confirmed

    @property
    def done(self) -> int:
        return self._done

    @property
    def phase(self) -> Phase:
        return self._phase

    @property
    def committed(self) -> int:
        """The last stop that it has set off for."""
        return self._done + (self._phase != "parked")

    @property
    def held(self) -> int | None:
        """The stop at which it stays until the next plan. What follows that stop only lists the work."""
        return self._held

    @property
    def here(self) -> TimedStop:
        """The last stop finished."""
        return self._stops[self._done]

    @property
    def next(self) -> TimedStop:
        return self._stops[self._done + 1]

    @property
    def driven(self) -> tuple[TimedStop, ...]:
        return self._stops[: self._done + 1] if self.committed else ()

    @property
    def ahead(self) -> tuple[TimedStop, ...]:
        return self._stops[self._done + 1 :]

    @property
    def home(self) -> bool:
        return 0 < self._done == len(self._stops) - 1

    @property
    def left_depot(self) -> bool:
        """By evidence."""
        return self._confirmed > 0 or self._gone

    @property
    def seen_to_leave(self) -> bool:
        """There is evidence that it has left its last finished stop."""
        return self._gone and self._done == self._confirmed

    @property
    def cargo(self) -> tuple[str, ...]:
        """The orders whose goods are on board, by evidence."""
        return self._cargo

    def cargo_after(self, index: int, orders: OrderBook, *, loading: bool = True) -> tuple[str, ...]:
        """What it will have on leaving that stop, if it follows the plan. Without `loading`, it takes nothing on."""
        if not self._stops:
            return ()
        cargo = self._carried(self._cargo, self._confirmed, index, orders)
        return _with(cargo, self._stops[index].loaded) if loading else cargo

    def on_board(self, orders: OrderBook) -> tuple[str, ...]:
        """What it has on board, or is assumed to."""
        return self.cargo_after(self._done, orders, loading=self._phase != "parked")

    def find(self, wanted: StopKey, first: int = 1) -> int | None:
        return next((index for index in range(first, len(self._stops)) if key(self._stops[index]) == wanted), None)

    def is_homecoming(self, index: int) -> bool:
        """The van's route ended at that stop, whether or not it has been given more work since."""
        stop = self._stops[index]
        return stop.kind == "end" or (stop.kind == "reload" and stop.id == self._stops[-1].id)

    # The plan changes.

    def plan_afresh(self, stops: Sequence[TimedStop]) -> None:
        """For a van that has not left. With no stops it has no work."""
        assert self.committed == 0
        self._stops = tuple(stops)
        self._held = None
        self._check()

    def plan_after(self, index: int, here: TimedStop, rest: Sequence[TimedStop]) -> None:
        """`here` is stop number `index`, with its new departure. It may turn from an end to a reload, or back."""
        assert index >= self.committed
        self._stops = (*self._stops[:index], here, *rest)
        self._held = None
        self._check()

    def end_after(self, index: int) -> None:
        """It can go no further than that stop."""
        here = self._stops[index]
        end = TimedStop.passing(self._stops[-1].id, "end", here.place, here.finish, here.level_on_leaving, here.load)
        self.plan_after(index, leaving_at(here, here.finish), [end])
        self._held = index

    def hold(self, index: int) -> None:
        """Leave it to the next plan when, and for where, the van leaves this stop."""
        index = max(index, self.committed)
        if index < len(self._stops) - 1 and (self._held is None or index < self._held):
            self._held = index

    def retime(self, index: int, stops: Sequence[TimedStop]) -> None:
        """New times and levels for the stops from number `index` on."""
        after = index + len(stops)
        assert index >= self._done
        assert [*map(key, stops)] == [*map(key, self._stops[index:after])]
        self._stops = (*self._stops[:index], *stops, *self._stops[after:])
        self._check()

    def remove(self, names: Collection[str]) -> None:
        """These orders are no longer its work. It must not be on its way to one."""
        first = self.committed + 1
        doomed = [k for k in range(first, len(self._stops)) if is_visit(self._stops[k]) and self._stops[k].id in names]
        if doomed:
            self._stops = tuple(stop for index, stop in enumerate(self._stops) if index not in doomed)
            self.hold(doomed[0] - 1)
        self.leave_behind(names)

    def leave_behind(self, names: Collection[str]) -> None:
        """It does not load these goods, unless it has already."""
        for index in range(self._confirmed + self._gone, len(self._stops)):
            if any(name in names for name in self._stops[index].loaded):
                self._set(index, loaded=_without(self._stops[index].loaded, names))
        self._check()

    def make_next(self, stop: TimedStop) -> None:
        """Put a stop first among those ahead, moving it if it is there already. After an end, nothing is ahead."""
        rest = list(self.ahead)
        if (index := self.find(key(stop), self._done + 1)) is not None:
            del rest[index - self._done - 1]
        if stop.kind == "end":
            rest = []
        self._stops = (*self._stops[: self._done + 1], stop, *rest)
        if self._phase == "there":
            self._phase = "driving"
        self._held = self._done + 1 if rest else None
        self._check()

    def join(self, index: int) -> None:
        """Make one stop of two in a row at one charger or depot. Both are finished, or neither is."""
        first, second = self._stops[index : index + 2]
        assert (index + 1 <= self._confirmed) or index > self._done
        self._stops = (*self._stops[:index], joined(first, second), *self._stops[index + 2 :])
        if index < self._confirmed:
            self._cargo = _without(self._cargo, first.loaded) if not self._gone else self._cargo
            self._confirmed -= 1
            self._done -= 1
        if self._held is not None and self._held > index:
            self._held -= 1
        self._check()

    # The van moves.

    def set_off(self, at: float, evidence: Evidence, loaded: Sequence[str] | None = None) -> None:
        """`loaded` is what it took on here, if that is not what the plan now says."""
        here = self.here
        if here.kind == "start":
            here = replace(leaving_at(here, at), evidence=evidence)
        else:
            at = max(at, here.arrive)
            here = replace(here, start=min(here.start, at), finish=min(here.finish, at), depart=at)
        if loaded is not None:
            here = replace(here, loaded=tuple(loaded))
        self._put(self._done, here)
        if here.kind == "break":
            self._make_room_for(self._done)
        self._phase = "driving"
        if self._held is not None:
            self._held = None if self.next.kind == "end" else max(self._held, self._done + 1)
        if evidence != "assumed":
            self._note_departure()
        self._check()

    def arrive(self) -> None:
        assert self._phase != "parked"
        self._phase = "there"

    def pass_by(self) -> None:
        """It came near its next stop, and has not stayed."""
        assert self._phase == "there"
        self._phase = "driving"

    def stay(self) -> None:
        """It has not left its last finished stop after all."""
        if self.seen_to_leave:
            self._cargo = _without(self._cargo, self.here.loaded)
            self._gone = False
        if self._done == 0:
            self._set(0, evidence=None)
        self._phase = "parked"
        self._check()

    def finish(self, stop: TimedStop, orders: OrderBook) -> None:
        """The next stop, as it really went. Earlier stops give way where their times would overlap with it."""
        assert self._phase != "parked"
        assert key(stop) == key(self.next)
        self._done += 1
        self._phase = "parked"
        self._put(self._done, stop)
        self._make_room_for(self._done)
        if stop.evidence != "assumed":
            self._note_departure()
            self._cargo = self._carried(self._cargo, self._confirmed, self._done, orders)
            self._confirmed = self._done
            self._gone = False
        self._check()

    def turn_off(self, waypoint: TimedStop, orders: OrderBook) -> None:
        """End the present leg at a waypoint. The stop that it was for is open again."""
        self._stops = (*self._stops[: self._done + 1], waypoint, *self.ahead)
        self._held = self._done + 1
        self.finish(waypoint, orders)

    # Conclusions are revised.

    def take_back_assumed(self, keep: int = 0) -> None:
        """Assumed stops after number `keep` are open again, and the van is where the evidence last put it."""
        keep = max(keep, self._confirmed)
        if keep < self._done:
            taken = [replace(stop, evidence=None) for stop in self._stops[keep + 1 : self._done + 1]]
            kept = [stop for stop in taken if not is_waypoint(stop)]
            self._stops = (*self._stops[: keep + 1], *kept, *self.ahead)
            if self._held is not None or len(kept) < len(taken):
                self._held = keep + 1 if keep + 2 < len(self._stops) else None
            self._done = keep
            self._phase = "driving"
        if self._stops and not self._gone and self._done == self._confirmed:
            self.stay()
        self._check()

    def take_back_turns(self, since: float) -> bool:
        """It did not turn off after that time: it was still on its way. False if it was not thought to have."""
        done = self._done
        while self._done == self._confirmed > 0 and self._turned_off_after(since):
            self._stops = (*self._stops[: self._done], *self.ahead)
            self._done = self._confirmed = self._done - 1
            self._phase = "driving"
            self._gone = True
            self._held = self._done + 1 if len(self.ahead) > 1 else None
        self._check()
        return self._done < done

    def correct(self, index: int, stop: TimedStop, orders: OrderBook) -> None:
        """Better evidence for a confirmed stop. If it says that the stop failed, the goods have stayed put."""
        assert 0 < index <= self._confirmed
        old = self._stops[index]
        self._put(index, stop)
        if is_visit(stop) and stop.failed != old.failed:
            self._follow_goods(index, orders, handled=not stop.failed)
        self._check()

    def reopen(self, index: int, orders: OrderBook) -> None:
        """The van did not serve that finished stop. Only the fact that it came by remains."""
        stop = self._stops[index]
        if index <= self._confirmed and not stop.failed:
            self._follow_goods(index, orders, handled=False)
        blank = TimedStop.passing(WAYPOINT, "break", stop.place, stop.arrive, stop.battery, self._stops[index - 1].load)
        self._put(index, replace(blank, finish=stop.finish, depart=stop.depart, distance=stop.distance))
        self._set(index, evidence=stop.evidence)
        self._check()

    def hand_over(self, name: str) -> None:
        """Another van turns out to have had these goods."""
        self._cargo = _without(self._cargo, [name])
        for index, stop in enumerate(self._stops):
            if name in stop.loaded:
                self._set(index, loaded=_without(stop.loaded, [name]))

    def shift_times(self, by: float) -> None:
        self._stops = tuple(
            replace(s, arrive=s.arrive + by, start=s.start + by, finish=s.finish + by, depart=s.depart + by)
            for s in self._stops
        )

    # Inside.

    def _put(self, index: int, stop: TimedStop) -> None:
        self._stops = (*self._stops[:index], stop, *self._stops[index + 1 :])

    def _set(self, index: int, **fields: object) -> None:
        self._put(index, replace(self._stops[index], **fields))

    def _turned_off_after(self, at: float) -> bool:
        here = self.here
        before = self._stops[self._done - 1]
        return is_waypoint(here) and here.arrive > at and not here.loaded and before.evidence != "assumed"

    def _note_departure(self) -> None:
        self._gone = True
        self._cargo = _with(self._cargo, self._stops[self._confirmed].loaded)
        if self._stops[0].evidence is None:
            self._set(0, evidence="assumed")

    def _make_room_for(self, index: int) -> None:
        stop = self._stops[index]
        # A break may begin while the van still charges.
        at = stop.finish if stop.kind == "break" else stop.arrive
        for position in reversed(range(index)):
            earlier = self._stops[position]
            if earlier.depart <= at:
                break
            times = {name: min(at, getattr(earlier, name)) for name in ("arrive", "start", "finish", "depart")}
            self._set(position, **times)

    def _carried(self, cargo: tuple[str, ...], first: int, last: int, orders: OrderBook) -> tuple[str, ...]:
        """From the cargo on finishing stop `first` to that on finishing stop `last`. Loading happens on leaving."""
        for index in range(first + 1, last + 1):
            stop = self._stops[index]
            cargo = _with(cargo, self._stops[index - 1].loaded)
            if is_visit(stop) and not stop.failed:
                cargo = _with(cargo, [stop.id]) if _picks_up(stop, orders) else _without(cargo, [stop.id])
            elif stop.kind in ("reload", "end"):
                cargo = tuple(name for name in cargo if self._keeps(name, index, orders))
        return cargo

    def _keeps(self, name: str, depot: int, orders: OrderBook) -> bool:
        """Whether those goods stay on board at that depot stop."""
        record = orders[name]
        if record.cancelled:
            return False
        if record.order.kind == "pickup":
            return record.order.drop is not None
        failed = any(stop.failed and stop.id == name for stop in self._stops[:depot])
        back_where_loaded = self.is_homecoming(depot) and self._stops[depot].place == self._stops[0].place
        return not (failed or back_where_loaded)

    def _follow_goods(self, index: int, orders: OrderBook, handled: bool) -> None:
        stop = self._stops[index]
        on_board = handled == _picks_up(stop, orders)
        depots = (k for k in range(index + 1, self._confirmed + 1) if self._stops[k].kind in ("reload", "end"))
        if on_board and all(self._keeps(stop.id, depot, orders) for depot in depots):
            self._cargo = _with(self._cargo, [stop.id])
        else:
            self._cargo = _without(self._cargo, [stop.id])

    def _check(self) -> None:
        stops, done = self._stops, self._done
        if not stops:
            assert (self.committed, self._cargo, self._gone) == (0, (), False), "a van with no stops has moved"
            return
        ends = [(index, stop.kind) for index, stop in enumerate(stops) if stop.kind in ("start", "end")]
        assert ends == [(0, "start"), (len(stops) - 1, "end")], "a route runs from one start to one end"
        assert 0 <= self._confirmed <= done <= self.committed < len(stops), "the cursors are out of order"
        assert self._held is None or self.committed <= self._held < len(stops) - 1, "it is held at a stop behind it"
        assert not (self._gone and self.committed == self._confirmed), "it has both left and not left"
        assert all(stop.evidence for stop in stops[1 : done + 1]), "a finished stop has no evidence"
        assert not any(stop.evidence for stop in stops[done + 1 :]), "a stop ahead has evidence"
        assert all(stop.evidence == "assumed" for stop in stops[self._confirmed + 1 : done + 1]), "evidence is lost"
        visits = [key(stop) for stop in stops if is_visit(stop)]
        assert len(visits) == len(set(visits)), "a stop is in the route twice"


def _picks_up(stop: TimedStop, orders: OrderBook) -> bool:
    return stop.kind == "order" and orders[stop.id].order.kind == "pickup"


def _with(cargo: tuple[str, ...], names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*cargo, *names))) if names else cargo


def _without(cargo: tuple[str, ...], names: Collection[str]) -> tuple[str, ...]:
    return tuple(name for name in cargo if name not in names)
