"""The guard by itself, and the verdict on health."""

import asyncio
import base64

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from starlette.responses import Response

from voltant_services.runtime.status import ProcessStatus, Status
from voltant_services.web import guard
from voltant_services.web.health import health

TOKENS = {"api": "the-api-token-0123", "telemetry": "the-telemetry-token"}


def guarded(tokens):
    return guard.Guard(
        Response(), tokens=tokens, needs=lambda request: request.scope["path"], on_refusal=print, policy=""
    )


def status(app, needs, headers=(), query=b""):
    sent = []

    async def send(message):
        sent.append(message)

    asyncio.run(app({"type": "http", "path": needs, "headers": list(headers), "query_string": query}, None, send))
    return sent[0]["status"]


def test_a_flood_of_readings_is_limited_and_leaves_room_for_orders(monkeypatch):
    monkeypatch.setattr(guard, "BURST", 3)
    monkeypatch.setattr(guard, "REQUESTS_PER_SECOND", 1e-6)
    app = guarded({})
    assert [status(app, "telemetry") for _ in range(5)] == [200, 200, 200, 429, 429]
    assert status(app, "api") == 200


def test_only_a_bearer_token_excuses_an_origin_that_is_not_the_host():
    """Behind a proxy they differ. A browser may add a password or a URL's token for any page, but no bearer token."""
    proxied = [(b"host", b"127.0.0.1:8080"), (b"origin", b"http://dispatch.test")]
    bearer = (b"authorization", b"Bearer " + TOKENS["api"].encode())
    basic = (b"authorization", b"Basic " + base64.b64encode(b"me:" + TOKENS["api"].encode()))
    assert status(guarded(TOKENS), "api", [*proxied, bearer]) == 200
    assert status(guarded(TOKENS), "api", [*proxied, basic]) == 403
    assert status(guarded(TOKENS), "api", [*proxied, (b"authorization", b"Bearer wrong")]) == 403
    assert status(guarded({}), "api", [*proxied, bearer]) == 403


NAMES = st.sampled_from([b"host", b"origin", b"authorization", b"sec-fetch-site"])
STARTS = st.sampled_from([b"", b"Bearer ", b"Basic ", b"Token ", b"[", b"http://"])
VALUES = st.builds(bytes.__add__, STARTS, st.binary(max_size=12))


@settings(max_examples=200, derandomize=True, database=None, deadline=None)
@given(headers=st.lists(st.tuples(NAMES, VALUES), max_size=3), token=st.binary(max_size=8))
def test_no_headers_get_in_without_the_token_or_break_the_guard(headers, token):
    assert status(guarded(TOKENS), "telemetry", headers, b"token=" + token) in (401, 403)
    assert status(guarded({}), "api", headers) in (200, 403)


def running(age=0.2, silent=0.1, trouble=None):
    publisher = ProcessStatus(2, "running", 0, silent, {}, {"plan_age_seconds": age}, trouble)
    return Status(ready=True, pid=1, processes={"publisher": publisher})


@pytest.mark.parametrize(
    ("found", "problems"),
    [
        (running(), []),
        (running(age=9, silent=3), ["the plan is 12 seconds old"]),
        (running(trouble="the disk is full"), ["the publisher: the disk is full"]),
        (Status(), ["the supervisor does not answer"]),
    ],
)
def test_health(found, problems):
    assert (health(found).ok, health(found).problems) == (not problems, problems)
