"""The evaluator finds each kind of fault, and the numbers of a sound plan."""

from datetime import date

import pytest
from msgspec.structs import replace

from tests.support.grid import DEPOT, charger, order, problem, van
from voltant.model.check import evaluate
from voltant.model.energy import charging_time, level_after
from voltant.model.plan import Plan, Route, Stop, Unserved
from voltant.model.problem import Battery, Break, Calendar, Drop, Place, Reload, Window
from voltant.model.schedule import wait_before_leaving

ORDER, CHARGER = order("a", 10, window=(20, 30), service=2, load=(5,)), charger("c", 6, power=2, plugs=1)
VAN = van(shift=(0, 60), capacity=(5,), battery=Battery(16, 10, 1, 2))
START, END, SERVE = Stop("depot", "start", DEPOT), Stop("depot", "end", DEPOT), Stop("a", "order", ORDER.place)
CHARGE = Stop("c", "charger", CHARGER.place, charge=12)


def judge(stops=(CHARGE, SERVE), an_order=ORDER, vehicle=VAN, site=CHARGER, start=START, unserved=(), **fields):
    plan = Plan((Route("van", (start, *stops, END)),), unserved)
    return evaluate(problem([an_order], [vehicle], [site], **fields), plan)


def test_a_sound_plan_is_timed_and_totalled():
    plan, faults = judge()
    assert faults == []
    assert [(s.arrive, s.start, s.depart, s.battery) for s in plan.written().routes[0].stops] == [
        (None, None, 0, 10), (6, 6, 12, 4), (16, 20, 22, 12), (32, 32, None, 2),
    ]  # fmt: skip
    assert (plan.summary.distance, plan.summary.energy, plan.summary.charging_time) == (20, 20, 6)


def test_waiting_moves_to_the_stop_before():
    stops = wait_before_leaving(problem([ORDER], [VAN], [CHARGER]), judge().plan.routes[0]).stops
    assert (stops[1].depart, stops[2].arrive, stops[2].start) == (16, 20, 20)


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("battery", {"stops": (replace(CHARGE, charge=11), SERVE)}),
        ("charger", {"stops": (replace(CHARGE, charge=13), SERVE)}),
        ("charger", {"site": replace(CHARGER, hours=(Window(0, 11),))}),
        ("plugs", {"site": replace(CHARGER, booked=(Window(11, 20),))}),
        ("window", {"start": replace(START, depart=15)}),
        ("timing", {"stops": (replace(CHARGE, depart=11), SERVE)}),
        ("release", {"stops": (replace(CHARGE, depart=12), SERVE), "an_order": replace(ORDER, release=13)}),
        ("capacity", {"an_order": replace(ORDER, load=(6,))}),
        ("capacity", {"an_order": replace(ORDER, kind="delivery"), "vehicle": replace(VAN, out=True)}),
        ("skills", {"an_order": replace(ORDER, skills=frozenset({"crane"}))}),
        ("shift", {"vehicle": replace(VAN, shift=Window(0, 31))}),
        ("shift", {"vehicle": replace(VAN, longest_shift=31)}),
        ("break", {"vehicle": replace(VAN, rest=Break(3, Window(10, 15)))}),
        ("coverage", {"stops": ()}),
        ("coverage", {"unserved": (Unserved("a"),)}),
        ("coverage", {"an_order": replace(ORDER, drop=Drop(Place(1, 1)))}),
        ("structure", {"stops": (replace(CHARGE, id="nowhere"), SERVE)}),
    ],
)
def test_each_fault_is_found_alone(kind, change):
    assert [fault.kind for fault in judge(**change).faults] == [kind]


def test_a_promised_order_may_be_late_and_says_so():
    plan, faults = judge(start=replace(START, depart=15), an_order=replace(ORDER, promised=True))
    assert (faults, plan.routes[0].stops[2].late, plan.summary.lateness) == ([], 1, 1)


def test_power_is_the_least_of_the_chargers_the_vehicles_and_the_curves():
    battery, site = Battery(40, 0, 0.2, max_power=50, curve=((0, 100), (0.8, 20))), charger("c", 0, power=150)
    assert charging_time(battery, site, 22, 14) == pytest.approx(10 / 50 + 4 / 20)
    assert level_after(battery, site, 22, 0.4) == pytest.approx(36)


def test_hours_are_elapsed_time_on_the_day_the_clocks_go_forward():
    calendar = Calendar(date(2026, 3, 29), "Europe/Paris")
    assert calendar.moment(7).isoformat() == "2026-03-29T08:00:00+02:00"
    assert calendar.hours(calendar.moment(7)) == 7


@pytest.mark.parametrize(
    ("leaves", "service", "rests_at", "sound"),
    [
        (8, 3, None, True),  # home as the window closes
        (8, 4, None, False),
        (8, 4, 1, True),
        (11, 4, None, False),  # late enough to have rested at the depot
        (10, 4, 0, False),  # and says so
        (13, 3, None, True),  # leaves as the window closes, for as long as from 8 to 13
        (13, 3.5, None, False),
    ],
)
def test_a_break_counts_only_between_leaving_and_ending(leaves, service, rests_at, sound):
    job = order("a", 1, service=service)
    rest = [] if rests_at is None else [Stop("break", "break", Place(rests_at, 0))]
    stops = [*rest, Stop("a", "order", job.place)]
    model = van(shift=(8, 24), rest=Break(1, Window(10, 13)))
    faults = judge(stops, job, model, start=replace(START, depart=leaves)).faults
    assert [fault.kind for fault in faults] == ([] if sound else ["break"])


@pytest.mark.parametrize(
    ("charge", "first", "sound"),
    [(2, "near", True), (2, "far", False), (3.4, "far", False), (0.1, "near", False), (2, "a", False)],
)
def test_the_reserve_may_be_used_only_to_get_straight_to_the_nearest_charger(charge, first, sound):
    sites = [charger("near", 2), charger("far", 6)]
    job = order("a", 1)
    serve = Stop("a", "order", job.place)
    plug = Stop("far", "charger", sites[1].place) if first == "far" else Stop("near", "charger", sites[0].place)
    stops = (serve, plug) if first == "a" else (plug, serve)
    case = problem([job], [van(battery=Battery(30, charge, 0.1, reserve=3))], sites)
    faults = evaluate(case, Plan((Route("van", (START, *stops, END)),))).faults
    assert {fault.kind for fault in faults} == (set() if sound else {"battery"})


@pytest.mark.parametrize(("evidence", "faults"), [("observed", set()), (None, {"battery"})])
def test_a_van_that_came_home_at_its_reserve_may_have_left_on_it_again_but_no_plan_counts_on_that(evidence, faults):
    site = charger("near", 2)
    job = order("a", 5)
    model = van(battery=Battery(30, 4, 0.1, reserve=3), reload=Reload(DEPOT, 0))
    plug = Stop("near", "charger", site.place, charge=5, evidence=evidence)
    stops = START, Stop("a", "order", job.place), Stop("reload", "reload", DEPOT), plug, END
    found = evaluate(problem([job], [model], [site]), Plan((Route("van", stops),))).faults
    assert {fault.kind for fault in found} == faults


def test_hours_on_duty_are_totalled_and_priced():
    summary = judge(start=replace(START, depart=3), hour_worth_km=2).plan.summary
    assert (summary.duty_time, summary.cost) == (29, 20 + 2 * 29)


@pytest.mark.parametrize(
    ("home", "leaves_again", "faults"),
    [
        (Stop("depot", "reload", DEPOT), 11, []),
        (Stop("reload", "reload", DEPOT, evidence="observed"), 14, []),
        (Stop("depot", "reload", DEPOT), 10.5, ["break"]),
        (Stop("reload", "reload", DEPOT), 11, ["structure", "break"]),
    ],
)
def test_a_driven_van_that_waited_at_home_through_a_whole_break_has_had_it(home, leaves_again, faults):
    jobs = [order("a", 0.5), order("b", 2)]
    first, second = (Stop(job.id, "order", job.place) for job in jobs)
    route = Route("van", (START, first, replace(home, depart=leaves_again), second, END))
    case = problem(jobs, [van(shift=(8, 24), rest=Break(1, Window(10, 13)))])
    assert [fault.kind for fault in evaluate(case, Plan((route,))).faults] == faults
