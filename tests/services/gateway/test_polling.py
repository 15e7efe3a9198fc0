"""Polling stand-in servers one request at a time. The waits that it asks for are checked, and not waited."""

import asyncio
import json
import time
from datetime import timedelta
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from tests.support import platforms
from tests.support.platforms import DATABASE, PASSWORD, TOKEN, USER, geotab_error
from voltant.errors import InputError, InputWarning
from voltant_services.gateway.adapters.base import Reading, Skipped
from voltant_services.gateway.adapters.choice import adapter_for
from voltant_services.gateway.polling import feed, geotab
from voltant_services.gateway.polling.poller import CURSOR_SECONDS, PolledLink
from voltant_services.gateway.settings import Fields, Source

NOW = int(time.time())
SETTINGS = {
    "geotab": {"username": USER, "database": DATABASE},
    "samsara": {},
    "json": {"fields": Fields("id", "at", "lat", "lon", items="vehicles", next="links.next")},
}


class Gateway:
    """One source, from its settings to its adapter's reports. Making another in the same folder is a restart."""

    def __init__(self, runner, folder, kind, url, secret=None, **settings):
        self.runner, self.reports, self.logged = runner, [], []
        (folder / "secret").write_text((secret or (PASSWORD if kind == "geotab" else TOKEN)) + "\n")
        file = "password_file" if "username" in SETTINGS[kind] | settings else "token_file"
        source = Source(kind, {"v1": "van"}, url, **SETTINGS[kind] | {file: str(folder / "secret")} | settings)
        adapter = adapter_for(source)

        async def deliver(packet):
            self.reports += adapter.read(packet)

        def log(event, feed, state):
            self.logged.append(state)

        logger = SimpleNamespace(info=log, warning=log)
        self.link = PolledLink(source, folder / "cursors" / "fleet", timedelta(hours=1), deliver, logger)

    def poll(self, number=0):
        return self.runner.run(self.link.pollers[number].poll())

    def latitudes(self):
        return [report.position[0] for report in self.reports if isinstance(report, Reading) and report.position]


@pytest.fixture
def start(tmp_path):
    with asyncio.Runner() as runner:
        yield lambda *arguments, **settings: Gateway(runner, tmp_path, *arguments, **settings)


@pytest.fixture
def geo():
    with platforms.Geotab() as server:
        yield server


@pytest.fixture
def sam():
    with platforms.Samsara() as server:
        yield server


@pytest.fixture
def listing():
    with platforms.Listing() as server:
        yield server


def test_geotab_is_read_page_by_page_at_the_server_that_it_names_and_goes_on_after_a_restart(start, geo, monkeypatch):
    monkeypatch.setattr(geotab, "RECORDS_PER_PAGE", 2)
    for age, lat in ((7200, 40), (30, 41), (20, 42), (500, 43)):
        geo.fix("v1", NOW - age, lat)
    with platforms.Geotab(home=geo) as front:
        gateway = start("geotab", front.url)
        assert [gateway.poll(), gateway.poll()] == [1, 10]
        assert gateway.latitudes() == [41, 42, 43]
        assert gateway.reports[2] == Reading("van", NOW - 500, (43, 7.75))
        geo.fix("v1", NOW, 44)
        restarted = start("geotab", front.url)
        restarted.poll()
        assert restarted.latitudes() == [44]
        assert (len(front.calls), geo.logins()) == (2, 0)


def test_geotab_gives_the_charge_and_signs_of_life_of_a_van_that_stands(start, geo):
    gateway = start("geotab", geo.url)
    geo.fix("v1", NOW - 90, 48, speed=50)
    geo.measure("v1", NOW - 80, 61.5)
    geo.measure("v1", NOW - 70, 12.6, "DiagnosticGoDeviceVoltageId")
    geo.measure("v1", NOW - 60, 640)
    gateway.poll(0), gateway.poll(1)
    geo.fix("v1", NOW - 50, 49)
    geo.measure("v1", NOW - 40, 12.6, "DiagnosticGoDeviceVoltageId")
    gateway.poll(0), gateway.poll(1)
    _, charge, fault, _, sign = gateway.reports
    assert (charge, sign) == (Reading("van", NOW - 80, None, 61.5), Reading("van", NOW - 40))
    assert "data.2: data: 640 is not between" in str(fault.error)


def test_an_expired_geotab_session_is_renewed_once_for_both_feeds(start, geo):
    gateway = start("geotab", geo.url)

    async def both():
        return await asyncio.gather(*(poller.poll() for poller in gateway.link.pollers))

    gateway.runner.run(both())
    geo.sessions.clear()
    geo.fix("v1", NOW, 48)
    assert gateway.runner.run(both()) == [10, 10]
    assert (geo.logins(), gateway.latitudes(), gateway.link.connected) == (2, [48], True)


def test_geotab_is_not_pestered_with_a_wrong_password(start, geo):
    gateway = start("geotab", geo.url, secret="wrong")
    assert [gateway.poll(0), gateway.poll(1)] == [300, 300]
    assert geo.logins() == 1 and "password" in gateway.logged[0] and not gateway.link.connected


def test_sessions_that_keep_expiring_stay_within_geotabs_limit_on_logins(start, geo):
    gateway = start("geotab", geo.url)
    for _ in range(12):
        geo.sessions.clear()
        pause = gateway.poll()
    assert geo.logins() < 10 and pause >= 60


def test_geotabs_errors_come_with_status_200(start, geo):
    gateway = start("geotab", geo.url)
    gateway.poll()
    geo.upsets = [geotab_error("OverLimitException", headers={"Retry-After": "58"})]
    assert (gateway.poll(), gateway.logged) == (58, ["subscribed"])
    geo.upsets = [geotab_error("DbUnavailableException", "Initializing")]
    gateway.poll(), gateway.poll()
    assert gateway.logged[1:] == ["refused: DbUnavailableException Initializing", "subscribed"]


def test_samsara_starts_from_the_last_known_values_then_gives_every_fix_and_goes_on_after_a_restart(start, sam):
    sam.fix("v1", NOW - 99, 39)
    sam.fix("v1", NOW - 90, 40)
    sam.measure("v1", NOW - 95, 61_500)
    gateway = start("samsara", sam.url)
    assert gateway.poll() == 10
    assert gateway.reports == [Reading("van", NOW - 90, (40, 7.75)), Reading("van", NOW - 95, None, 61.5)]
    for vehicle, lat in (("v1", 41), ("a lorry", 0), ("v1", 420), ("v1", 43), ("v1", 44)):
        sam.fix(vehicle, NOW, lat)
    assert gateway.poll() < 1
    restarted = start("samsara", sam.url)
    assert restarted.poll() == 10
    assert (gateway.latitudes(), restarted.latitudes()) == ([40, 41], [43, 44])
    assert sum(isinstance(report, Skipped) for report in gateway.reports) == 2


def test_an_expired_samsara_cursor_starts_the_feed_afresh_and_an_empty_one_is_not_stored(start, sam):
    gateway = start("samsara", sam.url)
    gateway.poll()
    sam.upsets = [(200, {}, {"data": [], "pagination": {"endCursor": "", "hasNextPage": False}})]
    gateway.poll()
    sam.generation = "second"
    sam.fix("v1", NOW, 48)
    gateway.poll(), gateway.poll()
    assert [call.query.get("after") for call in sam.calls] == [None, "first/0", "first/0", None]
    assert gateway.latitudes() == [48] and gateway.link.connected


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("40.25", 40.25), pytest.param(formatdate(NOW + 3000), 3000, id="date"), ("soon", 60), ("nan", 60), ("1e9", 3600)],
)
def test_a_rate_limit_is_waited_out_and_is_trouble_only_if_it_lasts(start, sam, header, seconds):
    gateway = start("samsara", sam.url)
    gateway.poll()
    sam.upsets = [(429, {"Retry-After": header}, {"message": "Exceeded rate limit."})] * 3
    assert gateway.poll() == pytest.approx(seconds, rel=0.3) and gateway.link.connected
    gateway.poll(), gateway.poll()
    assert not gateway.link.connected


def test_an_outage_is_retried_ever_more_slowly_and_loses_nothing(start, sam, monkeypatch):
    monkeypatch.setattr(feed, "MAX_PAGE_BYTES", 5_000)
    gateway = start("samsara", sam.url)
    gateway.poll()
    sam.fix("v1", NOW, 48)
    wrong_data = {"data": 7, "pagination": {"endCursor": "first/1", "hasNextPage": False}}
    sam.upsets = [
        None,
        (503, {}, b""),
        (503, {}, b""),
        (200, {}, b"<html>"),
        (200, {}, wrong_data),
        (200, {}, bytes(9_000)),
    ]
    sam.upsets.append((302, {"Location": f"{sam.url}/elsewhere"}, b""))
    assert [gateway.poll() for _ in range(8)] == [10, 20, 40, 80, 120, 120, 120, 10]
    assert gateway.latitudes() == [48] and gateway.link.connected
    causes = ["subscribed", "cannot connect", "503", "expected form", "a list", "larger", "302", "subscribed"]
    assert all(cause in line for cause, line in zip(causes, gateway.logged, strict=True))


def test_a_token_can_be_replaced_without_a_restart(start, sam, tmp_path):
    gateway = start("samsara", sam.url, secret="revoked")
    gateway.poll()
    (tmp_path / "secret").write_text(f"{TOKEN}\nsecond line")
    gateway.poll()
    assert "401" in gateway.logged[0] and "one line" in gateway.logged[1] and TOKEN not in str(gateway.logged)
    (tmp_path / "secret").write_text(TOKEN)
    gateway.poll()
    assert gateway.link.connected


def test_a_stored_cursor_is_used_only_if_it_fits(start, sam, tmp_path):
    start("samsara", sam.url).poll()
    file = tmp_path / "cursors" / "fleet.stats.json"
    stored = json.loads(file.read_text())

    def first_cursor(content):
        file.write_text(json.dumps(content))
        start("samsara", sam.url).poll()
        return sam.calls[-1].query.get("after")

    assert (stored["version"], first_cursor(stored)) == (1, "first/0")
    assert first_cursor(stored | {"account": "another"}) is None
    assert first_cursor(stored | {"saved": NOW - CURSOR_SECONDS - 1}) is None
    with pytest.warns(InputWarning, match="afresh"):
        assert first_cursor("torn") is None
    with pytest.raises(InputError, match="version 2"):
        first_cursor({"version": 2})


def test_a_cursor_that_cannot_be_saved_stops_nothing(start, sam, tmp_path):
    gateway = start("samsara", sam.url)
    (tmp_path / "cursors").touch()
    with pytest.warns(InputWarning, match="not saved"):
        gateway.poll()
    gateway.poll()
    assert sam.calls[-1].query["after"] == "first/0"


def van(lat):
    return {"id": "v1", "at": NOW, "lat": lat, "lon": 7.75}


def test_a_list_is_read_through_its_pages_with_the_sources_credentials(start, listing):
    listing.pages = {"": {"vehicles": [van(41)], "links": {"next": "?page=2"}}, "2": {"vehicles": [None, van(42)]}}
    gateway = start("json", f"{listing.url}/vans?key=k", "pw", username="me", headers={"accept": "text/x-vans"})
    assert [gateway.poll() for _ in range(3)] == [0.2, 10, 0.2]
    assert gateway.latitudes() == [41, 42, 41]
    first = listing.calls[0]
    assert (first.path, first.query, first.headers.get_all("accept")) == ("/vans", {"key": "k"}, ["text/x-vans"])
    assert first.headers["authorization"] == "Basic bWU6cHc="


@pytest.mark.parametrize(("link", "cause"), [("http://127.0.0.1:1/vans", "same server"), ("?page=2", "circle")])
def test_a_lists_links_lead_neither_elsewhere_nor_round_for_ever(start, listing, link, cause):
    listing.pages = {"": {"vehicles": [], "links": {"next": "?page=2"}}, "2": {"vehicles": [], "links": {"next": link}}}
    gateway = start("json", f"{listing.url}/vans")
    assert [gateway.poll(), gateway.poll()] == [0.2, 10]
    assert cause in gateway.logged[-1]
