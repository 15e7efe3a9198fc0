"""What people are told about a night."""

from collections import Counter
from collections.abc import Iterator
from math import inf

from voltant.formats.faults import warn
from voltant.model.problem import Problem, Window
from voltant.model.tariffs import known_span, tariff_of
from voltant.night.schedule import Schedule
from voltant.night.stays import Night, Stay, best_level

NOTICEABLE = 0.005  # of a battery
_MOST_SENTENCES = 20


def shortfalls(problem: Problem, schedule: Schedule) -> Iterator[tuple[Stay, str]]:
    """Each van that will miss its target noticeably, with a sentence. Those whose routes suffer come first."""
    levels = schedule.levels()
    plugged = {session.vehicle for session in schedule.sessions}
    held = Counter(plug.charger for plug in {session.plug for session in schedule.sessions})
    full = {charger.id for charger in problem.chargers if held[charger.id] == charger.plugs}
    for stay in sorted(schedule.stays, key=lambda stay: min(0.0, levels[stay.vehicle] - stay.need)):
        level = levels[stay.vehicle]
        capacity = stay.battery.capacity
        if stay.target - level > NOTICEABLE * capacity:
            text = f"{stay.vehicle} will have {level / capacity:.0%} at {problem.show_time(stay.leaves)}, "
            text += f"not {stay.battery.target:.0%}: {_cause(problem, stay, level, stay.vehicle in plugged, full)}"
            if stay.need - level > NOTICEABLE * capacity:
                text += f". Its route would need {stay.need / capacity:.0%}"
            yield stay, text


def shortfall_sentences(problem: Problem, schedule: Schedule) -> list[str]:
    sentences = [f"Short: {text}." for _, text in shortfalls(problem, schedule)]
    if len(sentences) > _MOST_SENTENCES:
        return [*sentences[:_MOST_SENTENCES], f"... and {len(sentences) - _MOST_SENTENCES} more vehicles are short"]
    return sentences


def _cause(problem: Problem, stay: Stay, level: float, is_plugged: bool, full: set[str]) -> str:
    """`full` has the chargers whose plugs are all given out."""
    if not stay.chargers:
        return f"no charger within {1000 * problem.night.yard:g} m of its start fits it and has power"
    if not any(problem.charger_by_id[name].in_service for name in stay.chargers):
        return "no charger at its depot works"
    if stay.plug and stay.plug.charger in stay.chargers and not problem.charger_by_id[stay.plug.charger].in_service:
        return f"it stands at {stay.plug.charger}, which is out of service"
    if level >= best_level(problem, stay) - NOTICEABLE * stay.battery.capacity:
        return "it cannot charge any more in that time"
    if any(problem.charger_by_id[name].site_limit < inf for name in stay.chargers) and is_plugged:
        return "its site's power, or its faster plugs, are not enough for all"
    if is_plugged:
        return "the faster plugs are taken"
    if full.issuperset(stay.chargers):
        return "the other vans have all the plugs"
    return "there is no plug or no power left for it"


def warn_of_guessed_prices(night: Night) -> None:
    problem = night.problem
    assert problem.calendar is not None
    guessed: dict[str, Window] = {}
    for stay in night.stays:
        for tariff in filter(None, (tariff_of(problem, problem.charger_by_id[name]) for name in stay.chargers[:1])):
            known = known_span(tariff, problem.calendar)
            if stay.wanted and (stay.arrives < known.opens - 1e-6 or stay.leaves > known.closes + 1e-6):
                guessed[tariff.site] = known
    for site, known in guessed.items():
        span = f"from {problem.calendar.moment(known.opens):%Y-%m-%d %H:%M}"
        if known.closes < inf:
            span += f" to {problem.calendar.moment(known.closes):%Y-%m-%d %H:%M}"
        whose = f"the prices of {site}" if site else "the prices"
        warn(f"{whose} run {span}, which is not the whole night; outside that, the nearest one is used")
