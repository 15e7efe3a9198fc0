"""Each unserved order gets its true reason."""

from dataclasses import replace
from math import inf

import pytest

from tests.support.grid import Grid, charger, mixed_problem, order, problem, van
from tests.support.planning import best_plan
from voltant.model.problem import Battery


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
        (order("x", 1, 7), "unreachable", "no road from depot to x"),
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
