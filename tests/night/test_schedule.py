"""Nights worked on paper, and random ones against a checker and a least-cost flow."""

import json
import random
from itertools import combinations
from unittest.mock import Mock

import pytest

import voltant
from tests.support.commands import voltant as command
from tests.support.nights import check_night, checked_night, depot, order, post, van
from tests.support.scenarios import scenario
from tests.support.web import examples
from voltant.errors import InputWarning
from voltant.formats.grid_tables import with_night_from
from voltant.night import choosing, morning, program
from voltant.night.document import night_document
from voltant.night.on_arrival import charge_on_arrival
from voltant.night.sentences import shortfall_sentences
from voltant.night.stays import Night, stays_before


def figures(night):
    return pytest.approx([night["summary"][name] for name in ("energy", "cost", "peak_kw", "short")], abs=2e-3)


def ready(night):
    return {entry["id"]: round(entry["ready_pct"]) for entry in night["vehicles"]}


def times(night):
    return [(p["start"][11:16], p["end"][11:16], p["kw"]) for session in night["sessions"] for p in session["periods"]]


def test_one_van_takes_the_cheapest_hours_and_the_earliest_of_equal_ones():
    night = checked_night(depot([van("a")], [post()]))
    assert times(night) == [("00:00", "04:00", 10)]
    assert figures(night) == [40, 20 * 0.1 + 20 * 0.2, 10, 0]


def test_a_site_limit_pushes_the_rest_into_dearer_hours():
    night = checked_night(depot([van("a"), van("b")], [post()], limit=12))
    assert figures(night) == [80, 24 * 0.1 + 48 * 0.2 + 8 * 0.4, 12, 0]


def test_the_ac_limit_the_target_and_losses():
    """30 kWh are wanted, so 37.5 are drawn, at 5 kW."""
    given = depot([van("a", max_ac_kw=5, target_pct=80)], [post(power_kw=22)], charging_loss_pct=20)
    assert figures(checked_night(given)) == [37.5, 10 * 0.1 + 20 * 0.2 + 7.5 * 0.4, 5, 0]


def test_a_negative_price_fills_no_van_past_its_target():
    prices = [{"from": "01:00", "price_per_kwh": -0.1}, {"from": "05:00", "price_per_kwh": 0.3}]
    assert figures(checked_night(depot([van("a", target_pct=60)], [post()], prices=prices))) == [20, -2, 10, 0]


@pytest.mark.parametrize(("date", "hours"), [("2026-03-29", 13), ("2026-10-25", 15), ("2026-05-12", 14)])
def test_a_night_is_shorter_or_longer_when_the_clocks_change(date, hours):
    night = checked_night(depot([van("a")], [post(power_kw=2)], date=date))
    cheap = hours - 8  # from midnight to six
    assert figures(night) == [2 * hours, 2 * (8 * 0.4 + 2 * 0.1 + (cheap - 2) * 0.2), 2, 40 - 2 * hours]


def test_a_van_that_leaves_between_quarter_hours_charges_until_then():
    night = checked_night(depot([van("a", shift_start="06:07")], [post(power_kw=6)]), start="03:02")
    assert times(night) == [("03:02", "06:07", 6)]


def test_a_charger_is_used_only_while_it_is_open_on_the_evening_before_too():
    night = checked_night(depot([van("a")], [post(opens="07:00", closes="20:00")]))
    assert times(night) == [("18:00", "20:00", 10), ("07:00", "08:00", 10)]


def test_a_curve_slows_the_end():
    """30 kWh at 50 kW take 36 minutes. The last 10 come at 5 kW, 7 of them before two o'clock."""
    night = checked_night(depot([van("a", curve="0:50 80:5")], [post(power_kw=50)]))
    assert figures(night) == [40, 37 * 0.1 + 3 * 0.2, 50, 0]


def test_no_charger_is_turned_below_its_least():
    given = depot([van(name) for name in "abc"], [post(min_kw=4.2)], limit=21)
    assert figures(checked_night(given)) == [120, 42 * 0.1 + 78 * 0.2, 21, 0]


def test_with_one_plug_nobody_moves_a_van_and_the_emptier_gets_it():
    night = checked_night(depot([van("a", 60), van("b")], [post(plugs=1)]))
    assert ready(night) == {"a": 60, "b": 100}


@pytest.mark.parametrize("by_branching", [True, False])
def test_where_moves_are_allowed_the_plug_is_handed_on_in_those_hours(by_branching, monkeypatch):
    if not by_branching:
        monkeypatch.setattr(choosing, "_MOST_CHOICES", 0)
    night = checked_night(depot([van("a", 60), van("b", 30)], [post(plugs=1)], night={"moves": "18:00-22:00"}))
    assert ready(night) == {"a": 100, "b": 100}
    assert "18:00" < night["sessions"][1]["plug_in"][11:16] <= "22:00"


def test_a_search_for_plugs_that_is_cut_short_leaves_no_van_short_that_a_queue_would_fill(monkeypatch):
    monkeypatch.setattr(program, "_NODES", 1)
    monkeypatch.setattr(program, "_LAST_RESORT_SECONDS", 0.2)
    given = depot([van("a"), van("b", 40), van("c", 80)], [post(plugs=1, power_kw=11)], 15, night={"moves": True})
    assert ready(checked_night(given)) == {"a": 100, "b": 100, "c": 100}


def test_the_van_that_can_use_the_fast_plug_gets_it():
    vans = [van("slow", max_ac_kw=2), van("quick")]
    night = checked_night(depot(vans, [post("fast", 20, plugs=1), post("socket", 2, plugs=1)]))
    assert {session["vehicle"]: session["charger"] for session in night["sessions"]} == {
        "slow": "socket",
        "quick": "fast",
    }


def test_a_charger_down_the_road_or_of_another_type_is_not_used():
    chargers = [post("far", lat=52.01), post("other", plug_types="chademo")]
    night = voltant.plan_night(voltant.build(**depot([van("a", plug_types="type2")], chargers)))
    assert (night["sessions"], night["summary"]["short"]) == ([], 40)


def test_a_shortfall_that_no_route_bears_on_is_spread():
    assert ready(checked_night(depot([van("a", 20), van("b", 40)], [post()], limit=50 / 14))) == {"a": 80, "b": 80}


@pytest.mark.parametrize(("plugs", "limit"), [(2, 1.5), (1, None)])
def test_what_the_routes_need_comes_first(plugs, limit):
    """160 km take 40 kWh, and the reserve is 5. `idle` is the emptier, and has no work."""
    vans = [van("idle", 15), van("busy", 50)]
    given = depot(vans, [post(plugs=plugs)], limit, orders=[order("far", 80, vehicle="busy")])
    assert ready(checked_night(given))["busy"] >= 90


def test_a_night_that_plainly_outgrows_its_site_is_scheduled_only_once(monkeypatch):
    counted = Mock(wraps=morning.schedule_night)
    monkeypatch.setattr(morning, "schedule_night", counted)
    given = depot([van("idle", 15), van("busy", 50)], [post()], 1.5, orders=[order("far", 80, vehicle="busy")])
    assert ready(checked_night(given))["busy"] >= 90
    assert counted.call_count == 1


@pytest.mark.parametrize(("plugs", "limit", "cause"), [(1, 50, "have all the plugs"), (2, 4, "its site's power")])
def test_a_shortfall_is_put_down_to_the_plugs_or_to_the_power(plugs, limit, cause):
    problem = voltant.build(**depot([van("a"), van("b")], [post(plugs=plugs)], limit, night={"from": "18:00"}))
    assert cause in shortfall_sentences(problem, morning.plan_night(problem))[0]


def test_a_site_without_power_is_named_as_the_cause():
    with pytest.warns(InputWarning, match="column site.*no van can use it"):
        voltant.build(**depot([van("a")], [post()], limit=0))


def test_one_route_is_made_possible_rather_than_two_by_half():
    orders = [order("north", 80, vehicle="a"), order("south", -80, vehicle="b", priority=1)]
    given = depot([van("a", 50), van("b", 50)], [post(opens="18:00", closes="08:00")], limit=1.5, orders=orders)
    assert ready(checked_night(given)) == {"a": 52, "b": 90}


def test_solve_and_check_count_on_the_night_only_when_asked():
    given = depot([van("a", 15, shift_end="11:00")], [post()], orders=[order("far", 80)])
    without, with_night = voltant.build(**given), voltant.build(**given, night={"from": "16:00"})
    assert voltant.solve(without, iterations=5, threads=1).summary.unserved == 1
    plan = voltant.solve(with_night, iterations=5, threads=1)
    assert (plan.summary.unserved, plan.routes[0].stops[0].battery, voltant.check(with_night, plan)) == (0, 50, [])
    too_late = voltant.build(**given, night={"from": "07:00"})
    assert {fault.kind for fault in voltant.check(too_late, plan)} == {"battery"}


def test_prices_that_end_before_the_night_does_are_said():
    prices = [{"from": f"2026-05-11T{hour}:00", "price_per_kwh": 0.2} for hour in (17, 18, 19)]
    with pytest.warns(InputWarning, match="to 2026-05-11 20:00, which is not the whole night"):
        voltant.plan_night(voltant.build(**depot([van("a")], [post()], prices=prices)))


def test_charging_on_arrival_shares_the_site_evenly():
    given = depot([van("a"), van("b", 60)], [post()], limit=12)
    problem = with_night_from(voltant.build(**given), "", "18:00")
    night = night_document(problem, charge_on_arrival(Night(problem, stays_before(problem, -6))))
    check_night(given, night)
    assert figures(night) == [60, 60 * 0.4, 12, 0]


def least_cost_flow(vans, limit, prices):
    """(kWh, cost) for vans given as (kWh wanted, kW, hours there), by augmenting along the cheapest paths."""
    room = {("in", f"van{v}"): want for v, (want, _, _) in enumerate(vans)}
    room |= {(f"van{v}", hour): kw for v, (_, kw, hours) in enumerate(vans) for hour in range(hours)}
    room |= {(hour, "out"): limit for hour in range(len(prices))}
    room |= {(b, a): 0 for a, b in room}
    energy = cost = 0
    for hour in sorted(range(len(prices)), key=prices.__getitem__):
        while room[hour, "out"]:
            paths = {"in": []}
            for node in (queue := ["in"]):
                for a, b in room:
                    if a == node and b not in paths and b != "out" and room[a, b]:
                        paths[b] = [*paths[a], (a, b)]
                        queue.append(b)
            if hour not in paths:
                break
            path = [*paths[hour], (hour, "out")]
            amount = min(room[arc] for arc in path)
            for a, b in path:
                room[a, b] -= amount
                room[b, a] += amount
            energy += amount
            cost += amount * prices[hour]
    return energy, cost


@pytest.mark.parametrize("seed", range(12))
def test_random_nights_cost_the_least_that_any_choice_of_plugs_allows(seed):
    draw = random.Random(seed)
    prices = [draw.randint(-5, 40) / 100 for _ in range(8)]
    vans = [(draw.randint(5, 45), draw.choice([3, 7, 11]), draw.randint(3, 8)) for _ in range(4)]
    limit, plugs = draw.randint(6, 25), draw.randint(2, 4)
    rows = [
        van(str(v), 100 - 2 * want, max_ac_kw=kw, shift_start=f"0{hours}:00")
        for v, (want, kw, hours) in enumerate(vans)
    ]
    tariff = [{"from": f"0{hour}:00", "price_per_kwh": price} for hour, price in enumerate(prices)]
    summary = checked_night(depot(rows, [post(power_kw=22, plugs=plugs)], limit, tariff), "00:00")["summary"]
    flows = [least_cost_flow(chosen, limit, prices) for chosen in combinations(vans, plugs)]
    assert (summary["energy"], summary["cost"]) == pytest.approx(min(flows, key=lambda f: (-f[0], f[1])), abs=5e-3)


@pytest.mark.parametrize("seed", range(8))
def test_random_nights_with_every_rule_keep_every_limit(seed):
    draw = random.Random(seed)
    vans = [
        van(
            str(number),
            draw.randint(5, 95),
            max_ac_kw=draw.choice([7.4, 11]),
            curve=draw.choice(["", "0:60 55:35 80:9"]),
            shift_start=f"0{draw.randint(4, 9)}:{draw.randint(10, 59)}",
            target_pct=draw.choice([80, 100]),
        )
        for number in range(draw.choice([4, 30]))
    ]
    chargers = [post("ac", 22, plugs=len(vans) // 2, min_kw=draw.choice([0, 4.2])), post("dc", 50, plugs=1)]
    moves = {"moves": draw.choice([False, "21:00-22:00"])}
    checked_night(depot(vans, chargers, draw.uniform(2, 9) * len(vans), charging_loss_pct=7, night=moves))


@pytest.mark.usefixtures("kernels")
def test_the_example_of_the_manual(tmp_path):
    vehicles, chargers, sites, prices = examples("how-to/depot-charging.md", "csv")
    scenario(tmp_path / "fleet", None, vehicles, chargers)
    (tmp_path / "fleet" / "sites.csv").write_text(sites)
    (tmp_path / "fleet" / "prices.csv").write_text(prices)
    night, solve = (line.split()[1:] for line in examples("how-to/depot-charging.md", "sh")[0].splitlines())
    assert examples("how-to/depot-charging.md", "text")[0] in command(*night, cwd=tmp_path).stdout
    first = json.loads((tmp_path / "night.json").read_text())["sessions"][0]["periods"][0]
    assert first["start"] == "2026-05-12T01:00:00+02:00"
    (tmp_path / "fleet" / "orders.csv").write_text("id,lat,lon\na,48.6,7.7\n")
    command(*solve, "--iterations", 1, cwd=tmp_path)
    assert "The night before" in (tmp_path / "report.html").read_text()
