"""A real run, with stations of both versions over real WebSockets. They are built on another library than ours."""

import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from threading import Thread

import pytest

import voltant
from tests.support.live import start_run, wait_for
from tests.support.nights import post, van
from tests.support.scenarios import SETTINGS, scenario

PASSWORD = "correct horse battery"
LIMIT = 15
CONFIG = """
[gateway.ocpp]
port = 0
tags = { "CARD-A" = "a", "CARD-B" = "b" }
stations.OLD = { charger = "post", password_file = "secret" }
stations.NEW = { charger = "post", first_plug = 2, unit = "W", password_file = "secret" }
"""
SCRIPT = Path(__file__).parents[2] / "support" / "stations.mjs"


def has_stations():
    probe = ["node", "-e", "require.resolve('ocpp-rpc')"]
    return shutil.which("node") and subprocess.run(probe, cwd=SCRIPT.parent, capture_output=True).returncode == 0


class Stations:
    def __init__(self, process):
        self._process, self.events, self._asked = process, [], 0
        Thread(target=lambda: [self.events.append(json.loads(line)) for line in process.stdout], daemon=True).start()

    def do(self, command, station, **fields):
        self._asked += 1
        print(json.dumps({"do": command, "number": self._asked, "station": station} | fields), file=self._process.stdin)
        self._process.stdin.flush()
        return wait_for(lambda: next((event for event in self.events if event.get("answers") == self._asked), None))

    def call(self, station, action, **params):
        return self.do("call", station, action=action, params=params)["result"]

    def count(self, station, kind):
        return sum(event.get("station") == station and kind in event for event in self.events)

    def limit(self, station, at=None, events=None):
        """In kW, as a station works it out: by the valid profile with the highest stack level. None without one."""
        at = at or time.time()
        profiles = {}
        for event in self.events if events is None else events:
            if event.get("station") == station and "profile" in event:
                profile = event["profile"].get("csChargingProfiles") or event["profile"]["chargingProfile"]
                profiles[profile["stackLevel"]] = profile
        for _, profile in sorted(profiles.items(), reverse=True):
            schedule = profile["chargingSchedule"]
            schedule = schedule[0] if isinstance(schedule, list) else schedule
            elapsed = at - datetime.fromisoformat(schedule["startSchedule"]).timestamp()
            elapsed %= 86_400 if profile["chargingProfileKind"] == "Recurring" else 1e12
            if elapsed < schedule["duration"]:
                begun = [one for one in schedule["chargingSchedulePeriod"] if one["startPeriod"] <= elapsed]
                return round(begun[-1]["limit"] * {"A": 3 * 230, "W": 1}[schedule["chargingRateUnit"]] / 1000, 1)
        return None

    def limits(self):
        return self.limit("OLD"), self.limit("NEW")


@contextmanager
def start_stations():
    with subprocess.Popen(["node", SCRIPT], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Stations(process)
        finally:
            process.kill()


def now():
    return datetime.now(UTC).isoformat()


@pytest.mark.skipif(not has_stations(), reason="needs `npm install`")
@pytest.mark.usefixtures("kernels")
def test_stations_follow_the_schedule_and_the_site_is_safe_throughout(tmp_path):
    """The clock runs at its true speed from 07:00. Van a leaves first, so it gets 11 kW, and b what is left."""
    diesel = van("diesel", shift_start="07:00", battery_kwh="", kwh_per_100km="")
    vans = [diesel, van("a", shift_start="11:00"), van("b", shift_start="14:00")]
    chargers = [post(power_kw=11, plugs=2, min_kw=4)]
    scenario(tmp_path / "fleet", "id,lat,lon\n", vans, chargers, SETTINGS + '[night]\nfrom = "06:59"\n')
    (tmp_path / "fleet" / "sites.csv").write_text(f"id,max_kw\nyard,{LIMIT + 0.2}\n")
    (tmp_path / "secret").write_text(PASSWORD + "\n")
    (tmp_path / "settings.toml").write_text(CONFIG)
    options = "--no-simulator", "--day-seconds", 9 * 3600, "--threads", 1, "--config", "settings.toml"
    with start_run(tmp_path, "fleet", *options) as run, start_stations() as stations:
        client = voltant.Client(run.endpoints["http"])

        def connect(station, protocol, password=PASSWORD):
            return stations.do("connect", station, endpoint=run.endpoints["ocpp"], protocol=protocol, password=password)

        def seen(vehicle):
            night = client.night()
            (entry,) = (entry for entry in night["vehicles"] if entry["id"] == vehicle)
            return entry | {"plug": [one["plug"] for one in night["sessions"] if one["vehicle"] == vehicle][-1]}

        def alerts():
            return [alert["text"] for alert in client.fleet()["alerts"]]

        assert "401" in connect("OLD", "ocpp1.6", "a guess that is wrong")["error"]
        assert "401" in connect("STRANGER", "ocpp1.6")["error"]
        connect("OLD", "ocpp1.6")
        connect("NEW", "ocpp2.0.1")
        assert (
            stations.call("OLD", "BootNotification", chargePointVendor="v", chargePointModel="m")["status"]
            == "Accepted"
        )
        stations.call("NEW", "BootNotification", reason="PowerUp", chargingStation={"model": "m", "vendorName": "v"})
        assert stations.call("OLD", "Authorize", idTag="FOUND")["idTagInfo"] == {"status": "Invalid"}

        # Each van takes the plug that the other was sent to.
        swapped = seen("a")["plug"] == 1
        old_card, new_card = ("CARD-B", "card-a") if swapped else ("CARD-A", "card-b")
        stations.call("OLD", "StatusNotification", connectorId=1, errorCode="NoError", status="Charging")
        stations.call("OLD", "StartTransaction", connectorId=1, idTag=old_card, meterStart=5000, timestamp=now())
        stations.call("NEW", "StatusNotification", evseId=1, connectorId=1, connectorStatus="Occupied", timestamp=now())
        event = {"timestamp": now(), "triggerReason": "Authorized", "transactionInfo": {"transactionId": "t"}}
        token = {"idToken": new_card, "type": "ISO14443"}
        stations.call("NEW", "TransactionEvent", eventType="Started", seqNo=0, evse={"id": 1}, idToken=token, **event)
        at_old, at_new = ("b", "a") if swapped else ("a", "b")
        wait_for(lambda: (seen(at_old)["plug"], seen(at_new)["plug"]) == (1, 2), "the vans to be found")
        wait_for(lambda: stations.limits() == ((4.1, 11) if swapped else (11, 4.2)), "the schedule's limits")

        # A meter in Wh on one, and the battery's own figure on the other, which is full.
        sampled = [{"timestamp": now(), "sampledValue": [{"value": "15000"}]}]
        stations.call("OLD", "MeterValues", connectorId=1, meterValue=sampled)
        sampled = [{"timestamp": now(), "sampledValue": [{"value": 100, "measurand": "SoC"}]}]
        stations.call("NEW", "TransactionEvent", eventType="Updated", seqNo=1, meterValue=sampled, **event)
        wait_for(lambda: seen(at_old)["soc_pct"] == pytest.approx(40, abs=1.5), "the meter to count")
        wait_for(lambda: stations.limits() == (11, 0), "the power to be handed on")

        # A station that is cut off may fall back on its default, so it is told of, and nothing counts on it.
        stations.do("close", "NEW")
        wait_for(lambda: "plug 2 of charger post has lost its connection" in alerts())
        connect("NEW", "ocpp2.0.1")
        wait_for(lambda: not any("connection" in text for text in alerts()))

        sent = stations.count("OLD", "profile")
        os.kill(run.pid("gateway"), signal.SIGKILL)
        wait_for(lambda: stations.count("OLD", "profile") >= sent + 2, "the profiles after a restart")
        stations.call("OLD", "StatusNotification", connectorId=0, errorCode="GroundFailure", status="Faulted")
        wait_for(lambda: "plug 1 of charger post is out of order" in alerts())
        client.close()

    assert not [event for event in stations.events if "invalid" in event]
    for count, event in enumerate(stations.events, 1):
        for minutes in (0, 20, 50, 70, 600):
            limits = [
                stations.limit(name, event["at"] + 60 * minutes, stations.events[:count]) for name in ("OLD", "NEW")
            ]
            assert sum(filter(None, limits)) <= LIMIT + 0.3
    assert [stations.limit(name, time.time() + 3700) for name in ("OLD", "NEW")] == [7.6, 7.6]
