"""The random days of `test_any_events`, with the office locking routes, changing the fleet and holding plans back.

`python -m tests.dispatch.test_any_office_work FIRST LAST` plays many more.
"""

import warnings
from contextlib import suppress
from datetime import timedelta
from unittest.mock import patch

import pytest

from tests.support.dispatching import OPTIONS
from tests.support.random_days import VISITS, Dice, RandomDay, play_many
from voltant.dispatch.office.drafts import Drafts
from voltant.dispatch.office.preview import preview
from voltant.dispatch.output.days import day_document
from voltant.dispatch.output.plan import check
from voltant.dispatch.output.record import day_record
from voltant.dispatch.translate import to_event
from voltant.errors import InputError
from voltant.formats.day_sheet import day_sheet
from voltant.formats.rows import order_to_row
from voltant.wire.codec import convert, encode


class OfficeDay(RandomDay):
    locks = 0

    def send(self):
        if self.dice.random() < 0.65:
            return super().send()
        day = self.dispatcher.day
        topic, body = self.office_message(day, self.dice)
        with suppress(InputError):
            event = to_event(convert(topic, body), day, self.now)
            if topic == "route" and not event.date and self.dice.random() < 0.3:
                encode(preview(self.dispatcher, event, self.now))
            if self.dispatcher.validate(event, self.now):
                return self.take(topic, body, event)
        return None

    def take(self, topic, body, event):
        try:
            self.dispatcher.handle(event, self.now)
        except InputError as error:
            raise AssertionError("it had passed validation") from error
        self.oracle.accept(topic, body, self.fleet)
        self.locks += topic == "route"

    def office_message(self, day, dice: Dice):
        van = dice.choice("AABBCD")
        route = next((route["stops"] for route in self.plan["routes"] if route["vehicle"] == van), [])
        orders = [stop["id"] for stop in route if stop["kind"] in VISITS and dice.random() < 0.8]
        orders += dice.perhaps(0.4, [f"o{dice.randrange(12)}"], [])
        dice.shuffle(orders)
        place = dice.place()
        tomorrow = str(day.date + timedelta(days=1))
        later = order_to_row(day.base, dice.order(f"t{dice.randrange(5)}-{day.date}", 9)) | {"date": tomorrow}
        later = {name: value for name, value in later.items() if not name.endswith(("earliest", "latest", "windows"))}
        return dice.choice(
            [
                *[("route", {"id": van, "orders": orders})] * 8,
                ("route", {"id": van, "orders": []}),
                ("route", {"id": van, "orders": [f"t{n}-{day.date}" for n in dice.sample(range(5), 2)]}),
                *[("request", later)] * 3,
                ("off", {"id": van, "days": dice.choice([[], [], [str(day.date)], [tomorrow]])}),
                ("remove", dice.choice([{"vehicle": van}, {"charger": dice.choice("STU")}])),
                ("charger", {"id": dice.choice("STU"), "lat": place.y, "lon": place.x, "power_kw": 30}),
                (
                    "charger",
                    {"id": dice.choice("ST")} | dice.choice([{"power_kw": 11}, {"plugs": 1}, {"closes": "11:00"}]),
                ),
                ("release", {"date": dice.choice([str(day.date), tomorrow]), "released": dice.random() < 0.8}),
            ]
        )

    def publish(self):
        before = self.candidate
        super().publish()
        if self.candidate is not before and self.candidate.causes[0].kind != "progress":
            self.judge_locks()

    def judge_locks(self):
        """After the stop that it has set off for, a locked van's orders come in the sequence of its lock."""
        vans = {van["id"]: van for van in self.fleet["vehicles"]}
        for route in self.plan["routes"]:
            van = vans[route["vehicle"]]
            ahead = [
                stop["id"] for stop in route["stops"][2:] if stop["kind"] in VISITS and stop["id"] in van["locked"]
            ]
            locked = iter(van["locked"])
            once = [name for name in ahead if ahead.count(name) <= van["locked"].count(name)]
            assert all(name in locked for name in once), (van["locked"], ahead)
            assert van["driven"] or not {"off", "removed"} & set(van["flags"]), "a van that is off has been given work"

    def turn(self):
        today = self.dispatcher.day
        later = Drafts(OPTIONS).on(today, today.date + timedelta(days=1))
        later.dispatcher.day.progressed = True
        if candidate := later.dispatcher.step(later.now + today.minute / 2):
            assert check(later.dispatcher.day.base, candidate) == []
        super().turn()


def archived(day):
    """A day that cannot be written down never turns."""
    record = day_record(day)
    day_sheet(day_document(record.day, record.plan, "driven", day.span.closes))
    return record


def play(seed):
    with warnings.catch_warnings(action="ignore"), patch("tests.support.random_days.day_record", archived):
        day = OfficeDay(seed)
        day.dispatcher.day.state.review = seed % 4 == 0
        day.now = day.problem.vehicles[0].shift.opens
        day.go_on(25 if day.now > 12 else 40)
        day.turn()
        day.go_on(15 if day.problem.vehicles[0].shift.opens > 12 else 4)
    return day.locks


@pytest.mark.parametrize("seed", [0, 2])
def test_a_random_day_with_the_office_at_work(seed):
    assert play(seed) > 0


if __name__ == "__main__":
    play_many(play, "locks")
