"""How long annealing runs are, how hot, and how many plans each works on.

Temperatures are multiples of the best plan's mean cost a leg, and lengths are in steps an order unless they say so.
"""

from dataclasses import dataclass
from math import inf

HOT = 2.0  # for a new plan with time to cool
WARM = 1.0  # for one that is partly rebuilt
COOL = 0.5  # for one that is made of good routes already
COLD = 0.08
SMALL = 200  # orders
_LARGE = 500  # orders; with more, one plan makes better use of all the steps than several do
FIRST_RUN = 10
_LONGEST_RUN = 8000
_STEPS_A_PLAN = 400  # that a run needs for each plan that it cools, and more in a large problem
_SHORT_RUN = 150  # of which a small problem has many
_FEWEST_SHORT_RUNS, _MOST_SHORT_RUNS = 8, 60
_GENERATIONS = 80  # in a long run
_FEWEST_GENERATIONS = 8
_TURN = 10
_SHORTEST_TURN = 200  # steps
# The heat that a run of one step an order can make use of, from a first plan and from one that is being driven.
_FRESH_HEAT, _HEAT_UNDER_WAY = 0.5, 0.15
_HOTTEST_SMALL = 3.5  # in a small problem, which vehicle goes to which district decides most
_HEAT_GROWTH = 0.38  # the power of its length by which a longer run starts hotter
_STRETCH = 3.0  # a run that is to end with the search may come out so much longer than was foreseen


@dataclass
class Cooling:
    """One annealing run. The plans that it works on share its temperature."""

    length: float  # in steps
    heat: float  # at its start
    plans: int
    turn: float  # the steps that each plan gets in a generation
    ends_the_search: bool
    one_of_many: bool  # it is to add a plan to the memory, and not to go on from the best
    progress: float = 0.0

    @property
    def temperature(self) -> float:
        return float(self.heat * (COLD / self.heat) ** self.progress)

    @property
    def is_over(self) -> bool:
        return self.progress >= 1

    def steps_left(self, in_the_search: float) -> float:
        planned = self.length * (1 - self.progress)
        if self.ends_the_search:
            planned *= _STRETCH
        return max(1.0, min(in_the_search, planned))

    def advance(self, steps: int, steps_left: float) -> None:
        if steps + 1 > steps_left:
            self.progress = 1.0
        else:
            self.progress += (1 - self.progress) * steps / steps_left


class Runs:
    """The first run is short, so that there is soon a fair plan.

    A day that is under way may change at any moment, so its runs then double in length, as they do in a search with no
    end in sight. Otherwise the rest of the search is one run, or many short ones if the problem is small.
    """

    def __init__(self, orders: int, under_way: bool, most_plans: int) -> None:
        self._orders = orders
        self._under_way = under_way
        self._most_plans = most_plans
        self._last_length = 0.0
        self.count = 0

    def next(self, steps_taken: int, steps_left: float) -> Cooling:
        orders = self._orders
        short_run = _SHORT_RUN * orders * max(1.0, orders / 100)
        whole = steps_taken + steps_left
        length = max(FIRST_RUN * orders, 2 * self._last_length)
        foreseen = self.count > 0 and steps_left < inf and not self._under_way
        many = orders <= SMALL and (whole >= _FEWEST_SHORT_RUNS * short_run if foreseen else length > short_run)
        if many:
            length = max(short_run, whole / _MOST_SHORT_RUNS) if foreseen else short_run
        elif foreseen:
            length = steps_left
        length = min(length, _LONGEST_RUN * orders)
        ends = steps_left < 1.5 * length
        if ends:
            length = max(1.0, steps_left)
        self._last_length = length
        self.count += 1

        heat = _HEAT_UNDER_WAY if self._under_way else _FRESH_HEAT
        hottest = _HOTTEST_SMALL if orders <= SMALL else HOT
        if many:
            hottest = COOL if ends else HOT
        heat = min(hottest, heat * max(1.0, length / orders) ** _HEAT_GROWTH)
        affordable = length / (_STEPS_A_PLAN * orders * max(1.0, orders / 250))
        plans = 1 if many or orders > _LARGE else int(min(self._most_plans, max(1.0, affordable)))
        turn = max(_SHORTEST_TURN, length / _GENERATIONS / plans, min(_TURN * orders, length / _FEWEST_GENERATIONS))
        return Cooling(length, heat, plans, turn, ends, many and not ends)
