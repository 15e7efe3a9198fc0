"""What a driver's stream carries over a simulated shift."""

import gzip
import json

from tests.support.shift import packets, rounds, streams


def test_a_shifts_events_are_small_add_up_to_the_vans_day_and_hold_no_other_vans_customer(kernels):
    problem = rounds(vans=2, stops=8)
    events, last = streams(problem, iterations=20)
    sent = packets(events["van-0"])
    text = gzip.decompress(b"".join(sent)).decode()

    day = {"orders": {}}
    for block in text.split("\n\n")[:-1]:
        event = json.loads(block.partition("data: ")[2])
        day |= event | {"orders": day["orders"] | event.get("orders", {})}
    assert {name: day[name] for name in last["van-0"]} == json.loads(json.dumps(last["van-0"]))
    assert [order.name in text for order in problem.orders] == [True, False] * 8
    assert text.count(problem.orders[2].notes) == 1
    assert sum(map(len, sent)) < 100_000
