"""Makes the broker drop, delay and repeat messages. chaos.py puts this folder on the path of the run it starts.

It lives here so that the product itself has no switch that loses messages.
"""

import os
import sys
import time
from random import Random


def unsettle(seed: str, share: float, tally: str) -> None:
    from voltant_services.broker.relay import Relay

    random, faithful = Random(seed), Relay._pass
    held: list[tuple[float, str, bytes]] = []

    def unfaithful(relay: Relay, topic: str, payload: bytes) -> None:
        for late in [entry for entry in held if entry[0] <= time.monotonic()]:
            held.remove(late)
            faithful(relay, *late[1:])
        fault = random.choice(("drop", "delay", "repeat")) if random.random() < share else None
        if fault:
            with open(tally, "a") as file:
                print(fault, file=file)
        if fault in ("delay", "repeat"):
            held.append((time.monotonic() + random.uniform(0, 0.5), topic, payload))
        if fault in (None, "repeat"):
            faithful(relay, topic, payload)

    Relay._pass = unfaithful  # type: ignore[method-assign, assignment]


if "voltant_services.broker" in sys.orig_argv:
    unsettle(os.environ["CHAOS_SEED"], float(os.environ["CHAOS_SHARE"]), os.environ["CHAOS_TALLY"])
