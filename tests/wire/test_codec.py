"""Every decoder either gives a message or says what is wrong; nothing else may come out of it."""

from contextlib import suppress
from datetime import UTC, datetime
from itertools import permutations

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voltant.errors import InputError
from voltant.wire.codec import decode, encode, refusal
from voltant.wire.topics import INBOUND, OUTBOUND
from voltant.wire.unused import unused_fields
from voltant_services.runtime import inner

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
SOUND = {
    "address": {"address": "Markt 1", "lat": 51.3, "lon": 12.4},
    "request": {"id": "a", "lat": 52.5, "lon": 13.4, "ref": "r"},
    "reopen": {"id": "a"},
    "lookup": {"id": "a"},
    "cancel": {"id": "a"},
    "amend": {"id": "a", "latest": "12:00"},
    "pin": {"id": "a", "vehicle": "v"},
    "quote": {"lat": 52.5, "lon": 13.4},
    "telemetry": {"vehicle": "v", "lat": 52.5, "lon": 13.4, "soc_pct": 50, "done": "a", "time": 3},
    "charger": {"id": "c", "status": "out"},
    "vehicle": {"id": "v", "shift_end": "15:00"},
    "remove": {"charger": "c"},
    "off": {"id": "v", "days": ["2026-05-04"]},
    "route": {"id": "v", "orders": ["a", 7], "date": "2026-05-04"},
    "preview": {"id": "v", "orders": []},
    "release": {"date": "2026-05-04", "released": False},
    "day": {"date": "2026-05-04"},
    "calendar": {},
    "plug": {"id": "c", "plug": 2, "status": "occupied", "kw": 11.0},
    "prices": {"rows": [{"from": "22:00", "price_per_kwh": 0.1}]},
    "import": {"orders": [{"id": "a", "lat": 52.5, "lon": 13.4}], "update": True},
}
topics = st.sampled_from(sorted(INBOUND))
fields = st.sampled_from(sorted({name for body in SOUND.values() for name in body} | {"cells", "wire"}))
scalars = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text() | st.binary()
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(scalars, inner), max_leaves=6)


def decodes_or_refuses(topic, payload):
    encode(refusal(topic, payload, "why"))
    with suppress(InputError):
        message = decode(topic, payload)
        assert decode(topic, encode(message)) == message


@SEEDED
@given(topics, st.dictionaries(fields, values, max_size=2))
def test_any_value_in_any_field(topic, changes):
    decodes_or_refuses(topic, msgpack.packb(SOUND[topic] | changes))


@SEEDED
@given(topics, st.integers(0, 60), st.integers(0, 60), st.binary(max_size=8))
def test_any_damage_to_the_bytes(topic, start, length, patch):
    payload = msgpack.packb(SOUND[topic])
    decodes_or_refuses(topic, payload[:start] + patch + payload[start + length :])


@pytest.mark.parametrize(
    ("topic", "body", "says"),
    [
        ("request", {"id": "a", "lat": float("nan")}, "lat: nan is not a finite"),
        ("request", {"id": "a", "load": [1, float("inf")]}, "load: inf"),
        ("request", {"id": "a", "skills": [[[[[[[[[1]]]]]]]]]}, "skills: nested"),
        ("request", {"id": "a", "load": msgpack.ExtType(1, b"x")}, "load: expected text or a number"),
        ("request", {"id": "a", "note": "x" * 70_000}, "the most is 65536"),
        ("request", {"id": "a" * 201}, "id: "),
        ("request", {"lat": 1}, "^id: a value is needed"),
        ("request", {"id": "a", "wire": 2}, "wire: this system speaks version 1"),
        ("request", [1], "must be a map"),
        ("request", b"\x91" * 60_000, "not msgpack"),
        ("request", b"\xdd\xff\xff\xff\xff", "not msgpack"),
        ("telemetry", {"vehicle": "v", "soc_pct": 101}, "soc_pct: expected a number from 0 to 100$"),
        ("telemetry", {"vehicle": "v", "lat": "52", "lon": 1}, "lat: expected a number from -90 to 90, found text$"),
        ("route", {"id": "v", "orders": ["a", None]}, r"orders\[1\]: expected text of 1 to 200 characters or a whole"),
        ("day", {"date": "tomorrow"}, "date: expected a date such as"),
        ("telemetry", {"vehicle": "v", "lat": 1}, "`lat` and `lon` go together"),
        ("charger", {"id": "c", "status": "maybe"}, "status: expected one of ok, out, found 'maybe'"),
        ("plan", {}, "not a topic for clients"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_names_the_field(topic, body, says):
    with pytest.raises(InputError, match=says):
        decode(topic, body if isinstance(body, bytes) else msgpack.packb(body))


def test_numbers_as_ids_timestamps_and_envelope_fields_are_understood():
    body = {"id": 7, "latest": datetime(2030, 1, 2, tzinfo=UTC), "sender": "me", "seq": 4, "wire": 1}
    assert decode("request", msgpack.packb(body, datetime=True)).row == {
        "id": "7",
        "latest": "2030-01-02T00:00:00+00:00",
    }


@pytest.mark.parametrize(
    ("topic", "field", "says"),
    [
        ("request", "duration", "duration: not used; if it means service_min, call it that"),
        ("amend", "deliver_by", "deliver_by: not used; if it means latest, call it that"),
        ("vehicle", "priority", "priority: not used in this message"),
        ("telemetry", "soc", "soc: not used; if it means soc_pct, call it that"),
        ("telemetry", "power_kw", "power_kw: not used in this message"),
        ("cancel", "date", "date: not used in this message"),
        ("request", "our_crm_key", None),
        ("request", "date", None),
        ("telemetry", "firmware", None),
    ],
)
def test_a_field_that_looks_meant_is_told_of_and_any_other_is_not(topic, field, says):
    assert unused_fields(topic, SOUND[topic] | {field: 5}) == ([says] if says else [])


def test_no_topic_is_a_prefix_of_another():
    names = [*INBOUND, *OUTBOUND, inner.PROPOSAL, inner.OUTLOOK]
    assert not [pair for pair in permutations(names, 2) if pair[0].startswith(pair[1])]
