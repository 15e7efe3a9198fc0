"""Seeded days that mix every rule and every kind of message, judged from the public messages alone.

The oracle keeps its own book of what was accepted, and shares no code with the dispatcher.
"""

import dataclasses
import sys
import traceback
import warnings
from collections import Counter
from datetime import datetime
from itertools import pairwise
from math import inf
from random import Random

import msgspec
from msgspec.structs import replace

from tests.support.dispatching import OPTIONS, at, scenario
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.output.changes import describe
from voltant.dispatch.output.messages import FleetWriter, change_fields, plan_message
from voltant.dispatch.output.plan import check
from voltant.dispatch.output.record import day_record
from voltant.dispatch.policy import Policy
from voltant.dispatch.rollover import next_day
from voltant.dispatch.state.stored import pack
from voltant.dispatch.translate import to_event
from voltant.errors import InputError
from voltant.formats.plan_json import time_in, time_out
from voltant.formats.rows import order_to_row, vehicle_to_row
from voltant.model.problem import (
    Balance,
    Battery,
    Break,
    Charger,
    Costs,
    DriveLimit,
    Drop,
    Order,
    Reload,
    Vehicle,
    Window,
)
from voltant.solver.options import Budget
from voltant.wire.codec import convert, encode
from voltant.wire.outbound import SearchProgress

POLICY = Policy(ticks=12)
VISITS = ("order", "drop")


FURTHER = 10_000  # seeds from here on also have traffic and the further rules


class Dice(Random):
    def perhaps(self, share, value, otherwise=None):
        return value if self.random() < share else otherwise

    def place(self):
        return at(self.choice([0, 0.15, 3, 3.1, 6, 9, 14, -5]), self.choice([0, 0, 2, -4]))

    def order(self, name, now):
        opens = now + self.uniform(-1, 3)
        first = Window(opens, opens + self.uniform(0.3, 3))
        windows = self.choice([(first,), (first,), (Window(),), (first, Window(first.closes + 1, first.closes + 2))])
        kind = self.perhaps(0.35, "delivery", "pickup")
        drop = Drop(self.place(), self.perhaps(0.5, (Window(opens, opens + 5),), (Window(),)), 2 / 60)
        return Order(
            name,
            self.place(),
            windows,
            self.choice([0, 5, 15]) / 60,
            (self.randint(1, 3), self.randint(0, 1)),
            kind=kind,
            drop=self.perhaps(0.4 * (kind == "pickup"), drop),
            priority=self.perhaps(0.2, 1, 0),
            skills=self.perhaps(0.15, frozenset({"cold"}), frozenset()),
            late_cost=self.perhaps(0.15, 20),
        )

    def vehicle(self, name, opens):
        depot = self.perhaps(0.3, self.place(), at(0))
        curve = self.perhaps(0.4, ((0.5, 20),), ())
        battery = Battery(40, self.uniform(12, 40), 0.6, 4, self.perhaps(0.3, 0.02, 0), curve=curve)
        return Vehicle(
            name,
            depot,
            self.choice([depot, depot, depot, None, at(6)]),
            Window(opens, opens + self.choice([4, 6, 9])),
            (self.randint(3, 8), 3),
            self.perhaps(0.7, battery),
            self.perhaps(0.6, frozenset({"cold"}), frozenset()),
            self.perhaps(0.35, Break(0.5, Window(opens + 2, opens + 3))),
            self.perhaps(0.2, 3.5, inf),
            self.perhaps(0.4, Reload(depot, 0.1)),
            Costs(self.choice([0, 50]), 0.3, self.perhaps(0.4, 20, 0)),
        )

    def problem(self):
        opens = self.choice([8, 8, 8, 20])
        shifts = [opens, opens, self.choice([opens, opens, 2])]
        hours = self.perhaps(0.4, (Window(opens + 1, opens + 4),), (Window(),))
        chargers = [
            Charger("S", self.place(), 50, plugs=1, hours=hours, stop_time=self.perhaps(0.3, 0.05, 0), price=0.3),
            Charger("T", self.place(), 22, plugs=self.perhaps(0.5, 1)),
        ]
        return scenario(
            [self.order(f"o{number}", opens + 1) for number in range(self.randint(3, 8))],
            [self.vehicle(name, start) for name, start in zip("ABC", shifts, strict=True)],
            chargers,
            objective=self.perhaps(0.4, "money", "vehicles"),
            load_names=("weight", "pallets"),
        )

    def message(self, problem, plan, now):
        name, van = f"o{self.randrange(12)}", self.choice("AABBCD")
        route = next((route["stops"] for route in plan["routes"] if route["vehicle"] == van), [])
        stop = self.choice([*route[1:2] * 4, *route[:4], {"id": name, "kind": "order", **_position(self.place())}])
        kind = self.perhaps(0.4 * (stop["kind"] != "start"), {"stop": stop["kind"]}, {})
        when = self.choice([{}, {}, {"time": time_out(problem, now - self.choice([0, 0.02, 0.3]))}])
        said = {"vehicle": van, **when}
        there = {"lat": stop["lat"], "lon": stop["lon"]}
        row = order_to_row(problem, self.order(name, now))
        terms = vehicle_to_row(problem, self.vehicle(van, problem.vehicles[0].shift.opens + self.choice([0, 1])))
        return self.choice(
            [
                *[("telemetry", said | there)] * 8,
                *[("telemetry", said | _position(self.place()))] * 2,
                *[("telemetry", said)] * 2,
                *[("telemetry", said | kind | {"done": stop["id"]})] * 5,
                *[("telemetry", said | kind | {"heading": stop["id"]})] * 2,
                ("telemetry", said | kind | {"failed": stop["id"], "note": "shut"}),
                *[("telemetry", said | {"soc_pct": self.uniform(0, 100)})] * 2,
                ("telemetry", said | {"status": self.choice(["ok", "ok", "broken"])}),
                *[("request", row)] * 3,
                ("amend", {"id": name} | self._some_of(row)),
                ("amend", {"id": name, "vehicle": self.choice([van, None])}),
                ("cancel", {"id": name}),
                ("pin", {"id": name, "vehicle": self.choice([van, None])}),
                *[("reopen", {"id": self.choice([name, f"o{self.randrange(4)}"])})] * 2,
                ("charger", {"id": self.choice("ST"), "status": self.choice(["ok", "out"])}),
                ("vehicle", terms if van == "D" else {"id": van} | self._some_of(terms)),
            ]
        )

    def _some_of(self, row):
        groups = [("lat", "lon"), ("drop_lat", "drop_lon"), ("earliest", "latest"), ("shift_start", "shift_end")]
        groups += [(name,) for name in row if name != "id"]
        return {name: row.get(name) for name in self.choice([group for group in groups if group[0] in row])}


def _position(place):
    return {"lat": place.y, "lon": place.x}


class FurtherDice(Dice):
    def order(self, name, now):
        order = super().order(name, now)
        others = [f"o{number}" for number in range(int(name[1:]))]
        limited = self.perhaps(0.6 * bool(order.drop), self.choice([0.2, 0.5]), inf)
        return replace(
            order,
            after=self.perhaps(0.3 * bool(others), tuple(self.sample(others, min(len(others), 1))), ()),
            group=self.perhaps(0.3, self.choice("xy"), ""),
            setup=self.perhaps(0.4, 0.1, 0.0),
            longest_ride=limited,
            return_load=self.perhaps(0.5 * (order.kind == "delivery"), (self.randint(1, 3), 0), ()),
            prize=self.perhaps(0.2, self.choice([2, 30])),
        )

    def vehicle(self, name, opens):
        return replace(
            super().vehicle(name, opens),
            pace=self.choice([1, 1, 2]),
            service_factor=self.choice([1, 1, 2]),
            longest_distance=self.perhaps(0.4, self.choice([30, 60]), inf),
            most_stops=self.perhaps(0.3, self.randint(2, 5)),
            drive_limit=self.perhaps(0.5, DriveLimit(self.choice([0.2, 0.4]), self.choice([0.2, 0.6]))),
        )

    def problem(self):
        traffic = self.perhaps(0.6, ((8.5, 0.4), (10, 1.2), (21, 0.5)), ())
        balance = self.perhaps(0.4, Balance(self.choice(["stops", "time"])))
        return dataclasses.replace(super().problem(), traffic=traffic, balance=balance)


class Oracle:
    def __init__(self, orders):
        self.orders = set(orders)  # all that were accepted
        self.cancelled = set()
        self.finished = {}  # order -> the states that it may be in, since a driver's last clear word

    def accept(self, topic, body, fleet):
        name = body.get("id") or body.get("done") or body.get("failed")
        if topic == "request":
            self.orders.add(name)
        elif topic == "cancel":
            self.cancelled.add(name)
        shown = next((order for order in fleet["orders"] if order["id"] == name), None)
        if shown and topic == "telemetry" and "drop_lat" not in shown["row"] and "time" not in body:
            self.finished[name] = {"served", "failed", "cancelled"}
        elif topic in ("reopen", "amend", "cancel"):
            self.finished.pop(name, None)

    def judge(self, plan, fleet):
        states = {order["id"]: order for order in fleet["orders"]}
        assert states.keys() == self.orders, "an order was lost or invented"
        ahead = [(route["vehicle"], stop) for route in plan["routes"] for stop in route["stops"]]
        driven = [(van["id"], stop) for van in fleet["vehicles"] for stop in van["driven"]]
        assert all(stop.get("evidence") for _, stop in driven), "a driven stop has no evidence"
        unserved = Counter(entry["id"] for entry in plan["unserved"])
        for name, order in states.items():
            done, due = (
                [(van, s) for van, s in stops if s["id"] == name and s["kind"] in VISITS] for stops in (driven, ahead)
            )
            self._judge_order(name, order, done, due, unserved[name])
        broken = {van["id"] for van in fleet["vehicles"] if van["status"] == "broken"}
        for route in plan["routes"]:
            assert route["vehicle"] not in broken, "a broken van has a route"
            _judge_times(route["stops"])
        for van in fleet["vehicles"]:
            _judge_times(van["driven"])

    def _judge_order(self, name, order, done, due, unserved):
        whole = ["order", "drop"] if "drop_lat" in order["row"] else ["order"]
        kinds = [stop["kind"] for _, stop in done + due]
        failed = any(stop.get("failed") for _, stop in done)
        places = {
            "served": len(done) == len(whole) and not failed,
            "failed": failed and name not in self.cancelled,
            "planned": bool(due),
            "unserved": bool(unserved),
            "waiting": order["state"] == "waiting",
        }
        places["cancelled"] = name in self.cancelled and not places["served"]
        where = [place for place, holds in places.items() if holds]
        assert len(where) == 1 and unserved <= 1, f"{name} is in {where}"
        assert where[0] == {"next": "planned", "on_board": "planned"}.get(order["state"], order["state"]), name
        assert kinds == whole[: len(kinds)] and (not due or kinds == whole), f"{name} has the stops {kinds}"
        assert len({van for van, _ in done + due}) <= 1, f"{name} is on two vans"
        assert order["evidence"] == (done[-1][1]["evidence"] if done else None), name
        assert order["state"] in self.finished.get(name, [order["state"]]), f"the driver's word on {name} was lost"
        assert order["state"] != "on_board" or done, f"{name} is on board, and was never picked up"


def _judge_times(stops):
    def seconds(stop, field):
        return datetime.fromisoformat(stop[field]).timestamp()

    for before, stop in pairwise(stops):
        assert seconds(stop, "arrive") - 1 <= seconds(stop, "start") <= seconds(stop, "finish") + 1, stop
        reached = seconds(stop, "finish" if stop["kind"] == "break" else "arrive")
        assert seconds(before, "depart") <= reached + 1, (before, stop)


class RandomDay:
    def __init__(self, seed):
        self.dice = FurtherDice(seed) if seed >= FURTHER else Dice(seed)
        self.problem = self.dice.problem()
        self.now = self.problem.horizon.opens
        self.dispatcher = Dispatcher(self.problem, OPTIONS, POLICY)
        self.oracle = Oracle(self.problem.order_by_id)
        self.candidate = None
        self.taken = 0
        self.publish()

    def publish(self):
        problem = self.dispatcher.day.base
        candidate = self.dispatcher.step(self.now)
        self.fleet = msgspec.msgpack.decode(
            encode(FleetWriter(problem).write(self.dispatcher.view(self.now), 1, SearchProgress()))
        )
        if yesterday := self.dispatcher.yesterday:
            archived = set(self.dispatcher.day.state.archived)
            assert archived <= {order.id for order in day_record(yesterday).orders}
            self.oracle.orders -= archived
            self.dispatcher.yesterday = None
        if candidate:
            assert (faults := check(problem, candidate)) == [], faults
            if change := describe(problem, self.candidate, candidate):
                encode(change_fields(problem, change, 1, 1))
            self.candidate, self.plan = candidate, plan_message(problem, candidate, 1, 1)
            self.oracle.judge(self.plan, self.fleet)

    def send(self):
        day = self.dispatcher.day
        topic, body = self.dice.message(day.base, self.plan, self.now)
        if topic == "request" and body["id"] in day.state.archived:
            return
        try:
            event = to_event(convert(topic, body), day, self.now)
            self.dispatcher.validate(event, self.now)
        except InputError:
            return
        self.dispatcher.handle(event, self.now)  # having passed validation, it must not be refused
        self.oracle.accept(topic, body, self.fleet)
        self.taken += 1

    def go_on(self, rounds):
        for _ in range(rounds):
            self.now += self.dice.choice([0.005, 0.03, 0.1, 0.1, 0.3])
            for _ in range(self.dice.choice([1, 1, 3])):
                self.send()
            if self.dice.random() < 0.1 and not self.dispatcher.has_news(self.now):
                self.dispatcher.search(Budget(iterations=1))
            self.publish()
            if self.dice.random() < 0.03:
                self.dispatcher = Dispatcher(self.problem, OPTIONS, POLICY, saved=self.dispatcher.save())
                self.publish()

    def turn(self):
        self.now = max(self.now, 24)
        self.publish()
        record = day_record(self.dispatcher.day)
        closed = {order.id for order in record.orders if order.state in ("served", "cancelled")}
        moment = time_out(self.problem, self.now)
        self.problem, state, given_up = next_day(self.dispatcher.day, self.now)
        given_up = {entry.id for entry in given_up}
        assert closed | given_up | state.orders.keys() == self.oracle.orders, "an order was lost overnight"
        assert not given_up & (closed | state.orders.keys())
        cancelled = self.oracle.cancelled & state.orders.keys()
        self.oracle = Oracle(state.orders)
        self.oracle.cancelled = cancelled
        self.now, self.candidate = time_in(self.problem, moment), None
        self.dispatcher = Dispatcher(self.problem, OPTIONS, POLICY, saved=pack(state))
        self.publish()


def play_random_day(seed):
    """Returns how many messages were taken."""
    with warnings.catch_warnings(action="ignore"):
        day = RandomDay(seed)
        day.now = day.problem.vehicles[0].shift.opens
        day.go_on(30 if day.now > 12 else 55)
        day.turn()
        day.go_on(25 if day.problem.vehicles[0].shift.opens > 12 else 4)
    return day.taken


def play_many(play, things):
    """Play the seeds FIRST to LAST of the command line, and exit. `play` returns how many `things` its day took."""
    first, last = map(int, sys.argv[1:])
    failed = taken = 0
    for seed in range(first, last + 1):
        try:
            taken += play(seed)
        except Exception:
            failed += 1
            print(f"day {seed}:", *traceback.format_exc().splitlines()[-7:], sep="\n", flush=True)
    print(f"{last - first + 1} days, {taken} {things} taken, {failed} days failed")
    sys.exit(bool(failed))
