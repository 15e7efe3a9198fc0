"""What the next routes need of a night that cannot fill every van."""

from datetime import timedelta

from voltant.dispatch.office.later_days import day_on
from voltant.dispatch.planning.residual import residual_problem
from voltant.dispatch.state.day import Day
from voltant.model.days import day_length
from voltant.night.morning import Needs, best_levels, needs_of, rough_plan, with_levels
from voltant.night.stays import Night

_ITERATIONS = 25  # the routes start from the plan in hand, and orders must not wait for this
_LEVEL_STEP = 5.0  # kWh by which a van's prospects must change before the routes are made again


class RouteNeeds:
    """Routes are made as if each van had the depot to itself. Those of the plan already make do with less."""

    def __init__(self) -> None:
        self._known: dict[bool, tuple[object, Needs]] = {}  # for today and for tomorrow: its basis, and its needs

    def of(self, day: Day, night: Night, now: float) -> Needs:
        assert day.base.calendar
        midnight = day_length(day.base.calendar)
        levels = best_levels(night)
        needs: Needs = {}
        for is_today in (True, False):
            own = {stay.vehicle: levels[stay.vehicle] for stay in night.stays if (stay.leaves < midnight) == is_today}
            basis = orders_in_view(day), {name: level // _LEVEL_STEP for name, level in own.items()}, day.date
            if own and self._known.get(is_today, (None,))[0] != basis:
                self._known[is_today] = basis, _route(day, own, now, is_today)
            if own:
                needs |= {name: need for name, need in self._known[is_today][1].items() if name in own}
        return needs


def orders_in_view(day: Day) -> object:
    """It changes when the open orders of today or a later day do, or who may serve them."""
    orders = [record.order for record in day.orders.values() if not record.cancelled]
    drafts = {when: dict(draft.locks) for when, draft in day.state.drafts.items()}
    return orders, [(van.record, van.days_off, van.lock) for van in day.vans.values()], drafts


def _route(day: Day, levels: dict[str, float], now: float, is_today: bool) -> Needs:
    if not is_today:
        assert day.date
        day = day_on(day, day.date + timedelta(days=1))
        now = day.span.opens
    residual = residual_problem(day, now, now)
    if not residual.problem.orders or not residual.problem.vehicles:
        return {}
    hoped = with_levels(residual.for_search(), levels)
    return needs_of(hoped, rough_plan(hoped, residual.routes, _ITERATIONS).routes)
