"""The event stream with readers that fall behind, driven through ASGI so that a reader can be stalled exactly."""

import asyncio
import json
import re

import pytest

from voltant.wire.codec import encode
from voltant_services.runtime.bus import Message
from voltant_services.web import events
from voltant_services.web.events import CHANGES_KEPT, Board, EventStream
from voltant_services.web.guard import Refusal


class Reader:
    def __init__(self, board, reading=True):
        self.text, self.reading = b"", asyncio.Event()
        if reading:
            self.reading.set()
        stream = EventStream(board.streams, board.follow(None))
        self.task = asyncio.create_task(stream({"type": "http"}, asyncio.Event().wait, self.send))

    async def send(self, message):
        if message.get("body"):
            await self.reading.wait()
            self.text += message["body"]

    async def reach(self, text):
        async with asyncio.timeout(30):
            while text not in self.text:
                await asyncio.sleep(0)


def test_a_stalled_reader_holds_nobody_up_and_learns_what_it_missed():
    async def day():
        board = Board()
        quick, stalled = Reader(board), Reader(board, reading=False)
        for version in range(1, 301):
            board.post(Message("plan", encode({"version": version})))
            board.post(Message("change", encode({"version": version})))
            await quick.reach(b"id: %d\n" % version)
        stalled.reading.set()
        await stalled.reach(b"id: 300\n")
        return quick.text, stalled.text

    quick, stalled = asyncio.run(day())
    assert (quick.count(b"event: change"), quick.count(b"event: missed")) == (300, 0)
    assert (stalled.count(b"event: plan"), stalled.count(b"event: change")) == (1, CHANGES_KEPT)
    assert b'event: missed\ndata: {"after":0,"until":200}' in stalled


def test_streams_are_limited_and_a_stuck_one_gives_up_its_place(monkeypatch):
    monkeypatch.setattr(events, "MAX_STREAMS", 1)
    monkeypatch.setattr(events, "STUCK_SECONDS", 0.05)

    async def day():
        board = Board()
        stuck = Reader(board, reading=False)
        await asyncio.sleep(0)
        with pytest.raises(Refusal, match="open already"):
            EventStream(board.streams, board.follow(None))
        await stuck.task
        assert board.streams.open == 0

    asyncio.run(day())


def test_a_new_client_gets_changes_of_plan_that_many_stops_have_followed_also_after_a_restart(tmp_path):
    lines = [{"version": version, "heading": "new" if version in (1, 5, 290) else None} for version in range(1, 301)]
    (tmp_path / "plans.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))

    async def day():
        board = Board()
        board.recall(tmp_path / "plans.jsonl")
        board.close()
        return [event async for event in board.follow(None)]

    versions = re.findall(rb"^id: (\d+)", b"".join(asyncio.run(day())), re.MULTILINE)
    assert list(map(int, versions)) == [1, 5, *range(201, 301)]


def test_what_is_posted_just_before_the_end_is_still_sent():
    async def day():
        board = Board()
        reader = Reader(board)
        await reader.reach(b"retry")
        board.post(Message("fleet", encode({"finished": True})))
        board.close()
        await reader.task
        return reader.text

    assert b'{"finished":true}' in asyncio.run(day())
