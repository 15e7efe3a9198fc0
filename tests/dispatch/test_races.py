"""Plans and readings come late, twice, out of order or never. No stop may be lost or served twice."""

import heapq
from collections import deque
from itertools import count
from random import Random

import msgspec
import pytest

from tests.support.dispatching import BRIEF, OPTIONS, Desk, benchmark, clock, order, scenario, van
from voltant.dispatch.candidate import Candidate, check
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import Event, OrderCancelled, OrderPinned, OrderPlaced
from voltant.dispatch.fleet import SimulatedFleet
from voltant.dispatch.policy import Policy
from voltant.errors import InputError
from voltant.model.evaluate import evaluate

POLICY = Policy(ticks=24, min_saving=0)


def play(problem, seed, *, delay, loss, restarts=0.0):
    """Delays are in 480ths of the day. The dispatcher allows for far less. Returns the fleet and the causes seen."""
    random, beat, numbers = Random(seed), problem.horizon.closes / 480, count()
    dispatcher, fleet = Dispatcher(problem, OPTIONS, POLICY, latency=beat), SimulatedFleet(problem)
    coming = deque(sorted((order for order in problem.orders if order.release), key=lambda order: order.release))
    in_flight, causes, newest = [], set(), None

    def post(messages, now):
        for message in messages:
            for _ in range(0 if random.random() < loss else random.choice([1, 1, 2])):
                sent = msgspec.msgpack.encode(message)
                kind = Candidate if isinstance(message, Candidate) else Event
                heapq.heappush(in_flight, (now + beat * random.uniform(0, delay), next(numbers), sent, kind))

    for step in range(490):
        now = step * beat
        if random.random() < restarts:
            dispatcher = Dispatcher(problem, OPTIONS, POLICY, latency=beat, saved=dispatcher.save())
            fleet = SimulatedFleet(problem, saved=fleet.save())
        post(fleet.advance(now), now)
        if step % 4 == 0:
            post([*fleet.report(now), *filter(None, [newest])], now)
        while coming and coming[0].release <= now:
            dispatcher.handle(OrderPlaced(coming.popleft()), now)
        while in_flight and in_flight[0][0] <= now:
            *_, sent, kind = heapq.heappop(in_flight)
            message = msgspec.msgpack.decode(sent, type=kind)
            if kind is Candidate:
                post(fleet.follow(message, now), now)
            else:
                dispatcher.handle(message, now)
        if now + 2 * beat >= dispatcher.next_tick:
            dispatcher.search(BRIEF)
        if candidate := dispatcher.step(now):
            assert check(problem, candidate) == []
            causes.update(cause.kind for cause in candidate.causes)
            post([newest := candidate], now)
    assert fleet.finished(now)
    return fleet, causes


@pytest.mark.parametrize(("seed", "delay", "loss", "restarts"), [(0, 6, 0, 0), (1, 8, 0.5, 0), (4, 8, 0.2, 0.02)])
def test_a_bad_network_loses_no_stop_and_doubles_none(tmp_path, seed, delay, loss, restarts):
    problem = benchmark(tmp_path, 25, seed, charging="partial" if seed % 2 else "full")
    fleet, causes = play(problem, seed, delay=delay, loss=loss, restarts=restarts)
    assert "missed_plan" in causes
    assert evaluate(problem, fleet.driven()).faults == []
    # An order may be missed for lack of time, but never without the dispatcher saying so.
    assert all("when the day was recorded" not in entry.detail for entry in fleet.driven().unserved)
    assert len(fleet.driven().unserved) <= 3


def two_vans():
    problem = scenario(
        [order("near", 10, window=(30, 300)), order("far", 90, window=(30, 300))], [van(), van("B", east=100)]
    )
    problem = scenario(
        [msgspec.structs.replace(o, vehicle=v) for o, v in zip(problem.orders, "AB", strict=True)], problem.vehicles
    )
    dispatcher, fleet = Dispatcher(problem, OPTIONS), SimulatedFleet(problem)
    fleet.follow(dispatcher.step(clock(0)), clock(0))
    return dispatcher, fleet


def test_a_plan_that_comes_after_the_van_has_left_is_refused_by_both_vans():
    dispatcher, fleet = two_vans()
    dispatcher.handle(OrderPinned("near", "B"), clock(19))
    late = dispatcher.step(clock(19))
    readings = fleet.follow(late, clock(21))
    assert {reading.vehicle: reading.progress.refusals for reading in readings} == {"A": 1, "B": 1}
    for reading in readings:
        dispatcher.handle(reading, clock(21))
    mended = dispatcher.step(clock(21))
    assert {course.vehicle.id: course.route.order_ids for course in mended.courses} == {"A": ["near"], "B": ["far"]}


def test_a_van_on_its_way_to_a_cancelled_order_turns_off():
    dispatcher, fleet = two_vans()
    for reading in fleet.advance(clock(24)):
        dispatcher.handle(reading, clock(24))
    dispatcher.handle(OrderCancelled("near"), clock(24))
    fleet.follow(dispatcher.step(clock(24)), clock(24))
    fleet.advance(clock(500))
    route = fleet.driven().routes[0]
    assert (route.order_ids, route.distance) == ([], pytest.approx(8))


def test_saved_state_of_another_format_is_refused():
    dispatcher, _ = two_vans()
    for saved, cause in [(msgspec.msgpack.encode((99, {})), "format 99"), (dispatcher.save()[:-9], "cannot be read")]:
        with pytest.raises(InputError, match=cause):
            Dispatcher(dispatcher.known_problem(), OPTIONS, saved=saved)


def test_a_tick_waits_a_moment_for_the_search_to_see_a_new_order_but_not_for_a_flood():
    desk = Desk(scenario([order("a", 10, window=(200, 300))], [van()]))
    dispatcher, minute = desk.dispatcher, 1 / 60
    dispatcher.latency = minute
    assert dispatcher.due == pytest.approx(clock(4))
    for at_minute, due in ((1, 4), (3.5, 5), (4.9, 6.4), (6.3, 7.5), (7.4, 7.5)):
        desk.send(at_minute, OrderPlaced(order(f"at {at_minute}", 11, window=(200, 300))))
        desk.step(at_minute)
        assert (dispatcher.ticks, dispatcher.due) == (1, pytest.approx(clock(due)))
    desk.step(7.6)
    assert dispatcher.ticks == 2
