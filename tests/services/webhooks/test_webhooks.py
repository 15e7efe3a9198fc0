"""What is told of an order, and its delivery. The three-day story has the process itself."""

import asyncio
import time

import pytest

from tests.support.receiver import receiver
from voltant.errors import InputError
from voltant_services.settings import load_settings
from voltant_services.webhooks import sender
from voltant_services.webhooks.events import News, Standing, Watcher
from voltant_services.webhooks.outbox import Outbox
from voltant_services.webhooks.sender import Sender
from voltant_services.webhooks.settings import Receiver

SLOT = ["2026-06-01T10:00:00+02:00", "2026-06-01T11:00:00+02:00"]


class Day:
    """One order, looked at minute by minute, by a process that can be restarted."""

    def __init__(self, place):
        self._path, self._minute = place / "webhooks.sqlite", 0
        self.restart()

    def restart(self):
        self.outbox = Outbox(self._path, {})
        self.watcher = Watcher(self.outbox.told, settle_minutes=2)

    def look(self, state, late_min=0, date="2026-06-01", released=True, **fields):
        self._minute += 1
        order = {"id": "a", "row": {}, "state": state, "vehicle": "v", "evidence": None, "note": None} | fields
        stop = {"id": "a", "kind": "order", "start": SLOT[0], "late": late_min / 60}
        self.fleet = {"timezone": "Europe/Paris", "opens": f"{date}T07:00:00+02:00", "finished": False}
        self.fleet |= {"now": f"{date}T08:{self._minute:02}:00+02:00", "released": released}
        self.fleet |= {"vehicles": [], "orders": [order]}
        news = self.watcher.look(self.fleet, {"routes": [{"stops": [stop]}], "unserved": []})
        self.outbox.add(news)
        return [kind for kind, _ in news.events]


@pytest.fixture
def day(tmp_path):
    return Day(tmp_path)


def test_each_outcome_is_told_once_and_an_assumption_never_as_served(day):
    assert day.look("planned", promised=SLOT) == ["promised"]
    assert day.look("served", evidence="assumed", promised=SLOT) == ["assumed"]
    day.restart()
    assert day.look("served", evidence="observed", promised=SLOT) == ["served"]
    day.restart()
    assert day.look("served", evidence="reported", promised=SLOT) == []
    assert day.look("planned") == ["reopened"]
    assert day.look("failed") == ["failed"]
    assert day.look("cancelled") == []


def test_trouble_is_told_once_it_has_lasted_and_the_plan_is_released(day):
    assert [day.look(state) for state in ("unserved", "unserved", "planned", "unserved")] == [[]] * 4
    assert [day.look("unserved", released=False) for _ in range(3)] == [[]] * 3
    assert [day.look("unserved") for _ in range(4)] == [[], [], ["unserved"], []]
    told = [bool(day.look("planned", late_min=late)) for late in (5, 6, 7, 21, 22, 22, 22, 23)]
    assert told == [False, False, True, False, False, False, True, False]
    assert day.look("planned") == []
    assert [day.look("planned", promise_broken=True) for _ in range(4)] == [[], [], ["late"], []]


def test_an_id_that_comes_again_on_another_day_is_another_order(day):
    assert day.look("served", evidence="reported") == ["served"]
    assert day.look("planned", date="2026-06-02") == []
    assert day.look("served", evidence="reported", date="2026-06-02") == ["served"]


@pytest.mark.parametrize(("last", "kinds"), [("served", ["served"]), ("planned", ["unserved"]), ("cancelled", [])])
def test_how_a_day_ended_is_told_although_nobody_was_looking(day, last, kinds):
    day.look("planned")
    day.restart()
    assert day.watcher.gone(day.fleet | {"orders": []}) == ["a"]
    record = {"state": last, "row": {}, "evidence": "reported", "vehicle": "v", "promised": None, "note": None}
    news = day.watcher.close("a", record | {"history": [{"event": last, "time": SLOT[0]}]})
    day.outbox.add(news)
    day.restart()
    assert ([kind for kind, _ in news.events], day.outbox.told) == (kinds, {})


@pytest.fixture
def shop(tmp_path):
    with receiver(tmp_path) as server:
        server.receiver = Receiver(server.url, str(server.secret_file), ("served", "failed", "reopened"))
        server.outbox = lambda: Outbox(tmp_path / "webhooks.sqlite", {"shop": server.receiver})
        yield server


def news(*events):
    return News([(kind, Standing(name, kind, {"name": "Zoë"})) for name, kind in events], {})


async def send_all(one):
    outcomes = []
    while (outcome := await one.send_next()) is not None:
        outcomes.append(outcome)
    return outcomes


def test_a_refused_message_outlasts_a_restart_and_holds_up_only_its_own_order(shop, monkeypatch):
    monkeypatch.setattr(sender, "FIRST_RETRY_SECONDS", 500)
    outbox = shop.outbox()
    outbox.add(news(("a", "failed"), ("a", "reopened"), ("a", "late"), ("b", "served")))
    shop.answer = lambda event: (307, {"Location": "/elsewhere"}) if event["data"]["id"] == "a" else (200, {})
    assert asyncio.run(send_all(Sender("shop", shop.receiver, outbox))) == [False, True]
    outbox.close()

    shop.answer = lambda event: (200, {})
    outbox = shop.outbox()
    assert asyncio.run(send_all(Sender("shop", shop.receiver, outbox))) == [True, True]
    assert (shop.told("a"), shop.told("b"), outbox.waiting()) == (["failed", "reopened"], ["served"], {})
    assert shop.calls[0] == shop.calls[2]
    assert {path for path, _ in shop.calls} == {"/hook"}


def test_a_receiver_that_hangs_or_asks_for_time_is_left_alone(shop, monkeypatch):
    outbox = shop.outbox()
    outbox.add(news(("a", "served"), ("b", "served")))

    async def day():
        one = Sender("shop", shop.receiver, outbox)
        shop.answer = lambda event: (429, {"Retry-After": "120"})
        assert (await one.send_next(), one.pause, one.fault) == (False, 120, "it answered 429")
        monkeypatch.setattr(sender, "REPLY_SECONDS", 0.05)
        shop.answer = lambda event: (shop.closing.wait() and 500, {})
        assert (await one.send_next(), one.fault) == (False, "no answer within 0.05 seconds")
        assert 2.4 <= one.pause <= 3

    asyncio.run(day())
    assert outbox.next_due("shop") is None
    later = time.time() + 2
    monkeypatch.setattr(time, "time", lambda: later)
    assert b'"id":"b"' in outbox.next_due("shop").body


def test_waits_grow_to_a_limit():
    waits = [sender.back_off(attempts, 600) for attempts in (0, 1, 2, 3, 10, 10_000)]
    assert all(0.8 * most <= wait <= most for wait, most in zip(waits, (1, 3, 9, 27, 600, 600), strict=True))


def test_faults_in_the_settings_and_the_store_are_named(shop, tmp_path):
    (tmp_path / "settings.toml").write_text(shop.settings.replace("http://", "file://"))
    with pytest.raises(InputError, match=r"webhooks\.receivers.*`url` must look like"):
        load_settings(tmp_path / "settings.toml")
    shop.secret_file.write_text("whsec_c2hvcnQ=")
    with pytest.raises(InputError, match=r"webhooks\.receivers\.shop\.secret_file: .* at least 24 random bytes"):
        Sender("shop", shop.receiver, None)
    (tmp_path / "webhooks.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match=r"webhooks\.sqlite: is damaged .* move it away"):
        shop.outbox()
