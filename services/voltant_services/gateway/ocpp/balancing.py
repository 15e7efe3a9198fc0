"""Which limits each connector should be sent next. It has no clock and no sockets."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from math import ceil, inf
from typing import NamedTuple

from voltant.model.problem import Charger
from voltant_services.gateway.ocpp import limits
from voltant_services.gateway.ocpp.limits import Rating, Steps
from voltant_services.gateway.ocpp.outlets import Lease, Outlet

PlugKey = tuple[str, int]
_RENEWALS = 4  # in the length of a lease


class Booking(NamedTuple):
    """A session of the schedule."""

    opens: float
    closes: float
    power: Steps


Bookings = Mapping[PlugKey, Sequence[Booking]]


class Order(NamedTuple):
    """Either of them is for the outlet to take."""

    outlet: Outlet
    default: Steps | None = None
    lease: Lease | None = None


def next_orders(
    outlets: Sequence[Outlet],
    chargers: Collection[Charger],
    bookings: Bookings | None,
    reachable: Collection[str],
    now: float,
    lease_seconds: float,
) -> list[Order]:
    """Without `bookings` there is no schedule to follow, so leases are left to end."""
    renewal = lease_seconds / _RENEWALS
    ends = ceil(ceil((now + lease_seconds - renewal) / renewal) * renewal)
    groups: dict[object, list[Outlet]] = defaultdict(list)
    for outlet in outlets:
        groups[outlet.charger.site if outlet.charger.site_limit < inf else outlet].append(outlet)
    orders = []
    for group in groups.values():
        site = _Site(group, chargers, now, ends)
        own = [outlet for outlet in group if outlet.station in reachable]
        lacking = [outlet for outlet in own if outlet.sent_default != site.defaults[outlet]]
        orders += [Order(outlet, default=site.defaults[outlet]) for outlet in lacking]
        if bookings is not None:
            orders += site.leases([outlet for outlet in own if outlet not in lacking], bookings)
    return orders


class _Site:
    def __init__(self, outlets: Sequence[Outlet], chargers: Collection[Charger], now: float, ends: float) -> None:
        first = outlets[0].charger
        self._outlets = outlets
        self._limit = first.site_limit
        self._now = float(int(now))
        self._ends = ends
        ratings: dict[object, Rating] = {outlet: outlet.rating for outlet in outlets}
        connected = {(outlet.charger.id, outlet.plug) for outlet in outlets}
        # The site's plugs that no station stands for keep a share, and what the schedule gives them.
        self._others = []
        for charger in chargers if self._limit < inf else ():
            for plug in range(1, (charger.plugs or 1) + 1) if charger.site == first.site else ():
                if (charger.id, plug) not in connected:
                    self._others.append((charger.id, plug))
                    ratings[charger.id, plug] = Rating(charger.power, 0.0)
        self.defaults = limits.safe_defaults(ratings, self._limit)

    def leases(self, outlets: Sequence[Outlet], bookings: Bookings) -> list[Order]:
        keys = [*self._others, *((outlet.charger.id, outlet.plug) for outlet in self._outlets)]
        scheduled = [booking.power for key in keys for booking in bookings.get(key, ())]
        held: dict[object, Steps] = {outlet: self._held(outlet) for outlet in self._outlets}
        moments = limits.moments_of([*scheduled, *held.values()], self._now, self._ends)
        for key in self._others:
            held[key] = limits.steps_of((at, _booked(bookings, key, at) or 0.0) for at in moments)
        powers = {at: self._wanted_at(bookings, at) for at in moments}
        wanted: dict[object, Steps] = {
            outlet: tuple((at, powers[at].get(outlet, 0.0)) for at in moments) for outlet in outlets
        }
        given = limits.next_limits(wanted, held, self._limit, moments)
        leases = ((outlet, Lease(given[outlet], self._ends)) for outlet in outlets)
        return [Order(outlet, lease=lease) for outlet, lease in leases if _is_news(outlet, lease, moments)]

    def _held(self, outlet: Outlet) -> Steps:
        profiles = outlet.profiles
        if profiles.refuses:
            return limits.steady(outlet.rating.most)
        default = limits.repeated(profiles.default or self.defaults[outlet], self._now, self._ends)
        if profiles.lease is None or profiles.lease.ends <= self._now:
            return default
        return limits.followed_by(profiles.lease.steps, profiles.lease.ends, default)

    def _wanted_at(self, bookings: Bookings, at: float) -> dict[Outlet, float]:
        """A plug that is in use outside the schedule, as by a route's charging stop, shares what that leaves."""
        powers = {}
        unbooked = {}
        for outlet in self._outlets:
            power = _booked(bookings, (outlet.charger.id, outlet.plug), at)
            if power is not None:
                powers[outlet] = min(power, outlet.rating.most)
            elif outlet.is_occupied or self._limit == inf:
                unbooked[outlet] = outlet.rating
        left = self._limit - sum(powers.values()) - sum(_booked(bookings, key, at) or 0.0 for key in self._others)
        return powers | limits.shared(left, unbooked)


def _booked(bookings: Bookings, key: PlugKey, at: float) -> float | None:
    booking = next((one for one in bookings.get(key, ()) if one.opens <= at < one.closes), None)
    return limits.value_at(booking.power, at) if booking else None


def _is_news(outlet: Outlet, lease: Lease, moments: Sequence[float]) -> bool:
    sent = outlet.sent_lease
    if sent is None or sent.ends != lease.ends:
        return True
    return any(abs(limits.value_at(sent.steps, at) - limits.value_at(lease.steps, at)) > 0.01 for at in moments)


def offer(order: Order, now: float) -> None:
    """Call it before the order is sent. From then on the outlet may be following either its old limits or the new."""
    profiles = order.outlet.profiles
    if order.default:
        profiles.default = limits.higher_of(profiles.default or order.default, order.default, 0.0)
    if order.lease:
        ends = max(order.lease.ends, profiles.lease.ends if profiles.lease else now)
        default = limits.repeated(profiles.default or limits.steady(0.0), now, ends)
        old = limits.followed_by(profiles.lease.steps, profiles.lease.ends, default) if profiles.lease else default
        new = limits.followed_by(order.lease.steps, order.lease.ends, default)
        profiles.lease = Lease(limits.higher_of(old, new, float(int(now))), ends)


def confirm(order: Order, accepted: bool) -> None:
    outlet = order.outlet
    if order.default:
        outlet.profiles.refuses = not accepted
    if order.default and accepted:
        outlet.sent_default = outlet.profiles.default = order.default
    if order.lease and accepted:
        outlet.sent_lease = outlet.profiles.lease = order.lease
