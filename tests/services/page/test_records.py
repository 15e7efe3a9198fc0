"""What the pages say of finished stops, and how a dispatcher or a driver corrects it, against the running system."""

import json
import re
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.live import start_run, wait_for
from tests.support.screen import MARKUP, NARROW, figure, find, fits_across, write_records_day

FIRST_RELEASE_LOG = Path(__file__).parents[1] / "live/first_release_real/run/logs/plans.jsonl"


@pytest.fixture(scope="module")
def api(kernels, tmp_path_factory):
    """No van has a tracker. Ten minutes pass in 20 seconds, and a stop is assumed half a minute after its time."""
    place = tmp_path_factory.mktemp("records")
    arguments = write_records_day(place / "day"), "--no-simulator", "--day-seconds", 1080, "--threads", 1
    with (
        start_run(place, *arguments, env={"VOLTANT_DISPATCH_SILENT_MINUTES": "0.5"}) as run,
        httpx.Client(base_url=run.endpoints["http"], timeout=30) as api,
    ):
        yield api


@pytest.fixture
def screen(page, api):
    page.goto(str(api.base_url))
    expect(page.locator(".row").nth(3)).to_be_visible()
    return page


def order(api, name):
    return api.get(f"/api/orders/{name}").json()


def has_dropped_off(api, name):
    (van,) = (van for van in api.get("/api/fleet").json()["vehicles"] if van["id"] == name)
    return any(stop["kind"] == "drop" and stop.get("evidence") == "reported" for stop in van["driven"])


def report(api, **reading):
    api.post("/api/telemetry", json=reading).raise_for_status()


def give_reason(page, text):
    page.get_by_role("dialog").get_by_label("Reason").fill(text)
    page.get_by_role("button", name="Send").click()


def show_stream(page, api, changes=(), **fields):
    """Show the run's own plan and fleet, with lines of the log and fields of `fleet` that are slow to bring about."""
    fleet = api.get("/api/fleet").json() | fields
    for vehicle in fleet["vehicles"]:
        vehicle["flags"] = []
    events = [("plan", api.get("/api/plan").json()), ("fleet", fleet), *(("change", change) for change in changes)]
    body = "".join(f"event: {name}\ndata: {json.dumps(data)}\n\n" for name, data in events)
    page.route("**/api/events", lambda route: route.fulfill(content_type="text/event-stream", body=body))
    page.goto(str(api.base_url))


def test_what_is_assumed_is_marked_and_counted_apart_until_it_is_confirmed(screen, api):
    row, served = screen.locator("[data-van=quiet]"), screen.locator(".figure[data-key=served]")
    expect(served).to_contain_text("+2 assumed")
    known = int(figure(screen, "served").inner_text())
    assert known == sum(
        shown["state"] == "served" and shown["evidence"] != "assumed"
        for shown in api.get("/api/fleet").json()["orders"]
    )
    expect(screen.locator(".figure[data-key=vans]")).to_contain_text("+1 assumed")
    expect(row).to_contain_text("Assumed out")
    expect(row.locator(".work.assumed")).to_have_count(2)
    expect(row.locator(".sign")).to_have_text(["?", "?", "?"])  # its start, and two stops
    expect(screen.get_by_role("region", name="Changes")).to_contain_text(re.compile(r"\d stops? assumed"))
    details = find(screen, "quiet")
    details.get_by_text("0 stops served, 2 assumed").click()
    expect(details.get_by_role("button", name="Pick up near")).to_contain_text("Assumed")

    details.get_by_role("button", name="Pick up near").click()
    expect(details.locator(".tags")).to_have_text("Assumed served")
    assumed_at = order(api, "near")["history"][-1]["time"]
    details.get_by_role("button", name="Confirm").click()
    expect(details.locator(".tags")).to_have_text("ServedReported")
    expect(figure(screen, "served")).to_have_text(str(known + 1))
    expect(served).to_contain_text("+1 assumed")
    expect(row).not_to_contain_text("Assumed out")
    driven = api.get("/api/fleet").json()["vehicles"][0]["driven"]
    assert [stop["finish"] for stop in driven if stop["id"] == "near"] == [assumed_at]


def test_a_dispatcher_fails_a_stop_reopens_it_and_marks_it_done(screen, api):
    details, attention = find(screen, "phoned"), screen.get_by_role("region", name="Needs attention")
    details.get_by_role("button", name="Mark failed").click()
    screen.keyboard.press("Escape")
    expect(screen.get_by_role("dialog")).to_have_count(0)
    details.get_by_role("button", name="Mark failed").click()
    give_reason(screen, MARKUP)
    expect(details.locator(".tags")).to_have_text("FailedReported")
    expect(details.locator(".note")).to_contain_text(MARKUP)
    expect(attention.get_by_role("button", name="Order phoned failed")).to_contain_text(MARKUP)
    expect(screen.locator(".record.bad", has_text="phoned")).to_be_visible()
    expect(screen.locator("[data-van=office] .sign.failed")).to_have_text("×")
    expect(screen.locator(".figure[data-key=unserved]")).to_contain_text("failed")

    details.get_by_role("button", name="Reopen").click()
    expect(details.locator(".tags")).to_have_text("Planned")
    expect(attention).not_to_contain_text("Order phoned failed")
    details.get_by_role("button", name="Mark done").click()
    expect(details.locator(".tags")).to_have_text("ServedReported")
    history = details.get_by_role("region", name="History").get_by_role("listitem")
    expect(history).to_contain_text(["Planned", f"Failed Reportedoffice · {MARKUP}", "Reopened", "Served Reported"])
    assert screen.locator("img").count() == 0


def test_a_driver_reports_each_end_of_a_parcel_undoes_a_tap_and_fails_the_stop_without_coverage(page, api):
    page.set_viewport_size(NARROW)
    page.goto(f"{api.base_url}/driver?van=tapper")
    heading, last = page.locator(".card h2").first, page.get_by_role("region", name="Last stop")
    done = page.get_by_role("button", name="Done")
    expect(heading).to_have_text("Pick up parcel")
    done.click()
    expect(heading).to_have_text("Drop off parcel")
    done.click()  # so soon that, without `stop`, it would count as the first tap over again
    wait_for(lambda: has_dropped_off(api, "tapper"), "the fleet to show the drop-off")

    page.reload()
    expect(last).to_contain_text("Drop off parcel")
    last.get_by_role("button", name="Undo").click()
    expect(heading).to_have_text("Drop off parcel")
    expect(last).to_have_count(0)
    assert order(api, "parcel")["state"] == "on_board"
    wait_for(lambda: not has_dropped_off(api, "tapper"), "the fleet to show the reopening")
    done.click()
    wait_for(lambda: has_dropped_off(api, "tapper"), "the fleet to show the drop-off")
    page.reload()  # the plan tells of it a moment sooner, and coverage must not be lost between the two
    expect(last).to_contain_text("Drop off parcel")

    # Sent one after the other, the failure would be older than the reopening, and be passed over.
    page.context.set_offline(True)
    last.get_by_role("button", name="Undo").click()
    page.get_by_role("button", name="Could not serve").click()
    page.get_by_role("button", name="Nobody there").click()
    assert fits_across(page)
    page.get_by_role("button", name="Send").click()
    expect(last).to_contain_text("Nobody there")
    expect(heading).to_have_text("Pick up shut")
    done.click()
    last.get_by_role("button", name="Undo").click()
    expect(page.get_by_role("status")).to_contain_text("1 report kept")
    page.context.set_offline(False)
    wait_for(lambda: order(api, "parcel")["state"] == "failed", "the failure")
    assert order(api, "parcel")["note"] == "Nobody there"
    assert "served" not in [entry["event"] for entry in order(api, "shut")["history"]]


def test_a_driver_who_is_behind_the_plan_still_has_the_stops_that_are_only_assumed(page, api):
    wait_for(lambda: order(api, "next-door")["evidence"] == "assumed", "the assumption")
    page.goto(f"{api.base_url}/driver?van=quiet")
    expect(page.get_by_role("region", name="Next stop")).to_contain_text(re.compile("Pick up (near|next-door)"))


def test_a_van_on_its_way_home_is_given_more_work_and_goes_out_again(screen, api):
    report(api, vehicle="homer", done="only")
    report(api, vehicle="homer", heading="depot")
    row = screen.locator("[data-van=homer]")
    later = {"id": "later", "lat": 27.74, "lon": 85.36, "earliest": "14:00", "skills": "homer"}
    api.post("/api/orders", json=later).raise_for_status()
    expect(row.locator(".work[data-stop=later]")).to_be_attached()

    screen.goto(f"{api.base_url}/driver?van=homer")
    expect(screen.locator(".card h2").first).to_have_text("Return to depot")
    screen.get_by_role("button", name="Done").click()
    expect(screen.locator(".card h2").first).to_have_text("Pick up later")
    screen.go_back()
    expect(row.locator(".work.reload.reported")).to_have_count(1)
    expect(row).to_contain_text("At depot")
    points = row.locator(".battery polyline").get_attribute("points").split()
    times, used = zip(*(map(float, point.split(",")) for point in points), strict=True)
    assert list(times) == sorted(times)
    assert list(used) == sorted(used)
    stops = find(screen, "homer").locator(".stop")
    expect(stops).to_contain_text(["Leave", "Pick up only", "out again at 13:", "Pick up later", "Return to depot"])


def test_last_nights_shift_is_drawn_where_it_was_driven(page, api):
    """After the turn of the day, a route may begin long before the day does. Here the day is moved instead."""
    show_stream(page, api, opens="2026-06-02T06:00:00+05:45", closes="2026-06-02T08:00:00+05:45")
    stop = page.locator(".work[data-stop=far]")
    assert float(stop.get_attribute("width").rstrip("%")) == pytest.approx(100 * 0.5 / 24, abs=0.01)
    expect(page.locator(".axis")).to_contain_text("Tue 2 Jun")
    expect(page.locator(".day")).to_contain_text("Tue 2 Jun")
    expect(find(page, "shut")).to_contain_text("15:00–16:00")


def test_alerts_that_name_no_order_are_listed(page, api):
    alerts = [
        {"kind": "planning", "text": "planning fails, and the last good plan stays (ValueError)"},
        {"kind": "set_aside", "text": f"order {MARKUP} was set aside"},
        {"kind": "late", "text": "van office is late: it has not moved since 08:03", "vehicle": "office"},
    ]
    show_stream(page, api, alerts=[{"vehicle": "", "order": "", "charger": ""} | alert for alert in alerts])
    attention = page.get_by_role("region", name="Needs attention")
    expect(attention).to_contain_text("the last good plan stays (ValueError)")
    expect(attention).to_contain_text(f"order {MARKUP} was set aside")
    expect(attention.get_by_role("button", name="office is late")).to_contain_text("it has not moved since 08:03")


def test_a_broken_promise_is_listed_with_whom_to_ring(page, api):
    orders = api.get("/api/fleet").json()["orders"]
    broken = next(shown for shown in orders if shown["id"] == "shut")
    broken |= {"promised": ["2026-06-01T13:00:00+05:45", "2026-06-01T14:00:00+05:45"], "promise_broken": True}
    broken["row"]["phone"] = "+977 1"
    show_stream(page, api, orders=orders)
    alert = page.get_by_role("button", name="The promise to shut is broken")
    expect(alert).to_contain_text(re.compile(r"Promised 13:00–14:00 · now 15:\d\d · \+977 1"))
    alert.click()
    expect(page.get_by_role("region", name="Details").locator(".tags")).to_contain_text("Promise broken")


def test_finished_stops_do_not_drown_changes_of_plan_and_the_first_releases_lines_are_read(page, api):
    old = [json.loads(line) for line in FIRST_RELEASE_LOG.read_text().splitlines()]
    line = {"timestamp": "", "now": "2026-06-01T09:00:00+05:45", "changes": [], "heading": None, "moves": []}
    moves = [{"text": f"order {number} moved", "order": str(number), "vehicles": []} for number in range(9)]
    change = line | {"version": 100, "heading": "order a: b came in: 2.0 km more", "moves": moves, "stops": []}
    stop = {"kind": "order", "outcome": "served", "evidence": "observed", "late": 0}
    stops = [stop | {"id": str(number), "text": f"served order {number}"} for number in range(150)]
    stops[-2] |= {"late": 0.2, "text": "served order 148, 12 min late"}
    stops[-1] |= {"evidence": "assumed"}
    show_stream(page, api, [*old, change, *(line | {"version": 101 + n, "stops": [s]} for n, s in enumerate(stops))])

    entries = page.locator(".change")
    expect(entries).to_have_count(len(old) + 2)
    assert entries.nth(0).inner_text().split("\n")[1:] == [
        "served order 148, 12 min late",
        "98 stops served, 1 stop assumed",
    ]
    expect(entries.nth(1).locator("b")).to_have_text("order a: b came in")
    expect(entries.nth(1).get_by_role("button", name="moved")).to_have_count(3)
    entries.nth(1).get_by_text("6 more moves").click()
    expect(entries.nth(1).get_by_role("button", name="moved")).to_have_count(9)
    breakdown = entries.filter(has_text="taken off")
    expect(breakdown.locator("b")).to_have_text("van broken has broken down")
    expect(breakdown.locator(".move").last).to_have_text("order site taken off van broken")


def test_a_tap_out_of_turn_that_is_refused_stays_in_sight_and_holds_up_no_other(page, api):
    stops = {"first": "13:00", "second": "14:00", "third": "15:00"}
    van = {"id": "temp", "lat": 27.7, "lon": 85.32, "shift_start": "08:00", "shift_end": "17:00", "skills": "temp"}
    api.post("/api/vehicles", json=van).raise_for_status()
    for name, at in stops.items():
        row = {"id": name, "lat": 27.71, "lon": 85.33, "windows": f"{at}-{at[:2]}:30", "skills": "temp"}
        api.post("/api/orders", json=row).raise_for_status()
    page.clock.set_system_time("2019-01-01")  # the phone's clock is wrong
    page.goto(f"{api.base_url}/driver?van=temp")
    refusal = {"status": 422, "json": {"ok": False, "error": "done: order third is on board office"}}
    answers = [{"status": 404, "body": "a hotel's page"}, refusal]
    page.route("**/api/telemetry", lambda route: route.fulfill(**answers.pop(0)), times=2)
    for name in ("third", "second"):
        page.get_by_role("button", name=f"Pick up {name}").click()
        page.get_by_role("region", name="Chosen stop").get_by_role("button", name="Done").click()
    page.evaluate("dispatchEvent(new Event('online'))")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("Not taken: Pick up third.*on board office"))
    wait_for(lambda: page.title() and order(api, "second")["state"] == "served", "the second tap")
    assert order(api, "second")["history"][-1]["time"].startswith("2026-06-01T")
    expect(page.get_by_role("region", name="Next stop")).to_contain_text("Pick up first")
    page.reload()
    page.get_by_role("alert").get_by_role("button", name="OK").click()
    expect(page.get_by_role("alert")).to_have_count(0)
