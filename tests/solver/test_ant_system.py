"""Each piece of EB-AS, against values worked out on paper."""

from collections import Counter

import numpy as np
import pytest

from tests.support.grid import charger, order, problem, van
from tests.support.planning import best_plan, planner_for, visits
from voltant.model.problem import Battery
from voltant.solver.ants.memory import Member, Memory
from voltant.solver.ants.paper import PaperColony
from voltant.solver.ants.similarity import similarity
from voltant.solver.compiling import compile_kernels
from voltant.solver.kernels import pheromones
from voltant.solver.kernels.moves import construction
from voltant.solver.solution import Solution
from voltant.solver.task import Task

DEPOT = 4


@pytest.fixture(autouse=True)
def _compiled():
    compile_kernels()


def member(*routes, score=10.0, missing=0.0):
    solution = Solution.of(
        [node for route in routes for node in route], [k for k, route in enumerate(routes) for _ in route]
    )
    return Member(Solution(solution.entries, solution.bookings, missing, score), solution.arcs(DEPOT), score)


def memory_of(*members):
    memory = Memory(DEPOT, np.random.default_rng(0))
    memory.members, memory.best_score = list(members), 10.0
    return memory


def colony_for(case):
    task = Task(case, (), seed=0, nearest_rule=True, homes={}, move_cost=0.0)
    return PaperColony(task, Memory(len(case.orders), np.random.default_rng(0)), np.random.default_rng(0))


def trail(memory, origin, target):
    arcs, amounts = memory.marked_arcs()
    return amounts[(arcs == (origin, target)).all(axis=1)].sum()


def first_choices(colony, rule, draws=4000):
    firsts = Counter()
    for _ in range(draws):
        colony.engine.load(Solution())
        colony.engine.build(rule, colony.memory.initial_trail)
        firsts[int(colony.engine.best().entries["node"][0])] += 1 / draws
    return firsts


def test_equation_2_weighs_pheromone_squared_and_the_heuristic_to_the_fourth():
    """The order is 2 away, and its window is 4 long and closes in 10."""
    assert construction.attraction(3.0, 2.0, 10.0, 16.0, 20.0) == pytest.approx(9 / 80**4)


def test_the_heuristic_is_never_infinite():
    assert construction.attraction(1.0, 0.0, 20.0, 20.0, 20.0) == pytest.approx(1e24)


def test_urgency_counts_from_the_first_stop_of_a_route():
    """Twice as far, but the window is half as long and closes in half the time."""
    colony = colony_for(problem([order("near", 1, window=(0, 20)), order("urgent", -2, window=(0, 10))], [van()]))
    assert first_choices(colony, construction.ANT)[1] == pytest.approx(16 / 17, abs=0.015)


def test_ants_follow_pheromone_and_immigrants_ignore_it():
    """Twice as far is 1/16 as attractive, and four times the pheromone makes up for that."""
    colony = colony_for(problem([order("near", 1), order("far", -2)], [van()]))
    assert first_choices(colony, construction.ANT)[1] == pytest.approx(1 / 17, abs=0.015)
    colony.memory.add_trails(np.array([[2, 1]]), 3 * colony.memory.initial_trail)
    assert first_choices(colony, construction.ANT)[1] == pytest.approx(1 / 2, abs=0.03)
    assert first_choices(colony, construction.IMMIGRANT)[1] == pytest.approx(0.2 / 2 + 0.8 / 17, abs=0.02)


def test_the_initial_pheromone_comes_from_the_greedy_plan():
    """Nearest first drives 1 + 3 + 7 + 5, where the best plan drives 14."""
    colony = colony_for(problem([order("a", 1), order("b", -2), order("c", 5)], [van()]))
    assert colony.memory.initial_trail == pytest.approx(1 / (0 + 1 + 16))


def test_the_paper_starts_from_its_greedy_plan_and_not_from_insertion():
    case = problem([order("a", 1), order("b", -2), order("c", 5)], [van()])
    assert [planner_for(case, profile=name).plan().summary.distance for name in ("paper", "default")] == [16, 14]


def test_the_papers_cap_is_as_printed_so_that_a_tick_wipes_the_pheromone():
    colony = colony_for(problem([order(str(x), x) for x in range(1, 5)], [van()]))
    colony.advance(3, 3, None)
    assert colony.memory.ceiling == pytest.approx(8 * (1 + 8))
    assert len(colony.memory.marked_arcs()[0])
    colony.memory.decay()
    assert not len(colony.memory.marked_arcs()[0])


def test_the_paper_charges_at_the_nearest_charger_and_the_default_at_the_best():
    chargers = [charger("behind", 3, 1), charger("on-the-way", 8)]
    case = problem([order("a", 4, window=(0, 4)), order("b", 11)], [van(battery=Battery(13, 13, 1))], chargers)
    assert visits(best_plan(case, 5, profile="paper"))["van"][:3] == ["a", "behind", "b"]
    assert best_plan(case).summary.distance == 22


def test_equation_3_counts_shared_arcs():
    memory, plan = memory_of(), member([0, 1], [2, 3])
    assert memory.unlikeness(plan, member([2, 3], [0, 1])) == 0
    # Shared: depot-0, 0-1, 2-3 and 3-depot, of 4 orders and 1.5 routes.
    assert memory.unlikeness(plan, member([0, 1, 2, 3])) == pytest.approx(1 - 4 / 5.5)
    assert memory.unlikeness(plan, member([1, 0], [3, 2])) == 1


def test_a_generation_that_is_too_alike_has_converged():
    same, reversed_ = member([0, 1], [2, 3]), member([1, 0], [3, 2])
    assert not memory_of().has_converged([same] * 14 + [reversed_])  # 14 of 105 pairs differ wholly
    assert memory_of().has_converged([same] * 14 + [member([0, 1, 2, 3])])


def test_convergence_resets_memory_and_pheromones():
    """With one order every ant is the same, so only the two immigrants are ever remembered."""
    colony = colony_for(problem([order("a", 3)], [van()]))
    colony.advance(5, 5, None)
    assert len(colony.memory.members) == 2
    assert trail(colony.memory, 1, 0) == pytest.approx(2 / 7)


def test_the_tournament_ranks_unserved_orders_before_cost():
    winners = np.zeros(2, np.int64)
    pheromones.tournament(np.array([0, 1, 3, 2]), np.array([1.0, 0, 0, 0]), np.array([5.0, 9, 7, 8]), winners)
    assert winners.tolist() == [1, 2]


def test_the_tournament_keeps_eight_with_the_best_and_without_the_worst():
    memory = memory_of(*(member([0], score=10.0 + k) for k in range(8)))
    memory.hold_tournament([member([1], score=9.5 + k) for k in range(15)])
    scores = [kept.fitness for kept in memory.members]
    assert len(scores) == 8 and min(scores) == 9.5 and max(scores) < 17


def test_immigrants_replace_the_two_worst():
    memory = memory_of(*(member([0], score=10.0 + k) for k in range(8)))
    memory.admit([member([1], score=50.0), member([2], score=60.0)])
    assert [kept.fitness for kept in memory.members] == [10, 11, 12, 13, 14, 15, 50, 60]


def test_equations_4_and_5_deposit_up_to_the_cap_and_withdraw_what_was_laid():
    stays, leaves = member([0, 1], score=10.0), member([0, 2], score=20.0)
    memory = memory_of(stays, leaves)
    arcs = (DEPOT, 0), (0, 1), (0, 2)
    for _ in range(3):
        memory.lay_trails()
    assert [trail(memory, *arc) for arc in arcs] == pytest.approx([0.45, 0.3, 0.15])
    memory.dismiss([leaves])
    assert [trail(memory, *arc) for arc in arcs] == pytest.approx([0.3, 0.3, 0], abs=1e-6)
    for _ in range(20):
        memory.lay_trails()
    assert trail(memory, 0, 1) == pytest.approx(8 / 10)


def test_equation_6_takes_an_eighth_of_the_range_at_each_tick():
    memory = memory_of()
    memory.add_trails(np.array([[0, 1], [0, 2]]), np.array([0.8, 0.04]))
    memory.decay()
    assert [trail(memory, 0, 1), trail(memory, 0, 2)] == pytest.approx([0.7, 0])


def test_a_stop_with_more_marked_arcs_than_it_has_room_for_loses_the_weakest():
    memory = Memory(30, np.random.default_rng(0))
    targets = np.arange(1, 21)
    memory.add_trails(np.column_stack((0 * targets, targets)), 1.0 * targets)
    assert sorted(memory.marked_arcs()[0][:, 1]) == list(range(10, 21))


def test_working_plans_keep_their_places_and_the_others_meet_for_the_rest():
    memory = memory_of(*(member([0], score=10.0 + k) for k in range(8)))
    parent, child = member([1], score=90.0), member([2], score=99.0)
    memory.renew([parent], [])
    memory.lay_trails()
    memory.renew([child], [member([3], score=1.0)])
    scores = [kept.fitness for kept in memory.members]
    assert len(scores) == 8 and {1, 10, 99} <= set(scores) and 90 not in scores
    assert trail(memory, DEPOT, 1) == 0


def test_similarity_of_plans_ignores_vehicle_names():
    orders = [order("a", 1), order("b", 2, window=(0, 2))]
    one, other = (planner_for(problem(orders, [van(name)])).plan() for name in "xy")
    assert similarity(problem(orders, [van()]), one, other) == 1
