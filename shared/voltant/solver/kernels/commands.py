"""The one way from Python into the search.

numba makes machine code of all that an entry point calls. One for each command would compile the full schedule
as many times.
"""

from math import inf

from voltant.solver.kernels.annealing import anneal
from voltant.solver.kernels.best import make_best
from voltant.solver.kernels.data import Data
from voltant.solver.kernels.loading import insert_absent, load_best, price_insertion, timetable
from voltant.solver.kernels.moves.construction import build
from voltant.solver.kernels.moves.descent import improve_route, measure_plan
from voltant.solver.kernels.routes.editing import copy_to_trial
from voltant.solver.kernels.routes.estimate import estimate_trial
from voltant.solver.kernels.support.jit import entry_point
from voltant.solver.kernels.work import DATA, INT, WORK, Work

ANNEAL, LOAD, MAKE_BEST, INSERT_ABSENT, BUILD, TIMETABLE, MEASURE, IMPROVE, ESTIMATE, PRICE = range(10)


@entry_point(DATA, WORK, INT, INT)
def execute(data: Data, work: Work, command: int, argument: int) -> int:
    if command == ANNEAL:
        return anneal(data, work, argument)
    if command == TIMETABLE:
        return timetable(data, work, argument)
    if command == IMPROVE:
        return improve_route(data, work, argument)
    if command == LOAD:
        load_best(data, work)
    elif command == MAKE_BEST:
        make_best(data, work)
    elif command == INSERT_ABSENT:
        insert_absent(data, work, argument)
    elif command == BUILD:
        build(data, work, argument)
    elif command == MEASURE:
        measure_plan(data, work)
    elif command == ESTIMATE:
        copy_to_trial(work, argument)
        work.scratch.estimate = estimate_trial(data, work, argument, inf)
    elif command == PRICE:
        work.scratch.estimate = price_insertion(data, work, argument)
    return 0
