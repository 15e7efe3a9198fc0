"""The limits that stations are sent, whatever becomes of the messages."""

import random

import msgspec
import pytest

from voltant.errors import InputError
from voltant.model.problem import Charger, Place
from voltant_services.gateway.ocpp import balancing
from voltant_services.gateway.ocpp.balancing import Booking
from voltant_services.gateway.ocpp.limits import DAY, Rating, safe_defaults, value_at
from voltant_services.gateway.ocpp.meters import Sample, newest_sample
from voltant_services.gateway.ocpp.outlets import list_outlets, load_profiles, save_profiles
from voltant_services.gateway.ocpp.settings import OcppSettings, Station
from voltant_services.gateway.ocpp.stations import StationListener

HOUR = 3600


def yard(plugs, limit):
    charger = Charger("post", Place(0, 0), 11, plugs=plugs, site="yard", site_limit=limit)
    stations = {f"s{plug}": Station("secret", "post", plug) for plug in range(1, plugs + 1)}
    return charger, list_outlets(OcppSettings(stations=stations), {"post": charger})


@pytest.mark.parametrize(("plugs", "limit", "hours"), [(4, 100, 24), (4, 20, 24), (6, 13, 12), (6, 5, 4), (24, 5, 1)])
def test_defaults_keep_the_limit_and_every_plug_charges(plugs, limit, hours):
    defaults = safe_defaults(dict.fromkeys(range(plugs), Rating(11, 4.14)), limit)
    powers = [[value_at(steps, hour * HOUR) for hour in range(24)] for steps in defaults.values()]
    assert [sum(column) for column in zip(*powers, strict=True)] == pytest.approx([min(limit, 11 * plugs)] * 24)
    assert {sum(power >= 4.14 for power in own) for own in powers} == {hours}


@pytest.mark.parametrize("seed", range(10))
def test_no_loss_of_messages_or_of_stations_lets_a_site_pass_its_limit(seed, tmp_path):
    draw = random.Random(seed)
    charger, outlets = yard(4, limit := draw.choice([13, 20, 30]))
    true = {outlet: {} for outlet in outlets}  # the profiles that each station really has

    def drawn(outlet, at):
        lease = true[outlet].get("lease")
        return value_at(lease.steps, at) if lease and at < lease.ends else value_at(true[outlet]["default"], at % DAY)

    def send(reachable, bookings, now, reliability):
        for order in balancing.next_orders(outlets, [charger], bookings, reachable, now, HOUR):
            balancing.offer(order, now)
            if draw.random() < reliability:
                true[order.outlet] |= {"lease": order.lease} if order.lease else {"default": order.default}
                if draw.random() < reliability:
                    balancing.confirm(order, True)

    everyone = [outlet.station for outlet in outlets]
    now = 1_800_000_000.0
    send(everyone, None, now, 1)
    for _ in range(60):
        now += draw.choice([1, 60, 900])
        first, second = draw.sample(range(1, 5), 2), draw.sample(range(1, 5), 2)
        power = min(11, limit / 2)
        steps = {plug: ((now, power * (plug in first)), (now + 1000, power * (plug in second))) for plug in range(1, 5)}
        bookings = {("post", plug): [Booking(now, now + DAY, steps[plug])] for plug in steps}
        send(draw.sample(everyone, draw.randint(1, 4)), bookings, now, 0.8)
        if draw.random() < 0.1:  # the gateway restarts
            save_profiles(tmp_path / "ocpp.json", outlets)
            for outlet in outlets:
                outlet.profiles = load_profiles(tmp_path / "ocpp.json")[outlet.station, 1]
                outlet.sent_lease = None
        assert (
            max(sum(drawn(outlet, now + later) for outlet in outlets) for later in range(0, 2 * HOUR, 100))
            < limit + 1e-6
        )
    for _ in range(3):
        send(everyone, bookings, now, 1)
    assert [drawn(outlet, now) for outlet in outlets] == pytest.approx([steps[plug][0][1] for plug in steps], abs=0.02)


def test_the_others_make_way_for_a_station_that_refuses_its_limits_and_a_visitor_gets_what_is_left():
    charger, (stubborn, visited, parked) = outlets = yard(3, 26)
    listener = StationListener({}, lambda: [visited])
    listener.status(1, "occupied")
    bookings = {("post", 1): [Booking(0, DAY, ((0, 5),))], ("post", 3): [Booking(0, DAY, ((0, 11),))]}
    for _ in range(4):
        for order in balancing.next_orders(outlets[1], [charger], bookings, ["s1", "s2", "s3"], 100, HOUR):
            balancing.offer(order, 100)
            balancing.confirm(order, order.outlet is not stubborn)
    powers = [value_at(outlet.sent_lease.steps, 100) for outlet in (visited, parked)]
    assert (sum(powers), min(powers) > 4) == (pytest.approx(26 - 11), True)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([{"value": "1500"}], Sample(meter_kwh=1.5)),
        ([{"value": "7.2", "measurand": "Power.Active.Import", "unit": "kW"}], Sample(kw=7.2)),
        ([{"value": "1200", "measurand": "Power.Active.Import", "phase": f"L{n}"} for n in "123"], Sample(kw=3.6)),
        ([{"value": 2.5, "unit_of_measure": {"unit": "Wh", "multiplier": 3}}], Sample(meter_kwh=2.5)),
        (
            [{"value": "55", "measurand": "SoC", "unit": "Percent"}, {"value": "230", "measurand": "Voltage"}],
            Sample(soc_pct=55),
        ),
        ([{"value": "nan"}, {"value": "-1", "measurand": "SoC"}, {"value": "9", "format": "SignedData"}], Sample()),
    ],
)
def test_sampled_values(values, expected):
    assert newest_sample([{"timestamp": "", "sampled_value": values}]) == pytest.approx(expected)


def test_settings_that_would_be_unsafe_are_refused():
    charger = Charger("post", Place(0, 0), 11, plugs=2)
    with pytest.raises(InputError, match="both plug 1 of charger post"):
        list_outlets(OcppSettings(stations=dict.fromkeys("ab", Station("secret", "post"))), {"post": charger})
    with pytest.raises(InputError, match="has only 2 plugs"):
        list_outlets(OcppSettings(stations={"post": Station("secret", plugs=3)}), {"post": charger})
    with pytest.raises(msgspec.ValidationError, match="password_file"):
        msgspec.convert({"stations": {"a": {}}}, OcppSettings)
