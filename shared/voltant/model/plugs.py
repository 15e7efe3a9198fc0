"""Who holds a charger's plugs, and when one is free."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from voltant.model.plan import TimedStop
from voltant.model.problem import Charger, Window
from voltant.model.schedule import TOLERANCE


def sessions(stops: Iterable[TimedStop]) -> dict[str, list[Window]]:
    """For each charger, the times at which these stops hold one of its plugs."""
    held = defaultdict(list)
    for stop in stops:
        if stop.kind == "charger":
            held[stop.id].append(Window(stop.start, stop.finish))
    return dict(held)


def most_in_use(held: Sequence[Window], session: Window) -> int:
    """The most of the `held` plugs that are in use at any one moment of the session."""
    moments = [session.opens, *(other.opens for other in held if other.opens > session.opens)]
    inside = (at + TOLERANCE for at in moments if at < session.closes - 2 * TOLERANCE)
    return max((sum(other.opens <= at < other.closes - TOLERANCE for other in held) for at in inside), default=0)


def has_free_plug(charger: Charger, others: Sequence[Window], session: Window) -> bool:
    """Throughout the session, beside the charger's own bookings and these other sessions."""
    return charger.plugs is None or most_in_use([*charger.booked, *others], session) < charger.plugs


def first_free(charger: Charger, others: Sequence[Window], ready: float, length: float) -> float:
    """The first moment from `ready` on at which a plug stays free for that long. The charger must have a plug."""
    endings = sorted(other.closes for other in (*charger.booked, *others) if other.closes > ready)
    return next(at for at in (ready, *endings) if has_free_plug(charger, others, Window(at, at + length)))
