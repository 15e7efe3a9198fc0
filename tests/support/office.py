"""The office's side of a small day: messages in, and the same day after a restart or a night."""

from tests.support.dispatching import OPTIONS, Office, clock
from voltant.dispatch.commands import consequences
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.rollover import next_day
from voltant.dispatch.state.stored import pack
from voltant.dispatch.translate import to_event
from voltant.wire.codec import convert


def tell(office, minutes, topic, **body):
    """Send a message, plan, and return what the reply would warn of."""
    dispatcher = office.dispatcher
    event = to_event(convert(topic, body), dispatcher.day, clock(minutes))
    said = consequences(dispatcher.day, event) if dispatcher.validate(event, clock(minutes)) else []
    office.send(minutes, event)
    return said


def reopened(problem, policy, saved, minutes):
    office = Office.__new__(Office)
    office.problem = problem
    office.dispatcher = Dispatcher(problem, OPTIONS, policy, saved=saved)
    office.step(minutes)
    return office


def restarted(office):
    return reopened(office.problem, office.dispatcher.day.policy, office.dispatcher.save(), 60 * (office.now - 8))


def next_morning(office):
    """Just after midnight."""
    problem, state, _ = next_day(office.dispatcher.day, 24)
    return reopened(problem, office.dispatcher.day.policy, pack(state), -479)


def minutes_of(office, name):
    return 60 * (office.stop(name).start - 8)
