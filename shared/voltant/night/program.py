"""A linear program with some whole numbers in it, built row by row and solved by HiGHS."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import highspy

_NODES = 300  # a limit that does not depend on the machine, so that a night is scheduled the same each time
_LAST_RESORT_SECONDS = 4.0


class Program:
    """Every column is at least 0. Add all columns and rows before the first `minimise`."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.uppers: list[float] = []
        self.whole: list[int] = []
        self.values: list[float] = []
        self.objective = inf
        self._row_starts = [0]
        self._row_columns: list[int] = []
        self._row_factors: list[float] = []
        self._row_lowers: list[float] = []
        self._row_uppers: list[float] = []
        self._highs: highspy.Highs | None = None

    def column(self, cost: float, upper: float, whole: bool = False) -> int:
        self.costs.append(cost)
        self.uppers.append(upper)
        if whole:
            self.whole.append(len(self.costs) - 1)
        return len(self.costs) - 1

    def row(self, factors: Mapping[int, float], upper: float, lower: float = -inf) -> None:
        self._row_columns += factors
        self._row_factors += factors.values()
        self._row_starts.append(len(self._row_columns))
        self._row_lowers.append(lower)
        self._row_uppers.append(upper)

    def bound(self, column: int, lower: float, upper: float) -> None:
        self.uppers[column] = upper
        self._solver().changeColBounds(column, lower, upper)

    def minimise(self, costs: Sequence[float] | None = None, gap: float = 0.0) -> bool:
        """By its columns' own costs, unless others are given. False if no solution was found.

        With whole numbers, it stops within `gap` of the best, or with the best found after a bounded search.
        """
        if not self.costs:
            self.objective = 0.0
            return True
        highs = self._solver()
        count = len(self.costs)
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.array(costs or self.costs))
        if self.whole:
            highs.setOptionValue("mip_abs_gap", gap)
            highs.setOptionValue("time_limit", highs.getRunTime() + _LAST_RESORT_SECONDS)
            if self.values:
                highs.setSolution(count, np.arange(count, dtype=np.int32), np.array(self.values))
        highs.run()
        info = highs.getInfo()
        if info.primal_solution_status != 2:  # kSolutionStatusFeasible
            return False
        self.values = list(highs.getSolution().col_value)
        self.objective = info.objective_function_value
        return True

    def _solver(self) -> "highspy.Highs":
        if self._highs is not None:
            return self._highs
        import highspy

        model = highspy.HighsLp()
        model.num_col_ = len(self.costs)
        model.num_row_ = len(self._row_uppers)
        model.col_cost_ = np.array(self.costs)
        model.col_lower_ = np.zeros(len(self.costs))
        model.col_upper_ = np.array(self.uppers)
        model.row_lower_ = np.array(self._row_lowers)
        model.row_upper_ = np.array(self._row_uppers)
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_ = self._row_starts
        model.a_matrix_.index_ = self._row_columns
        model.a_matrix_.value_ = self._row_factors
        if self.whole:
            kinds = [highspy.HighsVarType.kContinuous] * len(self.costs)
            for column in self.whole:
                kinds[column] = highspy.HighsVarType.kInteger
            model.integrality_ = kinds
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("mip_max_nodes", _NODES)
        self._highs.passModel(model)
        return self._highs
