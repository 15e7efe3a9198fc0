"""Whatever vans and the office send, nothing raises, every plan is sound, and every order is in exactly one place.

`python -m tests.dispatch.test_any_events FIRST LAST` plays many more days. From 10000 on they have traffic and the
further rules.
"""

import pytest

from tests.support.random_days import play_many, play_random_day


@pytest.mark.parametrize(
    "seed", [*range(10), 87, 317, 373, 394, 468, 524, 985, 1060, 1075, 1175, 1186, 1219, 1367, 1467, 3006, 10_013]
)
def test_a_random_day(seed):
    assert play_random_day(seed) > 20


if __name__ == "__main__":
    play_many(play_random_day, "messages")
