"""The listener's own rules, with only what it needs of a process."""

import asyncio
import socket
import threading
from types import SimpleNamespace

import pytest
from starlette.responses import Response

from voltant.errors import InputError
from voltant_services.web import listener
from voltant_services.web.guard import Guard

PROCESS = SimpleNamespace(previous_port=lambda endpoint: 0, stopping=threading.Event(), warn=lambda *_, **__: None)


def listening(app, host="127.0.0.1", port=0):
    guard = Guard(app, tokens={}, needs=lambda request: "api", on_refusal=print, policy="")
    return listener.listening(PROCESS, "http", host, port, guard)


@pytest.mark.parametrize(
    ("sent", "replies"), [(b"", 0), (b"GET / HT", 0), (b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\nGET / HT", 1)]
)
def test_a_connection_that_falls_silent_is_closed_but_a_slow_reply_is_not_cut(monkeypatch, sent, replies):
    monkeypatch.setattr(listener, "IDLE_SECONDS", 0.1)

    async def slow(scope, receive, send):
        await asyncio.sleep(0.35)
        await Response("at last")(scope, receive, send)

    async def call():
        async with listening(slow) as url, asyncio.timeout(30):
            # Written before the loop can accept it, so that a busy machine cannot make the request late.
            line = socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])))
            line.sendall(sent)
            reader, writer = await asyncio.open_connection(sock=line)
            heard = await reader.read()
            writer.close()
            return heard

    assert asyncio.run(call()).count(b"at last") == replies


def test_a_port_in_use_and_an_open_address_without_tokens_are_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="cannot listen"):
        asyncio.run(listening(Response(), port=taken.getsockname()[1]).__aenter__())
    with pytest.raises(InputError, match="voltant keys"):
        asyncio.run(listening(Response(), host="0.0.0.0").__aenter__())
