"""A message is stored before it is planned with, so one that broke the planning would break every restart too."""

import warnings
from random import Random

import msgspec
import pytest

from tests.support.live import write_fleet
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import Event
from voltant.dispatch.output.changes import describe
from voltant.dispatch.output.messages import FleetWriter, change_fields, plan_message
from voltant.dispatch.output.plan import check
from voltant.dispatch.translate import to_event
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.solver.options import Budget, SearchOptions
from voltant.wire.codec import convert, encode
from voltant.wire.outbound import SearchProgress

EXTREMES = [
    *(0, -1, 1, 1e-300, 0.5, 89.9, -180, 100, 1e6, 1e9, 1e14, 1e300, 2**63, True, None, "", "x", [], [1, 2]),
    *("00:00", "23:59", "0001-01-01T00:00", "1950-01-01T00:00", "8999-12-31T23:59", "delivery", "0:1e9 80:0"),
]
ORDER = "earliest latest service service_min load known_at kind priority skills late_cost vehicle"
VEHICLE = "shift_start shift_end battery_kwh kwh_per_100km capacity soc_pct reserve_pct max_charge_kw curve break_min"


def odd_message(random, day, number):
    place = {"lat": 52.51, "lon": 13.41} if day.calendar else {"x": 40, "y": 40}
    order_fields = [*ORDER.split(), *place, *(f"drop_{name}" for name in place)]
    order, vehicle = random.choice(day.orders).id, random.choice(day.vehicles[:3]).id
    topic, body, fields = random.choice(
        [
            ("request", {"id": f"new {number}", **place}, order_fields),
            ("amend", {"id": order}, order_fields),
            ("vehicle", {"id": vehicle}, [*VEHICLE.split(), *place]),
            ("telemetry", {"vehicle": vehicle, **place}, ["time", "soc_pct", *place]),
            ("telemetry", {"vehicle": vehicle, "done": order}, ["time", "soc_pct"]),
        ]
    )
    return topic, body | {random.choice(fields): random.choice(EXTREMES)}


def play(day, seed, messages):
    random, dispatcher, taken = Random(seed), Dispatcher(day, SearchOptions(threads=1)), 0
    last = dispatcher.step(0.0)
    for number in range(messages):
        now = day.horizon.closes * number / messages / 2
        topic, body = odd_message(random, day, number)
        print(topic, body)  # shown if it fails
        try:
            with warnings.catch_warnings(action="ignore"):
                event = to_event(convert(topic, body), dispatcher.day, now)
            dispatcher.handle(msgspec.msgpack.decode(encode(event), type=Event), now)
        except InputError:
            continue
        taken += 1
        if candidate := dispatcher.step(now):
            faults = check(day, candidate)
            assert not faults, faults
            encode(plan_message(day, candidate, 1, 1))
            if change := describe(day, last, candidate):
                encode(change_fields(day, change, 1, 1))
            last = candidate
        dispatcher.search(Budget(iterations=1))
        encode(FleetWriter(day).write(dispatcher.view(now), 1.0, SearchProgress()))
    Dispatcher(day, SearchOptions(threads=1), saved=dispatcher.save())
    return taken


@pytest.mark.parametrize("seed", range(2))
def test_extreme_values_are_refused_or_planned_with(tmp_path, benchmark, seed):
    for source in (benchmark, write_fleet(tmp_path / "fleet", orders=8)):
        assert play(load_problem(source), seed, 80) > 10
