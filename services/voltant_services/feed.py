"""The feed: sends each of the input's later orders at its release time, as any client would."""

import time
from collections import deque

import msgspec
from msgspec.structs import replace

from voltant.dispatch.days import on_day
from voltant.formats.rows import order_to_row
from voltant.model.problem import Order, Problem
from voltant.wire.outbound import Ack
from voltant_services.runtime.process import Process, load_stored, run_process

REF = "feed"
_RESEND_SECONDS = 0.25
_MOST_IN_FLIGHT = 200


def schedule(first: Problem, day: int, repeats: bool) -> deque[Order]:
    """The orders to send on that day, by release. A replay of several days has the same ones each day."""
    if day == 0:
        orders = [order for order in first.orders if order.release > first.horizon.opens]
    else:
        orders = [replace(order, id=f"{order.id}/{day + 1}") for order in on_day(first, day).orders if repeats]
    return deque(sorted(orders, key=lambda order: order.release))


def serve(process: Process) -> None:
    """It keeps no journal: after a restart it sends the day's orders again, and each counts once."""
    first, bus = load_stored(process.folder), process.connect(["ack"])
    day, coming = -1, deque[Order]()
    unconfirmed: dict[str, tuple[float, dict[str, object]]] = {}
    process.ready()
    while process.running():
        if process.day() != day:
            day = process.day()
            coming = schedule(first, day, repeats=process.mode.days > 1)
        while coming and coming[0].release <= process.now(day) and len(unconfirmed) < _MOST_IN_FLIGHT:
            order = coming.popleft()
            unconfirmed[order.id] = 0.0, order_to_row(process.today(), order) | {"ref": REF}
        for name, (due, row) in unconfirmed.items():
            if due <= time.monotonic():
                bus.send("request", row)
                unconfirmed[name] = time.monotonic() + _RESEND_SECONDS, row
        wait = 0.05
        if coming and process.clock.runs:
            wait = min(wait, max(0.001, (coming[0].release - process.now(day)) / process.clock.rate))
        for message in bus.receive(wait):
            ack = msgspec.msgpack.decode(message.payload, type=Ack)
            if ack.ref == REF and ack.refusal != "unavailable" and unconfirmed.pop(ack.id, None):
                process.counters["orders_sent"] += 1
                if not ack.ok:
                    process.warn("orders_refused", order=ack.id, error=ack.error)


if __name__ == "__main__":
    run_process("feed", serve)
