"""The feed: sends each of the input's later orders at its release time, as any client would."""

import time
from collections import deque

import msgspec
from msgspec.structs import replace

from voltant.formats.rows import order_to_row
from voltant.model.days import on_day
from voltant.model.links import depths
from voltant.model.problem import Order, Problem
from voltant.wire.outbound import Ack
from voltant_services.runtime.clock import day_at, day_offset
from voltant_services.runtime.process import Process, load_stored, run_process

REF = "feed"
_RESEND_SECONDS = 0.25
_MOST_IN_FLIGHT = 200


def schedule(first: Problem, day: int, repeats: bool) -> deque[tuple[float, dict[str, object]]]:
    """The rows to send from that day on, each with what the clock then shows.

    If the input `repeats`, each later day has its orders again, under new ids.
    """
    problem, offset = first, 0.0
    orders = [order for order in first.orders if order.release > first.horizon.opens]
    if repeats and day:
        problem, offset = on_day(first, day), day_offset(first.calendar, day)
        orders = [_renamed(order, f"/{day + 1}") for order in problem.orders]
    # Yesterday's too, in case the run was down when they were due.
    due = [order for order in orders if day_at(first, offset + order.release) >= day - 1]
    depth = depths({order.id: order.after for order in due})
    sent: dict[str, float] = {}
    due.sort(key=lambda order: depth.get(order.id, 0))
    for order in due:  # an order that names an unknown one would be refused
        sent[order.id] = max([order.release, *(sent.get(name, order.release) for name in order.after)])
    due.sort(key=lambda order: sent[order.id])
    return deque((offset + sent[order.id], order_to_row(problem, order) | {"ref": REF}) for order in due)


def _renamed(order: Order, ending: str) -> Order:
    return replace(order, id=order.id + ending, after=tuple(name + ending for name in order.after))


def serve(process: Process) -> None:
    """It keeps no journal: after a restart it sends the day's orders again, and each counts once."""
    first, bus = load_stored(process.folder), process.connect(["ack"])
    day, repeats = process.day(), process.mode.days > 1
    coming = schedule(first, day, repeats)
    unconfirmed: dict[str, tuple[float, dict[str, object]]] = {}
    process.ready()
    while process.running():
        if repeats and process.day() > day:
            day += 1
            coming += schedule(first, day, repeats)
        while coming and coming[0][0] <= process.clock.read() and len(unconfirmed) < _MOST_IN_FLIGHT:
            row = coming.popleft()[1]
            unconfirmed[str(row["id"])] = 0.0, row
        for name, (due, row) in unconfirmed.items():
            if due <= time.monotonic():
                bus.send("request", row)
                unconfirmed[name] = time.monotonic() + _RESEND_SECONDS, row
        wait = 0.05
        if coming and process.clock.runs:
            wait = min(wait, max(0.001, (coming[0][0] - process.clock.read()) / process.clock.rate))
        for message in bus.receive(wait):
            ack = msgspec.msgpack.decode(message.payload, type=Ack)
            if ack.ref == REF and ack.refusal != "unavailable" and ack.id in unconfirmed:
                del unconfirmed[ack.id]
                process.counters["orders_sent"] += 1
                if not ack.ok:
                    process.warn("orders_refused", order=ack.id, error=ack.error)


if __name__ == "__main__":
    run_process("feed", serve)
