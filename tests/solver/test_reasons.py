"""Each unserved order gets its true reason."""

from collections import Counter
from dataclasses import replace
from math import inf
from random import Random

import pytest
from msgspec.structs import replace as changed

from tests.support.grid import (
    DEPOT,
    FURTHER_RULES,
    Grid,
    as_scenario,
    charger,
    mixed_problem,
    order,
    problem,
    van,
    with_rules,
)
from tests.support.planning import best_plan
from tests.support.random_scenarios import random_scenario
from voltant.model.problem import ALWAYS, Battery, Break, Drop, Place, Window


class Island(Grid):
    def leg(self, origin, destination):
        return (inf, inf) if (origin.y == 7) != (destination.y == 7) else super().leg(origin, destination)


@pytest.mark.parametrize(
    ("lost", "reason", "words"),
    [
        (order("x", 1, load=(11,)), "capacity", "its load is 11; the most room in a vehicle is 10"),
        (order("x", 1, skills=frozenset({"crane"})), "skills", "needs crane"),
        (order("x", 8, window=(0, 5)), "window", "closes at 5.0; no vehicle can be there before 8.0"),
        (order("x", 2, window=(99, 120)), "window", "back at 101.0, after its shift ends at 100.0"),
        (order("x", -11), "range", "lacks 2.0"),
        (order("x", -30), "range", "the best vehicle lacks 40.0"),
        (order("x", 1, 7), "unreachable", "no road leads to it"),
        (order("x", 24, window=(0, 25)), "window", "could be there at 24.0, but not with the charging"),
        (order("x", -3, load=(6,)), "fleet_full", "1 of 1 are in use"),
    ],
)
def test_the_reason_names_the_numbers(lost, reason, words):
    model = van(capacity=(10,), shift=(0, 100), battery=Battery(20, 20, 1))
    case = problem([order("kept", 1, load=(6,)), lost], [model], [charger("c", 18)], Island())
    (unserved,) = best_plan(case).unserved
    assert (unserved.id, unserved.reason) == ("x", reason) and words in unserved.detail


@pytest.mark.parametrize("seed", range(25))
def test_fleet_full_is_given_exactly_to_orders_that_could_be_served_alone(seed):
    case = mixed_problem(seed, orders=12)
    unserved = best_plan(case, 10).unserved
    alone = [not best_plan(replace(case, orders=(case.order_by_id[entry.id],)), 1).unserved for entry in unserved]
    assert [entry.reason == "fleet_full" for entry in unserved] == alone


def with_lifted(reason, case, lost):
    """The problem of that one order, with what the reason names out of the way."""
    vehicles = case.vehicles
    if reason == "skills":
        lost = changed(lost, skills=frozenset(), vehicle=None)
    elif reason == "capacity":
        vehicles = [changed(each, capacity=()) for each in vehicles]
    elif reason == "range":
        vehicles = [changed(each, battery=None) for each in vehicles]
    elif reason == "window":
        lost = changed(lost, windows=ALWAYS, release=0, drop=lost.drop and changed(lost.drop, windows=ALWAYS))
        endless = {"rest": None, "longest_shift": inf, "drive_limit": None}
        vehicles = [changed(each, shift=Window(each.shift.opens, 999), **endless) for each in vehicles]
    elif reason == "limit":
        lost = changed(lost, longest_ride=inf)
        vehicles = [changed(each, longest_distance=inf, most_stops=None) for each in vehicles]
    lost = changed(lost, prize=None)
    return replace(case, orders=(lost,), vehicles=tuple(vehicles))


def hard_day(seed):
    """A random day on which some orders are too far, too heavy or too early."""
    random = Random(seed)
    day = random_scenario(seed, orders=12)
    harder = [
        lambda each: each,
        lambda each: changed(each, place=Place(each.place.x + random.uniform(0.3, 2), each.place.y)),
        lambda each: changed(each, load=(random.choice((400, 600, 1000)), 1)),
        lambda each: changed(each, windows=(Window(6, random.uniform(7, 8.5)),)),
    ]
    return replace(day, orders=tuple(random.choice(harder)(each) for each in day.orders))


def test_lifting_the_thing_that_is_named_serves_the_order():
    named = Counter()
    for seed in range(30):
        case = hard_day(seed)
        for entry in best_plan(case, 1).unserved:
            lost = case.order_by_id[entry.id]
            if "; also, " in entry.detail:
                reasons = ("skills", "capacity", "range")
                assert all(best_plan(with_lifted(reason, case, lost), 0).unserved for reason in reasons), (seed, entry)
            else:
                assert not best_plan(with_lifted(entry.reason, case, lost), 0).unserved, (seed, entry)
                named[entry.reason] += 1
    assert all(named[reason] >= 3 for reason in ("skills", "capacity", "range", "window", "fleet_full"))


def test_so_does_lifting_one_of_the_further_rules():
    """An order that is passed over for a link or its prize can be served by itself, without either."""
    named = Counter()
    for seed in range(24):
        rules = ("after", "group", "prize", *Random(seed).sample(FURTHER_RULES, 3))
        case = with_rules(mixed_problem(seed, orders=6), rules, seed)
        plan = best_plan(case, 3)
        left_out = {entry.id for entry in plan.unserved}
        for entry in plan.unserved:
            lost = case.order_by_id[entry.id]
            if entry.detail.endswith("which is not served"):
                assert entry.reason == "link" and left_out & set(lost.after), (seed, entry)
            elif "; also, " not in entry.detail:
                assert not best_plan(with_lifted(entry.reason, case, lost), 0).unserved, (seed, entry)
            named[entry.reason] += 1
    assert all(named[reason] >= 3 for reason in ("limit", "link", "prize"))


DAY_VAN = van(shift=(8, 17))


@pytest.mark.parametrize(
    ("lost", "model", "reason", "words"),
    [
        (order("x", 1, window=(57, 58)), DAY_VAN, "window", "it is for 09:00 on 3 June, after the last shift"),
        (order("x", 1, window=(-10, -9)), DAY_VAN, "window", "it closes at 15:00 on 31 May, before any vehicle"),
        (order("x", 1, drop=Drop(DEPOT, (Window(34, 35),))), DAY_VAN, "window", "drop-off is for 10:00 on 2 June"),
        (order("x", 2, window=(0, 12), release=11), DAY_VAN, "window", "before 13:00, since it is known only at 11:00"),
        (order("x", 10), DAY_VAN, "window", "back at 04:00 on 2 June, after its shift ends at 17:00"),
        (order("x", 3), changed(DAY_VAN, longest_shift=5), "window", "takes 360 min before any waiting"),
        (order("x", 4), changed(DAY_VAN, rest=Break(1, Window(9, 10))), "window", "break of 60 min"),
        (order("x", 4), changed(DAY_VAN, battery=Battery(9, 4, 1)), "range", "can charge enough for that in time"),
        (order("x", 1, window=(0, 8), load=(2,)), changed(DAY_VAN, capacity=(1,)), "capacity", "is 1; also, closes"),
    ],
)
def test_the_sentence_names_the_rule_and_the_date(lost, model, reason, words):
    (unserved,) = best_plan(as_scenario(problem([lost], [model], [charger("yard", 0)]))).unserved
    assert unserved.reason == reason and words in unserved.detail, unserved


def test_skills_that_are_on_different_vans_are_not_said_to_be_missing():
    vans = [van("cold", skills=frozenset({"fridge"})), van("tall", skills=frozenset({"lift"}))]
    (unserved,) = best_plan(problem([order("x", 1, skills=frozenset({"fridge", "lift"}))], vans)).unserved
    assert unserved.detail == "needs fridge, lift, and no one vehicle has them all"


def test_a_big_van_without_the_skill_does_not_hide_that_the_skilled_one_is_too_small():
    vans = [van("big", capacity=(99,)), van("cold", capacity=(5,), skills=frozenset({"cold"}))]
    (unserved,) = best_plan(problem([order("fish", 1, load=(6,), skills=frozenset({"cold"}))], vans)).unserved
    assert unserved.reason == "capacity" and unserved.detail.endswith("that could otherwise take it is 5")


CCS = Battery(3, 3, 1, plug_types=frozenset({"ccs"}))


@pytest.mark.parametrize(
    ("battery", "station", "words"),
    [
        (CCS, {"in_service": False}, "is 6.0 km and needs a charge at far, which is out of service"),
        (CCS, {"hours": (Window(20, 23),)}, "needs a charge at far from 11:00 to 11:"),
        (CCS, {"plug_types": frozenset({"chademo"})}, "whose plugs (chademo) do not fit the vehicle's (ccs)"),
        (changed(CCS, charge=1), {}, "has 1.0 kWh, too little to get to a charger: the nearest, far, is 3.0 km away"),
    ],
)
def test_the_sentence_names_the_charger_that_cannot_be_used(battery, station, words):
    far = changed(charger("far", 3), power=10, **station)
    (unserved,) = best_plan(as_scenario(problem([order("x", 3)], [changed(DAY_VAN, battery=battery)], [far]))).unserved
    assert unserved.reason == "range" and words in unserved.detail, unserved


def test_a_service_that_covers_the_breaks_window_is_not_blamed_on_its_own_window_or_on_charging():
    model = changed(DAY_VAN, battery=Battery(50, 50, 1), rest=Break(0.5, Window(11.5, 13)))
    (unserved,) = best_plan(as_scenario(problem([order("x", 1, window=(11, 11.25), service=2.5)], [model]))).unserved
    assert unserved.detail.startswith("serving it from 11:00 to 13:30, with the drive there and back, leaves no room")
