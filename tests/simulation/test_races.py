"""Plans and readings come late, twice, out of order or never. No stop may be lost or served twice."""

import heapq
from collections import defaultdict, deque
from contextlib import suppress
from itertools import count
from random import Random

import msgspec
import pytest

from tests.support.dispatching import BRIEF, OPTIONS, Office, benchmark, clock, order, scenario, van
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import OrderCancelled, OrderPinned, OrderPlaced
from voltant.dispatch.output.messages import FleetWriter, plan_message
from voltant.dispatch.output.plan import check
from voltant.dispatch.output.record import day_record
from voltant.dispatch.policy import Policy
from voltant.dispatch.translate import to_event
from voltant.errors import InputError
from voltant.model.check import evaluate
from voltant.simulation.fleet import SimulatedFleet
from voltant.wire.codec import convert, encode
from voltant.wire.outbound import SearchProgress

POLICY = Policy(ticks=24, min_saving=0)


def fleet_message(dispatcher, now):
    return msgspec.msgpack.decode(
        encode(FleetWriter(dispatcher.day.base).write(dispatcher.view(now), 1, SearchProgress()))
    )


def tell(dispatcher, messages, now):
    for topic, body, _ in messages:
        with suppress(InputError):
            dispatcher.handle(to_event(convert(topic, body), dispatcher.day, now), now)


def play(problem, seed, *, delay, loss, restarts=0.0):
    """Delays are in 480ths of the day. The dispatcher allows for far less. Returns both sides, and the causes seen."""
    random, beat, numbers = Random(seed), problem.horizon.closes / 480, count()
    dispatcher, fleet = (
        Dispatcher(problem, OPTIONS, POLICY, latency=beat),
        SimulatedFleet(problem, exact_interval=4 * beat),
    )
    coming = deque(sorted((order for order in problem.orders if order.release), key=lambda order: order.release))
    in_flight, causes, newest, last_report = [], set(), None, defaultdict(float)

    def post(message, at):
        heapq.heappush(in_flight, (at, next(numbers), message))

    def speak(messages, now):
        """A van's reports come in sequence, since it resends each until it is acknowledged. Any may come again."""
        for message in messages:
            name = message.body["vehicle"]
            last_report[name] = max(last_report[name], now + beat * random.uniform(0, delay / 2))
            if message.acknowledged or random.random() >= loss:
                post(message, last_report[name])
            if random.random() < 0.2:
                post(message, last_report[name] + beat * random.uniform(0, delay))

    def publish(now):
        if random.random() >= loss:
            post(newest, now + beat * random.uniform(0, delay))

    for step in range(500):
        now = step * beat
        if random.random() < restarts:
            dispatcher = Dispatcher(problem, OPTIONS, POLICY, latency=beat, saved=dispatcher.save())
            dispatcher.search(BRIEF)  # or its first re-plan would search by the clock, and no two runs be alike
            fleet = SimulatedFleet(problem, saved=fleet.save(), exact_interval=4 * beat)
        speak(fleet.advance(now), now)
        if step % 4 == 0:
            speak(fleet.hear_fleet(fleet_message(dispatcher, now), now), now)
            if newest:
                publish(now)
        while coming and coming[0].release <= now:
            dispatcher.handle(OrderPlaced(coming.popleft()), now)
        while in_flight and in_flight[0][0] <= now:
            if isinstance(message := heapq.heappop(in_flight)[2], dict):
                speak(fleet.hear_plan(message, now), now)
            else:
                tell(dispatcher, [message], now)
        if now + 2 * beat >= dispatcher.next_tick:
            dispatcher.search(BRIEF)
        if candidate := dispatcher.step(now):
            assert check(problem, candidate) == []
            causes.update(cause.kind for cause in candidate.causes)
            newest = plan_message(problem, candidate, candidate.serial, 0)
            publish(now)
    assert fleet.finished(now)
    return dispatcher, fleet, causes


@pytest.mark.parametrize(("seed", "delay", "loss", "restarts"), [(0, 6, 0, 0), (1, 8, 0.5, 0), (4, 8, 0.2, 0.02)])
def test_a_bad_network_loses_no_stop_and_doubles_none(tmp_path, seed, delay, loss, restarts):
    problem = benchmark(tmp_path, 25, seed, charging="partial" if seed % 2 else "full")
    # Whether a plan changes just as a van leaves depends on the search, so days are played until it has happened.
    for network in range(seed, seed + 8):
        dispatcher, fleet, causes = play(problem, network, delay=delay, loss=loss, restarts=restarts)
        assert_no_stop_is_lost_or_doubled(problem, dispatcher, fleet)
        if ("resumed" if restarts else "missed_plan") in causes:
            return
    pytest.fail(f"no day had the trouble that this test is about, only {causes}")


def assert_no_stop_is_lost_or_doubled(problem, dispatcher, fleet):
    record = day_record(dispatcher.day).plan
    assert evaluate(problem, record).faults == []
    driven = [{route.vehicle: route.order_ids for route in routes} for routes in (record.routes, fleet.driven())]
    assert driven[0] == driven[1]
    # An order may be missed for lack of time, but never without the dispatcher saying so.
    assert all("when the day was recorded" not in entry.detail for entry in record.unserved)
    assert len(record.unserved) <= 3


class TwoVans:
    def __init__(self):
        orders = [order("near", 10, window=(30, 300), vehicle="A"), order("far", 90, window=(30, 300), vehicle="B")]
        problem = scenario(orders, [van(), van("B", east=100)])
        self.dispatcher, self.fleet = Dispatcher(problem, OPTIONS), SimulatedFleet(problem)
        self.fleet.hear_fleet(fleet_message(self.dispatcher, clock(0)), clock(0))
        self.publish(self.dispatcher.step(clock(0)), 0)

    def publish(self, candidate, minutes):
        plan = plan_message(self.dispatcher.day.base, candidate, candidate.serial, 0)
        tell(self.dispatcher, self.fleet.hear_plan(plan, clock(minutes)), clock(minutes))

    def drive(self, minutes):
        tell(self.dispatcher, self.fleet.advance(clock(minutes)), clock(minutes))


def test_a_van_that_left_before_the_plan_came_keeps_its_stop_and_no_other_goes_there():
    day = TwoVans()
    day.dispatcher.handle(OrderPinned("near", "B"), clock(19))
    day.publish(day.dispatcher.step(clock(19)), 21)
    repaired = day.dispatcher.step(clock(21))
    assert "missed_plan" in [cause.kind for cause in repaired.causes]
    assert {course.vehicle.id: course.route.order_ids for course in repaired.courses} == {"A": ["near"], "B": ["far"]}


def test_a_van_on_its_way_to_a_cancelled_order_turns_off():
    day = TwoVans()
    day.drive(24)
    day.dispatcher.handle(OrderCancelled("near"), clock(24))
    day.publish(day.dispatcher.step(clock(24)), 24)
    day.drive(500)
    for route in (day.fleet.driven()[0], day_record(day.dispatcher.day).plan.routes[0]):
        assert (route.order_ids, route.distance) == ([], pytest.approx(8))


def test_saved_state_of_another_format_is_refused():
    dispatcher = TwoVans().dispatcher
    for saved, cause in [(msgspec.msgpack.encode((99, {})), "format 99"), (dispatcher.save()[:-9], "cannot be read")]:
        with pytest.raises(InputError, match=cause):
            Dispatcher(dispatcher.day.base, OPTIONS, saved=saved)


def test_a_tick_waits_a_moment_for_the_search_to_see_a_new_order_but_not_for_a_flood():
    office = Office(scenario([order("a", 10, window=(200, 300))], [van()]))
    dispatcher, minute = office.dispatcher, 1 / 60
    dispatcher.latency = minute
    assert dispatcher.due == pytest.approx(clock(4))
    for at_minute, due in ((1, 4), (3.5, 5), (4.9, 6.4), (6.3, 7.5), (7.4, 7.5)):
        office.send(at_minute, OrderPlaced(order(f"at {at_minute}", 11, window=(200, 300))))
        office.step(at_minute)
        assert (dispatcher.ticks, dispatcher.due) == (1, pytest.approx(clock(due)))
    office.step(7.6)
    assert dispatcher.ticks == 2
