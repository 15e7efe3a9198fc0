"""The dispatcher's screen, against the running system."""

import os
import re
import signal
from contextlib import suppress
from urllib.parse import urlencode

import httpx
import pytest
from playwright.sync_api import expect

import voltant
from tests.support.live import start_run, wait_for
from tests.support.screen import MARKUP, drawing, find, picture, stop_on, write_rules_day

# At this pace the day hardly moves during a test, so what changes is what the test did.
SLOWLY = ("--day-seconds", 30_000, "--threads", 1)


@pytest.fixture(scope="module")
def run(kernels, tmp_path_factory):
    place = tmp_path_factory.mktemp("screen")
    with start_run(place, write_rules_day(place / "day"), *SLOWLY) as run:
        yield run


@pytest.fixture
def screen(page, run):
    page.goto(run.endpoints["http"])
    expect(page.locator(".row")).to_have_count(3)
    expect(page.get_by_role("button", name="New order")).to_be_enabled()  # until then, keys and clicks change nothing
    return page


def orders(run):
    return {order["id"]: order for order in httpx.get(f"{run.endpoints['http']}/api/fleet").json()["orders"]}


def test_a_click_on_the_map_is_quoted_and_accepting_it_changes_the_plan(screen, run):
    box = screen.locator(".surface").bounding_box()
    screen.mouse.click(box["x"] + 0.5 * box["width"], box["y"] + 0.12 * box["height"])
    screen.get_by_label("Order id").fill("clicked")
    slots = screen.get_by_role("group", name="Slots")
    expect(slots.locator("[aria-pressed=true]")).to_have_count(1)
    slots.get_by_role("button", pressed=False).last.click()
    slot = slots.locator("[aria-pressed=true] b").inner_text()
    screen.get_by_label("Customer name").fill("Asha")  # the slot stays chosen
    picture(screen, "slots")
    assert "clicked" not in orders(run)
    screen.get_by_role("button", name="Accept").click()
    expect(screen.locator(".work[data-stop=clicked]")).to_be_visible()
    expect(screen.get_by_role("region", name="Changes")).to_contain_text("order clicked added to")
    expect(screen.get_by_role("region", name="Details")).to_contain_text(f"Promised{slot}")
    assert "–".join(time[11:16] for time in orders(run)["clicked"]["promised"]) == slot

    screen.get_by_role("button", name="Cancel order").click()
    expect(screen.get_by_role("region", name="Details")).to_contain_text("Cancelled")
    expect(screen.locator(".work[data-stop=clicked]")).to_have_count(0)


def test_a_chosen_slot_stays_while_it_can_be_kept_and_is_never_swapped_for_another(screen):
    def slot(hour):
        times = {"earliest": f"2026-06-01T{hour}:00:00+05:45", "latest": f"2026-06-01T{hour + 1}:00:00+05:45"}
        return times | {"added_distance": 1.0}

    def quote(route):
        asked = route.request.post_data_json.get("earliest")
        answer = {"feasible": True, "vehicle": "van-1", "arrive": slot(12)["earliest"], "added_distance": 1.0}
        route.fulfill(json=answer | {"slots": [one for one in possible if one["earliest"] == asked] or listed})

    listed, possible = [slot(10), slot(12)], [slot(12)]
    screen.route("**/api/quotes", quote)
    screen.locator(".surface").click(position={"x": 150, "y": 100})
    chosen = screen.get_by_role("group", name="Slots").get_by_role("button", pressed=True)
    expect(chosen).to_contain_text("12:00–13:00")
    listed = [slot(14)]
    screen.get_by_label("Phone").fill("1")
    expect(screen.get_by_role("button", name="14:00–15:00")).to_be_visible()
    expect(chosen).to_contain_text("12:00–13:00")
    possible = []
    screen.get_by_label("Phone").fill("12")
    expect(screen.locator(".quote")).to_contain_text("That slot has gone")
    expect(screen.get_by_role("button", name="Accept")).to_be_disabled()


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
    screen.get_by_label("Promise").select_option("No slot")
    quote = screen.locator(".quote")
    expect(quote).to_contain_text("windows:")
    expect(screen.get_by_role("button", name="Accept")).to_be_disabled()
    screen.get_by_label("Several windows").fill("12:00-13:00 14:00-15:00")
    expect(quote).to_contain_text("too large for any van")
    screen.get_by_label("Load (pallets)").fill("1")
    expect(quote).to_contain_text(re.compile("van-1 takes it.*The time is an estimate"))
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
    stops = screen.locator(".work[data-stop=market]")
    expect(stops.first).to_be_attached()
    details = find(screen, "market")
    details.get_by_role("button", name="Mark out of service").click()
    attention = screen.get_by_role("region", name="Needs attention")
    expect(attention).to_contain_text("Charger market is out of service")
    expect(stops).to_have_count(0)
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


def van(run, name):
    vans = httpx.get(f"{run.endpoints['http']}/api/fleet").json()["vehicles"]
    return next((van for van in vans if van["id"] == name), {})


def test_a_move_by_keyboard_says_what_it_breaks_and_can_be_kept_and_undone(screen, run):
    find(screen, "fish")
    screen.keyboard.press("m")
    move = screen.get_by_role("region", name="Move")
    expect(move.get_by_label("Van")).to_be_focused()
    screen.keyboard.press("ArrowDown")
    expect(move).to_contain_text(re.compile("This cannot be driven.*(cold|on board van-1)"))
    expect(move.get_by_role("button", name="Keep")).to_be_disabled()
    screen.keyboard.press("Escape")

    before = orders(run)["sofa"]["vehicle"]
    find(screen, "sofa").get_by_role("button", name="Move").click()
    target = "van-2" if before == "diesel" else "diesel"
    move.get_by_label("Van").select_option(target)
    expect(move).to_contain_text(re.compile(r"Distance.*(more|less|the same).*Cost[\d.]+ (more|less)"))
    expect(screen.locator(f"[data-van={target}] .work[data-stop=sofa]")).to_have_count(2)
    picture(screen, "move")
    assert orders(run)["sofa"]["vehicle"] == before
    move.get_by_role("button", name="Keep").click()
    wait_for(lambda: van(run, target)["locked"].count("sofa") == 2, "the lock")
    expect(screen.locator(f"[data-van={target}] .icon-lock")).to_be_visible()
    screen.get_by_role("button", name="Undo").click()
    expect(screen.get_by_text("The move is undone.")).to_be_visible()
    expect(screen.locator(".icon-lock")).to_have_count(0)

    details = find(screen, "van-1")
    details.get_by_role("button", name="Lock sequence").click()
    wait_for(lambda: "fish" in van(run, "van-1")["locked"], "the lock")
    details.get_by_role("button", name="Unlock").click()
    expect(details).not_to_contain_text("Sequence locked")


def test_vans_and_chargers_are_added_changed_and_removed_and_an_order_is_edited(screen, run):
    form, details = screen.get_by_role("region", name="Edit"), screen.get_by_role("region", name="Details")
    screen.get_by_role("button", name="Van", exact=True).click()
    form.get_by_label("Id", exact=True).fill("hired")
    form.get_by_label("Capacity (kg)").fill("a lot")
    form.get_by_role("button", name="Add").click()
    expect(form.get_by_role("alert")).to_contain_text("capacity_kg")
    picture(screen, "new-van")
    form.get_by_label("Capacity (kg)").fill("750")
    form.get_by_role("button", name="Add").click()
    expect(details).to_contain_text("08:00–17:00")
    details.get_by_role("button", name="Edit").click()
    form.get_by_label("Shift ends").fill("15:30")
    form.get_by_text("The table’s other columns").click()
    form.get_by_label("max_shift_min").fill("300")
    form.get_by_role("button", name="Save").click()
    expect(details).to_contain_text("08:00–15:30, at most 5 h")
    assert van(run, "hired")["row"]["capacity_kg"] == 750

    details.get_by_role("button", name="Days off").click()
    screen.get_by_label("Last day").fill("2026-06-03")
    screen.get_by_role("button", name="Mark off").click()
    expect(details).to_contain_text("Mon 1 Jun to Wed 3 Jun")
    expect(screen.locator("[data-van=hired]")).to_contain_text("Off")
    details.get_by_role("button", name="Days off").click()
    picture(screen, "days-off")
    screen.get_by_role("button", name="Back at work").click()
    expect(details).not_to_contain_text("Wed 3 Jun")
    details.get_by_role("button", name="Remove").click()
    screen.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(screen.locator(".row")).to_have_count(3)

    screen.get_by_role("button", name="Charger", exact=True).click()
    form.get_by_label("Id", exact=True).fill("mall")
    form.get_by_label("Power (kW)").fill("11")
    form.get_by_role("button", name="Pick the place").click()
    screen.locator(".surface").click(position={"x": 300, "y": 100})
    form.get_by_role("button", name="Add").click()
    expect(details).to_contain_text("11 kW")
    details.get_by_role("button", name="Remove").click()
    screen.get_by_role("dialog").get_by_role("button", name="Remove").click()
    fleet = f"{run.endpoints['http']}/api/fleet"
    wait_for(lambda: [charger["id"] for charger in httpx.get(fleet).json()["chargers"]] == ["market"])

    before = orders(run)["crane"]["row"]
    find(screen, "crane").get_by_role("button", name="Edit").click()
    form.get_by_label("Customer name").fill("Zoë Müller")
    form.get_by_label("Latest", exact=True).fill("16:00")
    form.get_by_role("button", name="Save").click()
    expect(details).to_contain_text("10:00–16:00")
    changed = {"name": "Zoë Müller", "latest": "2026-06-01T16:00:00+05:45", "date": "2026-06-01"}
    assert orders(run)["crane"]["row"] == before | changed
    screen.keyboard.press("Escape")
    expect(find(screen, "muller zoe").get_by_role("heading", name="crane")).to_be_visible()


def test_the_night_appears_with_a_van_that_waits_beside_a_charger(screen, run):
    line = screen.get_by_role("region", name="The night")
    place = {name: orders(run)["crane"]["row"][name] + 0.05 for name in ("lat", "lon")}
    late = {"shift_start": "20:00", "shift_end": "22:00", "battery_kwh": 90, "kwh_per_100km": 20}
    with voltant.Client(run.endpoints["http"]) as client:
        client.set_charger("socket", **place, power_kw=2, plugs=2, price_per_kwh=9)
        client.set_vehicle(MARKUP, **place, **late)
        client.send_telemetry(MARKUP, **place, soc_pct=20, status="ok")
        client.report_plug("socket", "out", plug=2)
    expect(line).to_contain_text("1 van short")
    attention = screen.get_by_role("region", name="Needs attention")
    expect(attention).to_contain_text(f"{MARKUP} will be short of charge")
    expect(attention).to_contain_text("plug 2 of charger socket is out of order")
    line.get_by_role("button", name="Show").click()
    expect(screen.get_by_role("dialog").get_by_role("row").filter(has_text=MARKUP)).to_contain_text("socket, plug 1")
    screen.goto(f"{run.endpoints['http']}/driver?{urlencode({'van': MARKUP})}")
    expect(screen.get_by_text("Plug in at socket, plug 1")).to_be_visible()
