"""The night in a running system: the dispatcher, with no clock and no sockets, and simulated vans."""

from datetime import date

import msgspec
import pytest

import voltant
from tests.support.dispatching import OPTIONS
from tests.support.nights import DEPOT, depot, order, post, van
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.night.output import night_message
from voltant.dispatch.office.drafts import Drafts
from voltant.dispatch.output.plan import check
from voltant.dispatch.policy import Policy
from voltant.dispatch.rollover import next_day
from voltant.dispatch.state.stored import pack
from voltant.dispatch.translate import to_event
from voltant.errors import InputError
from voltant.simulation.day import Exchange
from voltant.simulation.fleet import SimulatedFleet
from voltant.wire.codec import convert
from voltant_services.web.night import Night
from voltant_services.web.van_day import plugs_of

TOMORROW = "2026-05-13"


class Depot:
    """Times are hours since the first day began, also after it has turned."""

    def __init__(self, given, start=8):
        self.offset = 0
        self.dispatcher = Dispatcher(voltant.build(**given), OPTIONS, Policy(anticipation=0))
        self.step(start)

    @property
    def day(self):
        return self.dispatcher.day

    def step(self, at):
        if at - self.offset > 24:
            self.dispatcher.step(24)
            problem, state, _ = next_day(self.day, 24)
            self.dispatcher = Dispatcher(problem, OPTIONS, self.day.policy, saved=pack(state))
            self.offset += 24
        self.now = at - self.offset
        if candidate := self.dispatcher.step(self.now):
            assert check(self.day.base, candidate) == []

    def send(self, at, topic, **body):
        self.step(at)
        self.dispatcher.handle(to_event(convert(topic, body), self.day, self.now), self.now)
        self.step(at + 0.02)

    def report(self, at, vehicle, soc_pct):
        self.send(at, "telemetry", vehicle=vehicle, soc_pct=soc_pct, **DEPOT)

    @property
    def night(self):
        message = night_message(self.day, self.now)
        msgspec.convert(message, Night)
        return message

    @property
    def ready(self):
        return {entry["id"]: round(entry["ready_pct"]) for entry in self.night["vehicles"]}

    @property
    def plugs(self):
        return {session["vehicle"]: (session["charger"], session["plug"]) for session in self.night["sessions"]}

    @property
    def alerts(self):
        return {alert.kind: alert.text for alert in self.dispatcher.view(self.now).alerts}

    def starts_with(self, vehicle):
        return self.day.vans[vehicle].itinerary.stops[0].battery


def far(name="far", **cells):
    """It takes 40 kWh and 160 minutes, and its window leaves no time to charge first."""
    return order(name, 80, **{"latest": "09:30", "date": TOMORROW} | cells)


def test_a_van_at_15_percent_beside_a_free_charger_gets_tomorrows_order():
    """The scenario says nothing of the night: no site, no price and no target."""
    yard = Depot(depot([van("a", 100)], [post(power_kw=11, site="")], prices=[], orders=[far()]))
    yard.report(16, "a", 15)
    assert Drafts(OPTIONS).on(yard.day, date(2026, 5, 13)).routes == {"a": (("far", "order"),)}
    yard.step(18)
    assert yard.dispatcher.view(18).vans[0].soc == pytest.approx((7.5 + 22) / 50, abs=0.01)
    yard.step(24.1)
    assert (yard.day.unserved(), yard.starts_with("a"), yard.alerts) == ([], 50, {})


def test_a_driver_is_told_the_plug_that_the_van_has_now_or_that_it_has_none():
    yard = Depot(depot([van("a", 20), van("b", 90)], [post(plugs=1)]), start=17)
    assert plugs_of(yard.night) == {"a": {"charger": "post", "number": 1}, "b": {"charger": None, "number": None}}
    yard = Depot(depot([van("a", 20), van("b", 30)], [post(plugs=1)], night={"moves": "22:00-22:30"}), start=17)
    assert len(yard.plugs) == 2
    assert [plug["charger"] for plug in plugs_of(yard.night).values()].count("post") == 1


def test_a_run_that_starts_the_day_before_takes_the_stated_charge_as_the_charge_then():
    given = depot([van("a", 15)], [post(site="")], prices=[], orders=[far(date="2026-05-12")])
    assert Depot(given, start=-8).day.unserved() == []
    assert Depot(given, start=7).day.unserved()
    assert Depot(given | {"night": {"enabled": False}}, start=-8).day.unserved()


def test_a_van_that_never_reports_starts_each_day_as_stated_unless_the_scenario_speaks_of_the_night():
    for prices, level in (([], 30), ([{"from": "00:00", "price_per_kwh": 0.2}], 50)):
        orders = [order("today", 20), order("next", 10, date=TOMORROW)]
        yard = Depot(depot([van("a", 60)], [post(site="")], prices=prices, orders=orders))
        for at in (9, 12, 17, 24.1):
            yard.step(at)
        assert yard.starts_with("a") == level


def test_tomorrow_is_planned_with_what_the_van_will_really_have_and_the_shortfall_is_an_alert_that_evening():
    """21 kWh in 14 hours. The van with the order needs 20 of them."""
    given = depot([van("idle", 20), van("busy", 50)], [post()], limit=1.5, orders=[far(vehicle="busy")])
    yard = Depot(given, start=18)
    assert yard.ready == {"idle": 22, "busy": 90}
    assert "will have" in yard.alerts["night_short"]
    yard.step(24.1)
    assert (yard.day.unserved(), yard.starts_with("busy")) == ([], pytest.approx(45, abs=0.01))
    yard.step(32)
    assert yard.starts_with("busy") == pytest.approx(45, abs=0.01)


def test_a_reading_that_disagrees_makes_it_again_and_a_van_that_gains_nothing_is_an_alert():
    yard = Depot(depot([van("a", 20)], [post()], orders=[far()]), start=18)
    yard.report(24.5, "a", 30)
    version = yard.night["version"]
    yard.report(25, "a", 40)
    assert (yard.night["version"], yard.alerts) == (version, {})
    yard.report(26, "a", 40)
    assert yard.alerts == {"not_charging": "van a should be charging at post, plug 1, and is not"}
    assert yard.ready == {"a": 100}
    yard.report(30, "a", 40)
    assert (yard.ready, [entry.id for entry in yard.day.unserved()]) == ({"a": 80}, ["far"])
    yard.report(30.5, "a", 65)
    assert yard.alerts.keys() == {"night_short"}


@pytest.mark.parametrize(("at", "plug", "ready"), [(19, ("spare", 1), 100), (23, None, 20)])
def test_when_a_charger_fails_its_van_is_sent_to_another_by_day_but_not_at_night(at, plug, ready):
    yard = Depot(depot([van("a")], [post(plugs=1), post("spare", plugs=1)]), start=18)
    assert yard.plugs == {"a": ("post", 1)}
    yard.send(at, "charger", id="post", status="out")
    assert yard.ready == {"a": ready}
    if plug:
        assert yard.plugs == {"a": plug}
    else:
        assert "it stands at post, which is out of service" in yard.alerts["night_short"]
        yard.send(23.5, "plug", id="spare", status="occupied", vehicle="a")
        assert (yard.ready, "night_short" in yard.alerts) == ({"a": 100}, False)


def test_a_parked_van_keeps_its_plug_when_an_emptier_one_turns_up():
    yard = Depot(depot([van("a", 60)], [post(plugs=1)]), start=18)
    yard.send(23, "vehicle", **van("b", 10))
    yard.report(23.1, "b", 10)
    assert (yard.plugs, yard.ready) == ({"a": ("post", 1)}, {"a": 100, "b": 10})


def test_a_plug_tells_where_a_van_really_stands_and_its_meter_what_it_has_gained():
    yard = Depot(depot([van("a")], [post(plugs=2)]), start=18)
    yard.send(18.1, "plug", id="post", plug=1, status="free")
    yard.send(18.2, "plug", id="post", plug=2, status="occupied")
    assert yard.plugs == {"a": ("post", 2)}
    yard.send(24, "plug", id="post", plug=2, status="occupied", meter_kwh=700, kw=10)
    yard.send(25, "plug", id="post", plug=2, status="occupied", meter_kwh=705, kw=0)
    yard.step(25.1)
    assert (yard.night["vehicles"][0]["soc_pct"], yard.alerts) == (pytest.approx(30, abs=0.5), {})
    yard.step(25.2)
    assert "not_charging" in yard.alerts


def test_new_prices_move_the_charging_and_outlive_the_day():
    yard = Depot(depot([van("a")], [post()]), start=18)
    rows = [{"from": f"{TOMORROW}T0{hour}:00", "price_per_mwh": price} for hour, price in ((0, 300), (3, -20), (7, 90))]
    yard.send(19, "prices", rows=rows)
    yard.step(25)
    (period,) = yard.night["sessions"][0]["periods"]
    assert (period["start"][11:16], period["end"][11:16], yard.night["summary"]["cost"]) == ("03:00", "07:00", -0.8)


@pytest.mark.parametrize(
    ("topic", "body", "cause"),
    [
        ("plug", {"id": "shed", "status": "free"}, "there is no charger shed"),
        ("plug", {"id": "post", "plug": 3, "status": "free"}, "has no number 3"),
        ("plug", {"id": "post", "status": "occupied", "vehicle": "z"}, "there is no vehicle z"),
        ("prices", {"rows": [{"from": "soon", "price": 1}]}, "rows, row 0, column from: 'soon' is not a time"),
        ("prices", {"rows": [{"from": "7:00", "price": 1}], "site": "shed"}, "there is no site 'shed'"),
        ("prices", {"entsoe": "<a/>"}, "expected ENTSO-E's"),
        ("prices", {}, "either `rows` or `entsoe`"),
    ],
)
def test_bad_messages_are_refused(topic, body, cause):
    with pytest.raises(InputError, match=cause):
        Depot(depot([van("a")], [post(plugs=2)])).send(9, topic, **body)


def test_a_route_does_not_get_the_plug_of_a_van_that_has_a_late_shift():
    vans = [van("early", 20), van("late", 20, shift_start="13:00")]
    given = depot(vans, [post(plugs=1)], orders=[order("far", 40, vehicle="early")], night={"from": "18:00"})
    given["vehicles"][1] |= {"soc_pct": 10}
    yard = Depot(given | {"orders": []})
    yard.send(8.1, "request", **given["orders"][0])
    (stop,) = (stop for stop in yard.day.vans["early"].itinerary.stops if stop.kind == "charger")
    assert stop.start == pytest.approx(13)


def test_the_night_makes_way_at_once_for_a_routes_stop_at_its_site():
    vans = [van("early", 20), van("late", 0, shift_start="13:00", battery_kwh=200, target_pct=90)]
    vans[0] |= {"target_pct": 20}
    yard = Depot(depot(vans, [post()], limit=10, prices=[], night={"from": "07:00"}))
    yard.send(8.1, "request", **order("far", 40, vehicle="early"))
    yard.step(yard.now)
    (stop,) = (stop for stop in yard.day.vans["early"].itinerary.stops if stop.kind == "charger")
    (session,) = (session for session in yard.day.state.night.schedule.sessions if session.vehicle == "late")
    assert [session.power_at(at) for at in (stop.start + 0.01, stop.finish - 0.01, stop.finish + 0.01)] == [0, 0, 10]


def test_simulate_drives_with_the_charge_that_the_night_gave():
    given = depot([van("a", 15)], [post()], limit=3, orders=[far(date="2026-05-12")], night={"from": "18:00"})
    problem = voltant.build(**given)
    day = voltant.simulate(problem, iterations_per_tick=1, threads=1, dispatch={"ticks": 2})
    assert (day.summary.unserved, day.routes[0].stops[0].battery) == (0, pytest.approx(49.5, abs=0.01))
    assert voltant.check(problem, day) == []


def test_simulated_vans_come_home_charge_by_the_schedule_and_say_so():
    orders = [order("north", 60, vehicle="a"), order("south", -40, vehicle="b")]
    problem = voltant.build(**depot([van("a", 100), van("b", 100)], [post()], limit=6, orders=orders))
    dispatcher = Dispatcher(problem, OPTIONS, Policy(anticipation=0))
    fleet = SimulatedFleet(problem, exact_interval=0.25)
    exchange = Exchange(dispatcher, fleet)
    levels = {}
    for at in (quarter / 4 for quarter in range(4 * 8, 4 * 32)):
        exchange.tell(fleet.advance(at), at)
        exchange.step(at)
        levels[at] = sum(50 * van.heard.soc for van in dispatcher.day.vans.values() if van.heard.soc)
    # 50 kWh were driven. The cheap hours give 36, and the rest comes as early as it can.
    assert [levels[at] for at in (23, 27, 31.75)] == pytest.approx([64, 82, 100], abs=0.1)
    assert dispatcher.view(31.75).alerts == ()
