"""Writing down a driven day."""

from voltant.formats.export import write_plan
from voltant.model.plan import Plan
from voltant.model.problem import Problem
from voltant_services.page.report import write_report
from voltant_services.runtime.process import Process


def keeps_record(process: Process) -> bool:
    """The simulator knows best what was driven, unless some van is not its own."""
    all_simulated = process.mode.simulator and not process.settings.live.real_vehicles
    return process.name == ("simulator" if all_simulated else "optimizer")


def record_day(process: Process, problem: Problem, driven: Plan, *, archive: bool = False) -> bool:
    """False if the disk did not take it."""
    folder = process.folder
    place = folder.archive / str(problem.calendar.day) if archive and problem.calendar else folder.path
    if place != folder.path and (place / folder.report.name).exists():
        return True  # a process that lost its journal turns the days again, and knows nothing of what was driven
    try:
        place.mkdir(parents=True, exist_ok=True)
        write_plan(problem, driven, place / folder.day.name)
        write_report(problem, driven, place / folder.report.name)
    except OSError as error:
        process.warn("day_not_written", error=str(error))
        process.trouble = f"the driven day cannot be written: {error.strerror}"
        return False
    process.trouble = None
    return True
