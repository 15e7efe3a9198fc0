"""Each sender's wire form, and the traps in it."""

import re
import struct
import time

import pytest

from tests.support.senders import (
    BATTERY_LEVEL,
    LOCATION,
    ODOMETER,
    SOC,
    VIN,
    as_json,
    double,
    nested,
    tesla_location,
    tesla_record,
    whole,
)
from voltant.errors import InputError
from voltant_services.gateway.adapters.base import ChargerStatus, Packet, Reading, StopReport, UnknownDevice
from voltant_services.gateway.adapters.choice import adapter_for
from voltant_services.gateway.repeats import Repeats
from voltant_services.gateway.settings import Fields, Source

THEN, THEN_ISO = 1_780_300_800, "2026-06-01T08:00:00Z"
NOW = THEN + 30
HERE = (48.5734, 7.7521)
MQTT, ZEROMQ = "mqtt://127.0.0.1", "tcp://127.0.0.1:1"
JSON = {"content-type": "application/json; charset=utf-8"}


def adapter(kind, device, url="", **settings):
    return adapter_for(Source(kind, {device: "van"}, url, **settings))


def read(source, body=b"", topic="", at=NOW, **packet):
    return source.read(Packet(body if isinstance(body, bytes) else as_json(body), at, topic, **packet))


def tesla(body, topic="fleet_V"):
    return read(adapter("tesla", VIN, ZEROMQ), body, topic)


def test_tesla_protobuf_and_json_say_the_same():
    binary = tesla_record({LOCATION: tesla_location(*HERE), SOC: double(5, 47.5), ODOMETER: double(5, 9.0)}, THEN)
    data = [
        {"key": "Location", "value": {"locationValue": {"latitude": HERE[0], "longitude": HERE[1]}}},
        {"key": "Soc", "value": {"doubleValue": 47.5}},
        {"key": "Gear", "value": {"shiftStateValue": "ShiftStateD"}},
    ]
    text = {"data": data, "createdAt": THEN_ISO, "vin": VIN, "isResend": False}
    assert tesla(binary) == tesla(text) == [Reading("van", THEN, HERE, 47.5)]


def test_tesla_record_encoded_with_the_real_schema(supplied):
    record = re.search(r"`([0-9a-f]{100,})`", (supplied / "reference/telemetry.md").read_text())[1]
    [reading] = read(adapter("tesla", "TESTVAN0000000001", ZEROMQ), bytes.fromhex(record), "any_V")
    assert reading == Reading("van", 1_772_442_900, (43.7384, 7.4246), 61.5)


@pytest.mark.parametrize(
    "value", [nested(1, b"47"), whole(2, 47), whole(3, 47), b"\x25" + struct.pack("<f", 47), double(5, 47)]
)
def test_tesla_numbers_come_in_five_types(value):
    assert tesla(tesla_record({SOC: value}, THEN)) == [Reading("van", THEN, None, 47)]


def test_tesla_json_quotes_long_values():
    record = {"data": [{"key": "Soc", "value": {"longValue": "47"}}], "vin": VIN, "createdAt": THEN_ISO}
    assert tesla(record)[0].soc_pct == 47


def test_tesla_invalid_is_no_reading_but_zero_is_one():
    assert tesla(tesla_record({SOC: whole(10, 1)}, THEN))[0].soc_pct is None
    assert tesla(tesla_record({SOC: double(5, 0)}, THEN))[0].soc_pct == 0


def test_tesla_position_left_as_text():
    record = tesla_record({LOCATION: nested(1, b"(33.450000 S, 70.660000 W)")}, THEN)
    assert tesla(record)[0].position == (-33.45, -70.66)


def test_tesla_protobuf_that_starts_like_json_after_a_newline():
    record = tesla_record({ODOMETER: nested(1, b"x" * 117), SOC: double(5, 47)}, THEN)
    assert record.startswith(b"\n{")
    assert tesla(record)[0].soc_pct == 47


def test_tesla_records_of_other_types_are_not_read_as_vehicle_data():
    assert tesla(nested(1, VIN.encode()) + whole(3, 1), "fleet_connectivity") == []


def test_tesla_gross_level_serves_only_until_the_usable_one_is_seen():
    source = adapter("tesla", VIN, ZEROMQ)
    records = [{BATTERY_LEVEL: double(5, 50)}, {SOC: double(5, 47)}, {BATTERY_LEVEL: double(5, 49)}]
    assert [read(source, tesla_record(values, THEN), "x_V")[0].soc_pct for values in records] == [50, 47, None]


@pytest.mark.parametrize(
    ("name", "body", "expected"),
    [
        ("Location", {"latitude": HERE[0], "longitude": HERE[1]}, [Reading("van", NOW, HERE)]),
        ("Soc", b"47.5", [Reading("van", NOW, None, 47.5)]),
        ("Soc", b'"47.5"', [Reading("van", NOW, None, 47.5)]),
        ("Soc", b"null", [Reading("van", NOW)]),
        ("Locked", b"true", [Reading("van", NOW)]),
    ],
)
def test_tesla_over_mqtt(name, body, expected):
    assert read(adapter("tesla", VIN, MQTT), body, f"our/fleet/{VIN}/v/{name}") == expected


def test_teslamate_retained_values_are_not_taken_for_new():
    source = adapter("teslamate", "2", MQTT)
    assert read(source, b"80", "teslamate/cars/2/usable_battery_level", retained=True) == []
    assert read(source, b"52", "teslamate/home/cars/2/battery_level")[0].soc_pct is None
    assert read(source, b"51", "teslamate/home/cars/2/usable_battery_level") == [Reading("van", NOW, None, 51)]
    assert read(source, {"latitude": HERE[0], "longitude": HERE[1]}, "teslamate/cars/2/location")[0].position == HERE
    assert read(source, b"48.1", "teslamate/cars/2/latitude") == [Reading("van", NOW)]


def test_teslamate_gives_signs_of_life_only_while_it_reaches_the_car():
    source = adapter("teslamate", "2", MQTT)

    def say(name, body, after, **packet):
        return read(source, body, f"teslamate/cars/2/{name}", NOW + after, **packet)

    assert say("inside_temp", b"19", 0, retained=True) == []
    assert say("inside_temp", b"20", 0) == [Reading("van", NOW)]
    assert say("outside_temp", b"9", 1) == []  # one of a burst is enough
    assert say("healthy", b"false", 60) == []
    assert say("state", b"offline", 120) + say("healthy", b"true", 180) == []
    assert say("state", b"asleep", 240) == [Reading("van", NOW + 240)]
    assert read(source, b"20", "teslamate/cars/9/inside_temp") == []


def forwarded(**changes):
    fix = {"deviceId": 3, "valid": True, "fixTime": "2026-06-01T10:00:00.000+02:00", "accuracy": 0.0}
    fix |= {"latitude": HERE[0], "longitude": HERE[1], "deviceTime": "2026-06-01T08:00:20.000+00:00"}
    fix |= {"attributes": {"batteryLevel": 93, "io113": 47}}
    return {"position": fix | changes, "device": {"id": 3, "uniqueId": "tracker"}}


def test_traccar_battery_level_is_the_trackers():
    assert read(adapter("traccar", "tracker"), forwarded()) == [Reading("van", THEN, HERE, sent=THEN + 20)]


def test_traccar_charge_is_newer_than_a_repeated_fix():
    [reading] = read(adapter("traccar", "tracker", soc_attribute="io113"), forwarded())
    assert Repeats().news(reading, NOW, stored=False) == [
        Reading("van", THEN, HERE),
        Reading("van", THEN + 20, None, 47),
    ]


@pytest.mark.parametrize("changes", [{"valid": False}, {"latitude": 0, "longitude": 0, "fixTime": "1980-01-06T00:00Z"}])
def test_traccar_report_without_a_fix_is_a_sign_of_life(changes):
    assert read(adapter("traccar", "tracker"), forwarded(**changes)) == [Reading("van", THEN + 20)]


def test_traccar_database_key_is_not_the_device():
    with pytest.raises(UnknownDevice, match="tracker"):
        read(adapter("traccar", "3"), forwarded())


def test_three_generations_of_traccar_client_agree_and_give_no_charge():
    source = adapter("traccar_client", "771")
    query = {"id": "771", "timestamp": str(THEN), "lat": "48.5734", "lon": "7.7521", "accuracy": "9", "batt": "93"}
    form = "&".join(f"{key}={value}" for key, value in query.items()).encode()
    coords = {"latitude": HERE[0], "longitude": HERE[1], "accuracy": 9, "speed": -1}
    body = {"device_id": "771", "location": {"timestamp": THEN_ISO, "coords": coords, "battery": {"level": 0.93}}}
    expected = [Reading("van", THEN, HERE, None, 9)]
    assert read(source, query=query) == expected
    assert read(source, body, headers=JSON) == expected
    assert read(source, form) == expected
    assert read(source, form, query={"token": "secret"}) == expected


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [
        (f"{THEN}000", THEN),
        ("2026-06-01T10:00:00+02:00", THEN),
        (time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(THEN)), THEN),
        ("", NOW),
    ],
)
def test_traccar_client_times(stamp, expected):
    query = {"deviceid": "771", "timestamp": stamp, "location": "48.5734,7.7521"}
    assert read(adapter("traccar_client", "771"), query=query) == [Reading("van", expected, HERE)]


@pytest.mark.parametrize("rest", ["", "&valid=false&lat=1&lon=2"])
def test_traccar_client_heartbeat(rest):
    assert read(adapter("traccar_client", "771"), f"id=771&timestamp={THEN}{rest}".encode()) == [Reading("van", THEN)]


FIX = {"_type": "location", "tst": THEN, "lat": HERE[0], "lon": HERE[1], "batt": 93, "bs": 2, "tid": "ne"}


@pytest.mark.parametrize(
    ("url", "body", "packet"),
    [
        (MQTT, FIX | {"topic": "owntracks/someone/else"}, {"topic": "owntracks/ana/phone", "retained": True}),
        ("", FIX | {"topic": "owntracks/ana/phone"}, {}),
        ("", FIX, {"headers": {"x-limit-u": "ana", "x-limit-d": "phone"}}),
        ("", FIX, {"query": {"u": "ana", "d": "phone"}}),
    ],
)
def test_owntracks_identities(url, body, packet):
    assert read(adapter("owntracks", "ana/phone", url), body, **packet) == [Reading("van", THEN, HERE)]


def test_owntracks_other_messages():
    source, topic = adapter("owntracks", "ana/phone", MQTT), "owntracks/ana/phone"
    assert read(source, b"", topic) == read(source, {"_type": "lwt", "tst": THEN}, topic) == []
    assert read(source, FIX | {"t": "p"}, topic) == [Reading("van", THEN)]
    assert read(source, FIX | {"t": "p", "created_at": THEN + 1}, topic) == [Reading("van", THEN + 1)]
    with pytest.raises(InputError, match="encrypted"):
        read(source, {"_type": "encrypted", "data": "AAAA"}, topic)


class TestOvms:
    @pytest.fixture(autouse=True)
    def module(self):
        self.source = adapter("ovms", "KANGOO", MQTT)
        assert self.send("v/p/latitude", "48.0", retained=True) + self.send("v/p/longitude", "7.0", retained=True) == []

    def send(self, metric, text, **packet):
        return read(self.source, text.encode(), f"ovms/depot/KANGOO/metric/{metric}", **packet)

    def test_a_new_latitude_waits_for_its_longitude(self):
        assert self.send("v/p/latitude", "48.1") + self.source.due(NOW + 1) == []
        assert self.send("v/p/longitude", "7.1") == [Reading("van", NOW, (48.1, 7.1))]
        assert self.source.due(NOW + 9) == []

    def test_driving_due_north_changes_only_the_latitude(self):
        self.send("v/p/latitude", "48.1")
        assert self.source.due(NOW + 3) == [Reading("van", NOW, (48.1, 7.0))]

    def test_no_position_without_a_lock(self):
        self.send("v/p/gpslock", "no")
        assert self.send("v/p/latitude", "48.1") + self.send("v/p/longitude", "7.1") == [Reading("van", NOW)]
        self.send("v/p/gpslock", "yes")
        assert self.send("v/p/latitude", "48.2") + self.send("v/p/longitude", "7.2") == [
            Reading("van", NOW, (48.2, 7.2))
        ]

    def test_a_value_sent_again_is_not_a_new_measurement(self):
        assert self.send("v/b/soc", "47.5") == [Reading("van", NOW, None, 47.5)]
        assert self.send("v/b/soc", "47.5", at=NOW + 1200) == [Reading("van", NOW + 1200)]

    def test_a_parked_van_is_placed_when_it_repeats_what_the_broker_had_retained(self):
        assert self.send("v/p/latitude", "48.0") + self.send("v/p/longitude", "7.0") == [Reading("van", NOW, (48, 7))]

    def test_any_metric_of_the_van_is_a_sign_of_life_but_its_last_will_is_not(self):
        assert self.send("s/v3/connected", "no") + self.send("v/e/temp", "9", retained=True) == []
        assert self.send("v/b/12v/voltage", "12.6") == [Reading("van", NOW)]


def test_a_fix_that_comes_again_is_a_sign_of_life_unless_it_is_a_stored_copy():
    repeats = Repeats()
    fix = Reading("van", THEN, HERE, 47)
    assert repeats.news(fix, NOW, stored=False) == [fix]
    assert repeats.news(fix, NOW + 60, stored=False) == [Reading("van", NOW + 60)]
    assert repeats.news(fix, NOW + 90, stored=True) == []
    assert repeats.news(Reading("van", THEN, HERE, 52), NOW + 99, stored=True) == [Reading("van", NOW + 99, None, 52)]
    late = Reading("van", THEN - 30, HERE)
    assert repeats.news(late, NOW + 120, stored=False) == [late]


def test_mapped_json_follows_paths_and_scales():
    fields = Fields("unit.id", "ts", "gps.1", "gps.0", "can.hv.soc", 100)
    body = {"unit": {"id": 12}, "ts": THEN * 1000, "gps": [HERE[1], HERE[0]], "can": {"hv.soc": "0.5"}}
    assert read(adapter("json", "12", fields=fields), body) == [Reading("van", THEN, HERE, 50)]


def test_mapped_json_takes_the_device_from_the_topic_and_distrusts_retained_messages():
    source = adapter("json", "u1", MQTT, topic="units/+/state", fields=Fields(soc="soc", time="at"))
    assert read(source, {"soc": 47}, "units/u1/state") == [Reading("van", NOW, None, 47)]
    assert read(source, {"soc": 47}, "units/u1/state", retained=True) == []
    assert read(source, {"soc": 47, "at": THEN}, "units/u1/state", retained=True) == [Reading("van", THEN, None, 47)]
    with pytest.raises(InputError, match="has no soc"):
        read(source, {"SOC": 47}, "units/u1/state")


def test_mapped_json_reads_lists_in_which_a_faulty_entry_costs_only_itself():
    source = adapter("json", "u1", fields=Fields("id", "fixed", "lat", "lon", degrees_scale=1e-6, sent="at"))
    fix = {"id": "u1", "fixed": THEN, "at": NOW, "lat": 48_000_000, "lon": 7_000_000}
    first, faulty, stranger, heartbeat = read(source, [fix, fix | {"lat": "x"}, {"id": "u2"}, {"id": "u1", "at": NOW}])
    assert (first, heartbeat) == (Reading("van", THEN, (48, 7), sent=NOW), Reading("van", NOW, sent=NOW))
    assert str(faulty.error) == "body.1: lat: expected a number" and isinstance(stranger.error, UnknownDevice)


def test_mapped_json_gives_what_a_driver_says_about_a_stop():
    fields = Fields(done="job.ok", failed="job.missed", heading="next", stop="job.part", note="job.why")
    source = adapter("json", "u1", fields=fields)
    missed = {"job": {"ok": "", "missed": 114, "part": "drop", "why": "Closed"}, "next": "115"}
    said = {"failed": "114", "heading": "115", "stop": "drop", "note": "Closed"}
    assert read(source, missed, "u1") == [StopReport("van", NOW, said)]
    with pytest.raises(InputError, match=r"job\.ok: expected text"):
        read(source, {"job": {"ok": True}}, "u1")


def test_a_stop_that_a_polled_list_keeps_showing_is_reported_once():
    repeats = Repeats()
    shown = [(0, "a"), (10, "a"), (20, "b"), (0, "a"), (20, "b")]
    news = [repeats.is_new(StopReport("van", THEN + after, {"done": order})) for after, order in shown]
    assert news == [True, False, True, False, False]


WORKS, OUT = [ChargerStatus("van", True)], [ChargerStatus("van", False)]


def push(source, path, minute, method="PATCH", **body):
    return read(source, {"last_updated": f"2026-06-01T08:{minute:02}:00"} | body, path, method=method)


def test_ocpi_site_is_out_only_when_every_evse_is():
    source = adapter("ocpi", "FR/abc/Site1")
    assert push(source, "fr/ABC/site1/a", 0, status="OUTOFORDER") == []  # there may be others
    evses = [{"uid": "A", "status": "OUTOFORDER"}, {"uid": "B", "status": "CHARGING"}]
    assert push(source, "FR/ABC/SITE1", 1, "PUT", evses=evses) == WORKS
    assert push(source, "FR/ABC/SITE1/b", 5, status="REMOVED") == OUT
    assert push(source, "FR/ABC/SITE1/b", 4, status="AVAILABLE") == OUT  # overtaken on the way
    assert push(source, "FR/ABC/SITE1", 6, name="Renamed") == push(source, "FR/ABC/SITE1/A/1", 6, max_voltage=9) == []
    assert push(source, "FR/ABC/SITE1/A", 7, status="UNKNOWN") == WORKS


@pytest.mark.parametrize("device", ["FR/ABC/S", "FR/ABC/S/B"])
def test_ocpi_put_replaces_unless_it_was_overtaken(device):
    source = adapter("ocpi", device)
    broken, sound = {"uid": "A", "status": "OUTOFORDER"}, {"uid": "B", "status": "AVAILABLE"}
    assert push(source, "FR/ABC/S", 2, "PUT", evses=[broken, sound], name="Market") == WORKS
    assert push(source, "FR/ABC/S", 1, "PUT", evses=[broken]) == WORKS
    assert push(source, "FR/ABC/S", 3, "PUT", evses=[broken]) == OUT
    assert "name" not in source.stored("FR/ABC/S")


@pytest.mark.parametrize(
    "odd", [None, {"status": "AVAILABLE"}, {"uid": "A"}, {"uid": "A", "status": "AVAILABLE", "last_updated": "never"}]
)
def test_ocpi_skips_an_odd_evse(odd):
    source = adapter("ocpi", "FR/ABC/S")
    skipped, *rest = push(source, "FR/ABC/S", 0, "PUT", evses=[odd, {"uid": "B", "status": "AVAILABLE"}])
    assert rest == WORKS and "evses.0" in str(skipped.error)
    with pytest.raises(InputError, match="none has"):
        push(source, "FR/ABC/S", 1, "PUT", evses=[odd])


def test_ocpi_evses_as_separate_chargers():
    source = adapter_for(Source("ocpi", {"FR/ABC/S/1": "fast", "FR/ABC/S/2": "slow"}))
    assert push(source, "FR/ABC/S/1", 0, status="INOPERATIVE") == [ChargerStatus("fast", False)]


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"kind": "ovms"}, "mqtt://"),
        ({"kind": "traccar", "url": MQTT}, "no url"),
        ({"kind": "ovms", "url": "mqtt://me:secret@broker"}, "password_file"),
        ({"kind": "json"}, "fields.lat"),
        ({"kind": "json", "url": MQTT, "topic": "a/b", "fields": Fields(soc="s")}, "name the device"),
        ({"kind": "traccar", "devices": {}}, "devices"),
        ({"kind": "ovms", "url": MQTT, "cert_file": "c"}, "mqtts://"),
        ({"kind": "samsara", "token_file": "t"}, "https://HOST"),
        ({"kind": "samsara", "url": "http://fleet.test", "token_file": "t"}, "unencrypted"),
        ({"kind": "samsara", "url": "https://fleet.test", "token_file": "t", "poll_seconds": 1}, "at least 5"),
        ({"kind": "geotab", "url": "https://fleet.test", "username": "u"}, "`database` and `password_file`"),
        ({"kind": "json", "url": "https://fleet.test", "fields": Fields(soc="s")}, "fields.device"),
        ({"kind": "json", "url": "https://fleet.test", "headers": {"A": "b\r\nC: d"}}, "one line"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, error):
    with pytest.raises(ValueError, match=error):
        Source(**{"devices": {"a": "van"}} | settings)
