"""Speeds by time of day, from legs whose true speeds are known."""

from random import Random

import pytest

from voltant.formats.traffic import parse_traffic, traffic_text
from voltant.travel.measured_legs import MeasuredLeg
from voltant.travel.traffic_fit import fit_periods, speed_at, with_periods

RUSH = "07:00=0.6 09:30=1 16:00=0.75 18:00=1"


def legs(count, roads="", hours=(6, 20), noise=0.15, stalled=0.0, seed=0):
    """Driven a minute at a time. A stalled van stands for up to an hour on the way."""
    random, traffic = Random(seed), parse_traffic(roads)
    for _ in range(count):
        leaves, usual = random.uniform(*hours), random.uniform(4, 20) / 60
        left, took = usual * random.lognormvariate(0, noise), 0.0
        while left > (covered := speed_at(traffic, (leaves + took) % 24) / 60):
            left -= covered
            took += 1 / 60
        took += left / covered / 60 + (random.random() < stalled) * random.random()
        yield MeasuredLeg(leaves, took, usual)


def suggestion(measured, in_force=""):
    return traffic_text(with_periods(parse_traffic(in_force), fit_periods(list(measured))))


@pytest.mark.parametrize("stalled", [0, 0.1])
def test_two_rush_hours_are_found_also_if_a_tenth_of_the_vans_stood_on_the_way(stalled):
    found = parse_traffic(suggestion(legs(1500, RUSH, stalled=stalled)))
    for clock in range(12, 40):
        assert speed_at(found, clock / 2) == pytest.approx(speed_at(parse_traffic(RUSH), clock / 2), abs=0.051)


@pytest.mark.parametrize("count", [15, 60, 400])
def test_noise_is_not_taken_for_traffic(count):
    found = [suggestion(legs(count, hours=(8, 14), noise=0.25, seed=seed)) for seed in range(10)]
    assert found.count("") >= 9


@pytest.mark.parametrize("count", [0, 1, 11])
def test_a_few_legs_say_nothing(count):
    assert fit_periods(list(legs(count, "00:00=0.3", hours=(8, 9)))) == []


def test_the_setting_in_force_is_replaced_where_there_are_legs_and_stays_elsewhere():
    measured = [*legs(200, "00:00=0.8", hours=(8, 11.5), noise=0.02), MeasuredLeg(3, 1, 0.1)]
    assert (
        suggestion(measured, "07:00=0.5 09:00=1 16:00=0.7 18:00=1") == "07:00=0.5 08:00=0.8 12:00=1 16:00=0.7 18:00=1"
    )


def test_a_night_shift_is_measured_on_both_sides_of_midnight():
    measured = [leg._replace(leaves=leg.leaves % 24) for leg in legs(300, "00:00=1.3", hours=(22, 25.8), noise=0.02)]
    assert suggestion(measured) == "00:00=1.3 02:00=1 22:00=1.3"
