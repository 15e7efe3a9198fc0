"""The vendors' own SDKs take the stand-in servers for the real thing."""

from datetime import UTC, datetime

import httpx
import mygeotab
import pytest
import samsara
from samsara.core.api_error import ApiError

from tests.support.platforms import DATABASE, PASSWORD, TOKEN, USER, Geotab, Samsara, geotab_error

THEN = datetime(2026, 6, 1, 8, tzinfo=UTC)


def test_mygeotab_logs_in_reads_feeds_and_knows_the_errors(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with Geotab() as server, Geotab(home=server) as front:
        server.fix("b1", THEN.timestamp(), 48.5)
        server.measure("b1", THEN.timestamp(), 61.5)
        assert mygeotab.API(USER, PASSWORD, DATABASE, server=f"{front.url}/apiv1").authenticate().server == server.name
        with pytest.raises(mygeotab.AuthenticationException):
            mygeotab.API(USER, "wrong", DATABASE, server=f"{server.url}/apiv1").authenticate()

        api = mygeotab.API(USER, PASSWORD, DATABASE, server=f"{server.url}/apiv1")
        page = api.call("GetFeed", type_name="LogRecord", search={"fromDate": THEN})
        assert [(fix["dateTime"], fix["latitude"]) for fix in page["data"]] == [(THEN, 48.5)]
        assert api.call("GetFeed", type_name="LogRecord", from_version=page["toVersion"])["data"] == []
        assert api.call("GetFeed", type_name="StatusData", search={"fromDate": THEN})["data"][0]["data"] == 61.5
        server.upsets.append(geotab_error("OverLimitException"))
        with pytest.raises(mygeotab.MyGeotabException, match="OverLimitException"):
            api.call("GetFeed", type_name="LogRecord")
        server.sessions.clear()
        with pytest.raises(mygeotab.AuthenticationException):
            api.call("GetFeed", type_name="LogRecord")


def test_samsaras_client_reads_the_feed_into_its_models():
    with Samsara() as server, httpx.Client(trust_env=False) as http:
        server.fix("281", THEN.timestamp(), 48.5)
        server.measure("281", THEN.timestamp(), 61_500)
        stats = samsara.Samsara(token=TOKEN, base_url=server.url, httpx_client=http).vehicle_stats
        page = stats.get_vehicle_stats_feed(types="gps,evStateOfChargeMilliPercent")
        [van] = page.data
        assert (van.id, van.gps[0].latitude, van.ev_state_of_charge_milli_percent[0].value) == ("281", 48.5, 61_500)
        assert not page.pagination.has_next_page
        assert stats.get_vehicle_stats_feed(types="gps", after=page.pagination.end_cursor).data == []
        with pytest.raises(ApiError, match="400"):
            stats.get_vehicle_stats_feed(types="gps", after="expired")
