import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.support.live import wait_for
from voltant.geocoding.background import Pending
from voltant.model.problem import Problem
from voltant.wire.inbound import Request
from voltant_services.optimizer import waiting
from voltant_services.runtime.bus import Message


def test_a_look_up_that_hangs_is_given_up_once_and_those_behind_it_are_not_begun(monkeypatch):
    asked, given_up, answer = [], [], threading.Event()
    silent = SimpleNamespace(find=lambda address, near: (asked.append(address), answer.wait()))
    problem = replace(Problem("", (), (), (), None), geocoder=silent)
    room = waiting.WaitingRoom(problem, given_up.append)
    messages = [Message("request", b"%d" % number) for number in range(6)]
    futures = []
    for message in messages * 2:  # clients send again while they wait
        with pytest.raises(Pending) as caught:
            room.without_waiting(problem).geocoder.find(message.payload.decode(), None)
        room.hold(message, Request(id=message.payload.decode()), caught.value.future)
        futures.append(caught.value.future)
    wait_for(lambda: len(asked) == 4)
    assert (list(room.release()), given_up) == ([], [])
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0.0)
    assert (list(room.release()), given_up) == ([], messages)
    assert [future.cancelled() for future in futures[:6]] == [False] * 4 + [True] * 2
    answer.set()
