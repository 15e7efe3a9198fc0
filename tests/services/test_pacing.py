import time

import pytest

from voltant_services.runtime.pacing import Share


def work(share, seconds):
    with share.working():
        until = time.thread_time() + seconds
        while time.thread_time() < until:
            pass


def test_work_is_followed_by_the_rest_that_keeps_it_within_its_share():
    began = time.monotonic()
    work(share := Share(0.001), 0.02)
    assert time.monotonic() - began + share.rest == pytest.approx(20, rel=0.2)


def test_a_whole_share_never_rests():
    work(share := Share(1.0), 0.02)
    assert share.rest == 0
