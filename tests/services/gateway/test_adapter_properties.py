"""Whatever arrives, an adapter gives sound readings or an InputError."""

import copy
import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.senders import LOCATION, SOC, VIN, as_json, double, tesla_location, tesla_record
from voltant.errors import InputError
from voltant_services.gateway.adapters.base import Packet, Reading, Skipped
from voltant_services.gateway.adapters.choice import adapter_for
from voltant_services.gateway.settings import Fields, Source
from voltant_services.web.bodies import MAX_NESTING, parse_json

STAMP = "2026-06-01T08:00:00Z"
POINT = {"latitude": 48.5, "longitude": 7.7}
MQTT, ZEROMQ = {"url": "mqtt://127.0.0.1"}, {"url": "tcp://127.0.0.1:1"}
TESLA_DATA = [{"key": "Location", "value": {"locationValue": POINT}}, {"key": "Soc", "value": {"doubleValue": 4}}]
TRACCAR_FIX = POINT | {"valid": True, "fixTime": STAMP, "accuracy": 3, "attributes": {"soc": 4}}
MAPPING = Fields("id", "at", "gps.0", "gps.1", "soc")
GEOTAB = {"url": "http://127.0.0.1:1", "database": "d", "username": "u", "password_file": "p"}
RECORD = {"device": {"id": VIN}, "dateTime": STAMP}
SAMSARA = {"url": "http://127.0.0.1:1", "token_file": "t"}
SAMSARA_CHARGE = {"evStateOfChargeMilliPercent": [{"time": STAMP, "value": 4000}]}

# kind, its settings, topic, a sound body
SAMPLES = {
    "tesla protobuf": ("tesla", ZEROMQ, "x_V", tesla_record({LOCATION: tesla_location(48, 7), SOC: double(5, 4)}, 9)),
    "tesla json": ("tesla", ZEROMQ, "x_V", {"data": TESLA_DATA, "vin": VIN, "createdAt": STAMP}),
    "tesla mqtt": ("tesla", MQTT, f"x/{VIN}/v/Location", POINT),
    "teslamate": ("teslamate", MQTT, f"teslamate/cars/{VIN}/usable_battery_level", 47),
    "ovms": ("ovms", MQTT, f"ovms/x/{VIN}/metric/v/b/soc", 47),
    "traccar": ("traccar", {"soc_attribute": "soc"}, "", {"position": TRACCAR_FIX, "device": {"uniqueId": VIN}}),
    "client json": ("traccar_client", {}, "", {"device_id": VIN, "location": {"timestamp": STAMP, "coords": POINT}}),
    "client form": ("traccar_client", {}, "", f"id={VIN}&timestamp={STAMP}&lat=48.5&lon=7.7&accuracy=3".encode()),
    "owntracks": ("owntracks", {}, "", {"_type": "location", "tst": 9, "lat": 4, "lon": 7, "acc": 3, "topic": "o/a/b"}),
    "json": ("json", {"fields": MAPPING}, "", {"id": VIN, "at": 9, "gps": [48, 7], "soc": 4}),
    "json list": ("json", {"fields": MAPPING}, "", [{"id": VIN, "at": 9, "gps": [48, 7], "soc": 4}]),
    "geotab fixes": ("geotab", GEOTAB, "LogRecord", [POINT | RECORD | {"speed": 3}]),
    "geotab charge": ("geotab", GEOTAB, "StatusData", [RECORD | {"diagnostic": {"id": "x"}, "data": 4}]),
    "samsara": ("samsara", SAMSARA, "", [{"id": VIN, "gps": [POINT | {"time": STAMP}]} | SAMSARA_CHARGE]),
    "ocpi": ("ocpi", {}, "a/b/c", {"last_updated": STAMP, "evses": [{"uid": "1", "status": "AVAILABLE"}]}),
}

awkward = st.sampled_from(["nan", "-inf", "1e999", 10**400, "0001-01-01T00:00:00+23:00", "9999-12-31 23:59:59", -1])
values = st.recursive(
    awkward | st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


@st.composite
def damaged(draw, sound):
    if isinstance(sound, bytes) or draw(st.integers(0, 4)) == 0:
        data = sound if isinstance(sound, bytes) else as_json(sound)
        at = draw(st.integers(0, len(data)))
        return data[:at] + draw(st.binary(max_size=4)) + data[at + draw(st.integers(0, 4)) :]
    root = [copy.deepcopy(sound)]
    holder, key = root, 0
    while isinstance(inner := holder[key], dict | list) and draw(st.integers(0, 5)):
        holder, key = inner, draw(st.sampled_from(list(inner) if isinstance(inner, dict) else range(len(inner))))
    holder[key] = draw(values)
    return as_json(root[0])


def read(name, body):
    kind, extra, topic, sound = SAMPLES[name]
    adapter = adapter_for(Source(kind, {VIN: "van", "a/b": "van", "a/b/c": "van"}, **extra))
    headers = {} if isinstance(sound, bytes) else {"content-type": "application/json"}
    return adapter.read(Packet(body, 10.0, topic, headers=headers))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_undamaged_sample_is_read(name):
    sound = SAMPLES[name][3]
    reports = read(name, sound if isinstance(sound, bytes) else as_json(sound))
    assert reports and not any(isinstance(report, Skipped) for report in reports)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=120, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_damage_gives_sound_readings_or_an_input_error(name, data):
    try:
        reports = read(name, data.draw(damaged(SAMPLES[name][3])))
    except InputError:
        return
    for reading in (report for report in reports if isinstance(report, Reading)):
        lat, lon = reading.position or (1, 1)
        assert reading.vehicle == "van" and math.isfinite(reading.time + reading.error_metres)
        assert abs(lat) <= 90 and abs(lon) <= 180 and (lat, lon) != (0, 0)
        assert reading.soc_pct is None or 0 <= reading.soc_pct <= 100


def test_nesting_is_limited():
    assert parse_json(b"[" * MAX_NESTING + b"]" * MAX_NESTING)
    for depth in (MAX_NESTING + 1, 400_000):
        with pytest.raises(InputError, match="nested"):
            parse_json(b"[" * depth + b"]" * depth)


@pytest.mark.parametrize("body", [b"NaN", b"[Infinity]", b"1e999", b'"\\ud800"', b'"\xff"', b"{} {}", b""])
def test_what_is_not_json_is_refused(body):
    with pytest.raises(InputError, match="body"):
        parse_json(body)
