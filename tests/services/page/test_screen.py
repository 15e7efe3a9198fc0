"""The dispatcher's screen and the driver's page, against the running system."""

import os
import re
import signal
from contextlib import suppress

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.commands import voltant
from tests.support.live import start_run, wait_for
from tests.support.screen import MARKUP, drawing, find, fits_across, write_rules_day

# At this pace the day hardly moves during a test, so what changes is what the test did.
SLOWLY = ("--day-seconds", 30_000, "--threads", 1)
TILES = "http://127.0.0.1:8099/"  # answered inside the browser, so nothing is sent there
BLANK = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'


@pytest.fixture(scope="module")
def run(kernels, tmp_path_factory):
    place = tmp_path_factory.mktemp("screen")
    with start_run(place, write_rules_day(place / "day"), *SLOWLY) as run:
        yield run


@pytest.fixture
def screen(page, run):
    page.goto(run.endpoints["http"])
    expect(page.locator(".row")).to_have_count(3)
    return page


def orders(run):
    return {order["id"]: order for order in httpx.get(f"{run.endpoints['http']}/api/fleet").json()["orders"]}


def stop_on(page, van, order):
    return page.locator(f"[data-van={van}] .work[data-stop={order}]").first


def test_a_click_on_the_map_is_quoted_and_accepting_it_changes_the_plan(screen, run):
    box = screen.locator(".surface").bounding_box()
    screen.mouse.click(box["x"] + 0.5 * box["width"], box["y"] + 0.12 * box["height"])
    screen.get_by_label("Order id").fill("clicked")
    expect(screen.locator(".quote")).to_contain_text(re.compile(r"Yes, at \d\d:\d\d.* takes it, for [\d.]+ km"))
    assert "clicked" not in orders(run)
    screen.get_by_role("button", name="Accept").click()
    expect(screen.locator(".work[data-stop=clicked]")).to_be_visible()
    expect(screen.get_by_role("region", name="Changes")).to_contain_text("order clicked added to")

    screen.get_by_role("button", name="Cancel order").click()
    expect(screen.get_by_role("region", name="Details")).to_contain_text("Cancelled")
    expect(screen.locator(".work[data-stop=clicked]")).to_have_count(0)


def test_the_form_takes_every_rule_from_the_keyboard(screen, run):
    screen.keyboard.press("n")
    screen.keyboard.type("27.69")
    screen.keyboard.press("Tab")
    screen.keyboard.type("85.30")
    screen.get_by_label("Pickup and drop-off").press("Space")
    screen.get_by_text("Priority, skills and more windows").press("Enter")
    for label, value in {
        "Order id": "typed", "Drop-off latitude": "27.72", "Drop-off longitude": "85.33", "Drop-off latest": "16:00",
        "Load (kg)": "5", "Load (pallets)": "99", "Priority": "1", "Skills": "cold", "Allow lateness": "7",
        "Several windows": "noon", "Customer name": "Asha <b>Rai", "Phone": "+977 1",
    }.items():  # fmt: skip
        screen.get_by_label(label).fill(value)
    quote = screen.locator(".quote")
    expect(quote).to_contain_text("windows:")
    expect(screen.get_by_role("button", name="Accept")).to_be_disabled()
    screen.get_by_label("Several windows").fill("12:00-13:00 14:00-15:00")
    expect(quote).to_contain_text("too large for any van")
    screen.get_by_label("Load (pallets)").fill("1")
    expect(quote).to_contain_text("van-1 takes it")
    screen.keyboard.press("Enter")
    details = screen.get_by_role("region", name="Details")
    for phrase in (
        "Drop off typed",
        "12:00–13:00 or 14:00–15:00",
        "by 16:00",
        "5 kg · 1 pallets",
        "Priority 1",
        "7.00",
    ):
        expect(details).to_contain_text(phrase)
    row = wait_for(lambda: orders(run).get("typed"))["row"]
    assert (row["name"], row["phone"]) == ("Asha <b>Rai", "+977 1")


def test_a_pinned_order_moves_and_a_broken_van_hands_it_on(screen):
    details = find(screen, "twice")
    details.get_by_label("Van to pin to").select_option("diesel")
    details.get_by_role("button", name="Pin", exact=True).click()
    expect(details).to_contain_text("Pinned to diesel")
    expect(stop_on(screen, "diesel", "twice")).to_be_attached()
    details.get_by_role("button", name="Unpin").click()
    expect(details).not_to_contain_text("Pinned to")

    details.locator(".facts").get_by_role("button").click()
    van = details.get_by_role("heading").inner_text()
    details.get_by_role("button", name="Mark broken").click()
    attention = screen.get_by_role("region", name="Needs attention")
    expect(attention).to_contain_text(f"{van} has broken down")
    expect(screen.locator(f".row:not([data-van={van}]) .work[data-stop=twice]")).to_be_attached()
    expect(screen.get_by_role("region", name="Changes")).to_contain_text("moved from")
    details.get_by_role("button", name="Back in service").click()
    expect(attention).not_to_contain_text("broken down")


def test_a_charger_marked_out_loses_its_stops(screen):
    details = find(screen, "market")
    details.get_by_role("button", name="Mark out of service").click()
    attention = screen.get_by_role("region", name="Needs attention")
    expect(attention).to_contain_text("Charger market is out of service")
    expect(screen.locator(".work[data-stop=market]")).to_have_count(0)
    details.get_by_role("button", name="Back in service").click()
    expect(attention).not_to_contain_text("out of service")


def test_markup_in_an_id_stays_text_and_reaches_the_api_whole(screen, run):
    details = find(screen, "<img")
    expect(details.get_by_role("heading")).to_have_text(MARKUP)
    details.get_by_role("button", name="Cancel order").click()
    expect(screen.get_by_role("region", name="Changes")).to_contain_text(MARKUP)
    expect(details).to_contain_text("Cancelled")
    assert screen.locator("img").count() == 0


def test_roads_are_asked_for_and_drawn(screen):
    def bend(route):
        legs = route.request.post_data_json["legs"]
        route.fulfill(json={"shapes": [[[leg[0], leg[3]]] for leg in legs]})

    screen.route("**/api/map", lambda route: route.fulfill(json={"tiles": "", "attribution": "", "roads": True}))
    held = []
    screen.route("**/api/shapes", lambda route: held.append(route))
    screen.reload()
    straight = wait_for(lambda: (picture := drawing(screen, "still")) and held and picture)
    bend(held[0])
    wait_for(lambda: drawing(screen, "still") != straight)


def test_it_reports_a_process_that_is_down_and_reconnects_by_itself(screen, run):
    attention, publisher = screen.get_by_role("region", name="Needs attention"), run.pid("publisher")
    os.kill(publisher, signal.SIGSTOP)
    expect(attention).to_contain_text("The publisher is")
    with suppress(ProcessLookupError):  # the supervisor may have replaced it already
        os.kill(publisher, signal.SIGCONT)
    expect(attention).not_to_contain_text("The publisher is")

    screen.context.set_offline(True)  # or the page could be back before anyone has looked
    os.kill(run.pid("web"), signal.SIGKILL)
    expect(screen.get_by_text("Reconnecting…")).to_be_visible()
    expect(screen.get_by_role("button", name="New order")).to_be_disabled()
    screen.context.set_offline(False)
    expect(screen.locator(".connection")).to_have_text("Live")
    versions = screen.locator(".change").evaluate_all("(all) => all.map((change) => change.dataset.key)")
    assert len(versions) == len(set(versions))


def test_a_driver_and_a_dispatcher_on_phones_with_a_token_and_tiles(page, kernels, tmp_path):
    voltant("keys", "--run-dir", tmp_path / "run")
    token = (tmp_path / "run" / "keys" / "api.token").read_text().strip()
    env = {"VOLTANT_WEB_TILES": TILES + "{z}/{x}/{y}.svg", "VOLTANT_WEB_TILES_ATTRIBUTION": "<i>Our maps</i>"}
    page.route(TILES + "**", lambda route: route.fulfill(content_type="image/svg+xml", body=BLANK))
    with start_run(tmp_path, write_rules_day(tmp_path / "day"), *SLOWLY, "--no-simulator", env=env) as run:
        page.set_viewport_size(PHONE)
        page.goto(f"{run.endpoints['http']}/driver")
        page.get_by_label("Token").last.fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("That token was not accepted.")).to_be_visible()
        page.get_by_label("Token").last.fill(token)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="van-1").click()

        heading = page.locator(".card h2").first
        expect(page.locator("#page")).to_contain_text(re.compile(r"Charge to \d+%|kWh, from \d+% to \d+%"))
        first = heading.inner_text()
        assert fits_across(page)
        page.get_by_role("button", name="Done").click()
        expect(heading).not_to_have_text(first)
        headers = {"Authorization": f"Bearer {token}"}
        fleet = f"{run.endpoints['http']}/api/fleet"
        driven = wait_for(lambda: httpx.get(fleet, headers=headers).json()["vehicles"][0]["driven"][1:], "the stop")
        assert first.endswith(driven[0]["id"])

        reading = {"vehicle": "van-1", "soc_pct": 6}
        httpx.post(f"{run.endpoints['http']}/api/telemetry", json=reading, headers=headers).raise_for_status()
        page.goto(run.endpoints["http"])
        expect(page.get_by_role("region", name="Needs attention")).to_contain_text(
            re.compile("van-1 is (low|stranded)")
        )
        expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()
        expect(page.locator(".scale")).to_contain_text("<i>Our maps</i>")
        assert fits_across(page)
