"""Three days of a small fleet: real processes, keys, TLS, a browser each, and a shop's server."""

import csv
import re
import signal
from contextlib import contextmanager
from datetime import datetime

import pytest
from playwright.sync_api import expect

import voltant
from tests.support.certificates import make_certificate
from tests.support.commands import voltant as command
from tests.support.live import served, start_run, wait_for
from tests.support.receiver import receiver
from tests.support.screen import MARKUP, NARROW, drag, find, fits_across, picture, stop_on, wrapped
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.journal import Journal

MONDAY, TUESDAY, WEDNESDAY = "2026-06-01", "2026-06-02", "2026-06-03"
TILES = "http://127.0.0.1:8099/"  # answered inside the browser, so nothing is sent there
BLANK = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'
FLEET = {
    "scenario.toml": f'date = {MONDAY}\ntimezone = "Europe/Paris"\nname = "Kléber"\n[travel]\nkind = "straight"\n',
    "vehicles.csv": "id,lat,lon,shift_start,shift_end,capacity,battery_kwh,kwh_per_100km,skills\n"
    "north,48.58,7.75,08:00,17:00,500,60,20,cold\nsouth,48.58,7.75,08:00,17:00,500,60,20,piano\n",
    "orders.csv": "id,lat,lon,earliest,latest,load\nflorist,48.60,7.77,12:00,15:00,10\n",
}
SHEET = f"""\
Order no,Customer,Phone,Address,Instructions,Latitude,Longitude,From,Until,Duration,Weight,Skills,Delivery date
bakery,Boulangerie Müller-Weißenberger,+33 (0)3 88 12 34 56,"12 Rue des Hallebardes, 67000 Strasbourg",Ring twice. {MARKUP},48.60,7.74,08:00,09:00,10,40,cold,{TUESDAY}
school,École Sainte-Anne,03 88 00 00 01,4 Route du Polygone,,48.62,7.76,09:00,10:30,10,25,cold,{TUESDAY}
clinic,Clinique Rhéna,,10 Rue François Épailly,,48.63,7.79,10:00,12:00,15,15,cold,{TUESDAY}
garage,Garage Kuhn,,2 Avenue de Colmar,,48.55,7.73,13:00,15:00,20,60,,{TUESDAY}
hall,Salle des Fêtes,,1 Place de la Mairie,,48.54,7.72,11:00,12:00,30,200,piano,{TUESDAY}
hotel,Hôtel du Parc,,8 Allée de la Robertsau,,48.59,7.77,09:00,12:00,10,30,,{WEDNESDAY}
typo,Café Brant,,11 Place de l'Université,,48.58,7.76,09:00,noonish,10,5,,{TUESDAY}
"""  # noqa: E501


class Office:
    """The fleet's folder and its run, which is switched off overnight."""

    def __init__(self, place, shop):
        self.place, self.shop = place, shop
        self.fleet = place / "fleet"
        self.fleet.mkdir()
        for name, text in FLEET.items():
            (self.fleet / name).write_text(text)
        command("keys", "--run-dir", place / "run")
        self.certificate, key = make_certificate(place)
        (place / "settings.toml").write_text(
            f'[web]\ncert_file = "{self.certificate}"\nkey_file = "{key}"\n'
            f'tiles = "{TILES}{{z}}/{{x}}/{{y}}.svg"\ntiles_attribution = "<i>Our maps</i>"\n'
            f"[live]\nreview = true\n{shop.settings}"
        )

    def token(self, role):
        return (self.place / f"run/keys/{role}.token").read_text().strip()

    @contextmanager
    def day(self, hours=None):
        """The run, resumed so many hours after Monday began. Its clock goes at the speed of the real one."""
        if hours:
            journal = Journal.of(RunFolder(self.place / "run"), "publisher")
            journal.note(hours, night_has_passed=True)
            journal.close()
        pace = "--day-seconds", 9 * 3600, "--days", 3, "--threads", 1, "--no-simulator", "--no-feed"
        with (
            start_run(self.place, self.fleet, *pace, "--config", self.place / "settings.toml") as run,
            voltant.Client(run.endpoints["http"], self.token("api"), ca_file=self.certificate) as self.api,
        ):
            self.url = run.endpoints["http"]
            yield run

    def log_in(self, page, role):
        page.route(TILES + "**", lambda route: route.fulfill(content_type="image/svg+xml", body=BLANK))
        page.goto(self.url)
        page.get_by_label("Token").last.fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("That token was not accepted.")).to_be_visible()
        page.get_by_label("Token").last.fill(self.token(role))
        page.keyboard.press("Enter")


@pytest.fixture
def office(kernels, tmp_path):
    with receiver(tmp_path) as shop:
        yield Office(tmp_path, shop)


def drop(screen, name, text):
    script = "(file) => { const data = new DataTransfer(); data.items.add(new File(...file)); return data }"
    screen.dispatch_event("main", "drop", {"dataTransfer": screen.evaluate_handle(script, [[text], name])})


def import_the_week(office, screen):
    expect(screen.get_by_role("button", name="Import orders")).to_be_visible()
    drop(screen, "week.csv", SHEET)
    dialog = screen.get_by_role("dialog", name="Import orders")
    expect(dialog).to_contain_text(re.compile("1 with faults6 new.*noonish"))
    expect(dialog.get_by_role("columnheader", name="latest")).to_contain_text("Until")
    expect(dialog.get_by_role("row", name="school")).to_contain_text(re.compile("Tue 2 Jun.*09:00"))
    expect(dialog.get_by_role("button", name="Import")).to_be_disabled()
    picture(screen, "1-import")
    assert [day["date"] for day in office.api.days()["days"]] == [MONDAY]
    dialog.get_by_label("Leave out the rows with faults").check()
    dialog.get_by_role("button", name="Import 6 orders").click()
    expect(screen.get_by_label("Day", exact=True)).to_have_value(TUESDAY)

    drop(screen, "week.csv", SHEET.rpartition("typo")[0])
    expect(dialog.get_by_role("button", name="Nothing new")).to_be_disabled()
    dialog.get_by_role("button", name="Close").click()


def review_tuesday(screen):
    expect(screen.get_by_role("navigation")).to_contain_text(re.compile("Draft.*Not released"))
    expect(stop_on(screen, "south", "garage")).to_be_visible()
    expect(screen.locator(".work[data-stop=florist], .work[data-stop=hotel]")).to_have_count(0)
    picture(screen, "2-draft")
    move = screen.get_by_role("region", name="Move")
    drag(screen, stop_on(screen, "south", "garage"), "north", 0.002)
    expect(screen.locator(".drag-label")).to_have_text("garage → north, first")
    picture(screen, "3-dragging")
    screen.mouse.up()
    expect(move).to_contain_text(re.compile(r"bakery will be \d h.* late"))
    picture(screen, "4-bad-move")
    move.get_by_role("button", name="Discard").click()
    drag(screen, stop_on(screen, "south", "garage"), "north", 0.8)
    screen.mouse.up()
    expect(move).to_contain_text(re.compile(r"Nobody is made late.*[\d.]+ km more"))
    move.get_by_role("button", name="Keep").click()
    expect(screen.locator("[data-van=north] .icon-lock")).to_be_visible()
    picture(screen, "5-kept")


def hand_out_link(screen):
    find(screen, "north").get_by_role("button", name="Driver’s link").click()
    dialog = screen.get_by_role("dialog", name="Driver’s link")
    link = dialog.get_by_label("Link", exact=True).input_value()
    assert dialog.get_by_role("img").evaluate("(image) => image.decode().then(() => image.width)") > 200
    picture(screen, "6-link")
    dialog.get_by_role("button", name="Close").click()
    return link


def drive(office, phone):
    """The bakery is served, and the school fails where there is no coverage."""
    card = phone.get_by_role("region", name="Next stop")
    expect(card).to_contain_text(f"Ring twice. {MARKUP}")
    expect(card.get_by_role("heading")).to_have_text("Boulangerie Müller-Weißenberger")
    expect(card).to_contain_text("12 Rue des Hallebardes")
    expect(card.get_by_role("link", name="Call")).to_have_attribute("href", "tel:+33388123456")
    expect(card.get_by_role("link", name="Navigate")).to_have_attribute("href", re.compile("=48.6,7.74$"))
    expect(phone.locator(".stop b")).to_contain_text(["École Sainte-Anne", "Clinique Rhéna", "Garage Kuhn"])
    assert fits_across(phone) and wrapped(phone) == []
    picture(phone, "8-phone")
    phone.get_by_label("Send my position").check()
    wait_for(lambda: office.api.fleet()["vehicles"][0]["position"] == {"lat": 48.6, "lon": 7.74}, "the position")
    phone.get_by_label("Send my position").uncheck()
    card.get_by_role("button", name="Done").click()
    wait_for(lambda: office.shop.told("bakery") == ["served"], "the webhook")

    phone.evaluate("navigator.serviceWorker.ready")
    phone.context.set_offline(True)
    card.get_by_role("button", name="Could not serve").click()
    phone.get_by_role("button", name="Nobody there").click()
    assert wrapped(phone) == []
    picture(phone, "9-reason")
    phone.get_by_role("button", name="Send").click()
    phone.reload()
    expect(card.get_by_role("heading")).to_have_text("Clinique Rhéna")
    expect(phone.get_by_role("status")).to_contain_text("1 report kept")
    assert fits_across(phone) and wrapped(phone) == []
    picture(phone, "10-offline")
    assert office.api.order("school")["state"] != "failed"
    card.get_by_role("button", name="Done").click()

    back_at = datetime.fromisoformat(office.api.fleet()["now"])
    office.shop.answer = lambda event: (503, {})
    phone.context.set_offline(False)
    wait_for(lambda: office.api.order("clinic")["state"] == "served", "the taps")
    (failure,) = (entry for entry in office.api.order("school")["history"] if entry["event"] == "failed")
    assert failure["note"] == "Nobody there" and datetime.fromisoformat(failure["time"]) < back_at
    expect(phone.get_by_role("status")).to_have_count(0)


def look_at_tuesday(screen):
    screen.get_by_role("button", name="The day before").click()
    times = screen.get_by_role("table", name="Planned against real times")
    expect(times.get_by_role("row", name="Clinique Rhéna")).to_contain_text(re.compile(r"10:00\s*08:\d\d.*earlier"))
    expect(times.get_by_role("row", name="École")).to_contain_text("failed")
    expect(screen.get_by_role("button", name="New order")).to_be_disabled()
    picture(screen, "12-yesterday")
    with screen.expect_download() as download:
        screen.get_by_role("button", name="Export CSV").click()
    rows = list(csv.reader(download.value.path().read_text(encoding="utf-8-sig").splitlines()))
    assert any("school" in row and "Nobody there" in row for row in rows)
    expect(find(screen, "hotel du parc").get_by_role("heading", name="hotel")).to_be_visible()
    expect(screen.get_by_label("Day", exact=True)).to_have_value(WEDNESDAY)
    expect(find(screen, "bakery")).to_contain_text(re.compile(r"Served.*planned for 0[89]:\d\d"))
    expect(screen.get_by_label("Day", exact=True)).to_have_value(TUESDAY)
    picture(screen, "13-yesterdays-order")


def test_three_days(office, open_tab):
    screen = open_tab()
    phone = open_tab(NARROW, geolocation={"latitude": 48.6, "longitude": 7.74}, permissions=["geolocation"])
    with office.day():
        office.log_in(screen, "api")
        phone.goto(hand_out_link(screen))
        expect(phone.get_by_role("heading", name="Not released yet")).to_be_visible()
        import_the_week(office, screen)
        review_tuesday(screen)
        screen.get_by_role("button", name="Release to drivers").click()
        expect(screen.get_by_role("button", name="Hold back")).to_be_visible()

    with office.day(24 + 8.15) as run:
        wait_for(lambda: office.api.fleet()["date"] == TUESDAY, "Tuesday")
        wait_for(lambda: served({"routes": [office.api.route("north")]}) == ["bakery", "school", "clinic", "garage"])
        phone.reload()
        drive(office, phone)
        expect(screen.get_by_role("region", name="Needs attention")).to_contain_text("Order school failed")
        picture(screen, "11-today")
        run.stop(signal.SIGKILL)
    assert office.shop.told("school") == []

    office.shop.answer = lambda event: (200, {})
    with (office.fleet / "vehicles.csv").open("a") as vehicles:
        vehicles.write("hired,48.58,7.75,08:00,17:00,900,,,\n")
    with office.day(48 + 8) as run:
        run.wait_for_output("hired")
        wait_for(lambda: office.shop.told("school") and office.shop.told("clinic"), "the webhooks that were kept")
        told = [office.shop.told(name) for name in ("bakery", "school", "clinic")]
        assert told == [
            ["served"],
            ["failed"],
            ["served"],
        ]
        screen.reload()
        expect(screen.locator("[data-van=hired]")).to_be_visible()
        expect(screen.get_by_role("region", name="Changes")).to_contain_text("the day's first plan")
        expect(screen.get_by_role("region", name="Changes")).not_to_contain_text("school")
        look_at_tuesday(screen)

        phone.reload()
        expect(phone.get_by_role("heading", name="Not released yet")).to_be_visible()
        office.api.add_order(id="phoned", lat=48.57, lon=7.74, promise_min=60)
        (promise,) = wait_for(lambda: office.shop.about("phoned"), "the promise")
        assert promise["type"] == "order.promised"
        assert promise["data"]["promised"] == office.api.order("phoned")["promised"]
        office.api.revoke_driver_link("north")
        expect(phone.get_by_role("heading", name="Link not valid")).to_be_visible()

        colleague = open_tab(NARROW)
        office.log_in(colleague, "read")
        expect(colleague.get_by_text("Read only")).to_be_visible()
        expect(colleague.locator(".leaflet-tile-loaded").first).to_be_visible()
        expect(colleague.locator(".scale")).to_contain_text("<i>Our maps</i>")
        picture(colleague, "14-colleague")
        expect(find(colleague, "north").locator(".button")).to_have_count(0)
        assert fits_across(colleague)
    logs = "".join(file.read_text() for file in (office.place / "run/logs").iterdir())
    assert not re.search("Boulangerie|Hallebardes|88 12 34", logs)
