"""Links, limits, prizes and driving breaks, on the screen, in its forms and on the driver's page."""

import re

import pytest
from playwright.sync_api import expect

import voltant
from tests.support.live import start_run, wait_for
from tests.support.screen import MARKUP, NARROW, find, fits_across, picture

# The drive to `far` takes 100 minutes, and the van must stop after 60.
FILES = {
    "scenario.toml": 'date = 2026-06-01\ntimezone = "UTC"\nobjective = "money"\n'
    '[travel]\nkind = "straight"\nspeed_kmh = 60\ndetour = 1\n',
    "vehicles.csv": "id,lat,lon,shift_start,shift_end,capacity_kg,cost_per_km,speed_factor,service_factor,max_km,"
    "max_stops,max_drive_min,drive_break_min\nvan,10,10,08:00,20:00,100,1,0.5,2,300,6,60,20\n",
    "orders.csv": "id,name,lat,lon,kind,service_min,load_kg,return_load_kg,after,group,setup_min,prize\n"
    f"far away,Mill,10.45,10,delivery,5,9,4,,{MARKUP},3,\n"
    f"next door,,10.451,10,pickup,5,1,,far away;,{MARKUP},,\n"
    "cheap,,10.2,10.2,pickup,5,1,,,,,2\n"
    "beyond,,12,10,pickup,5,1,,,,,\n"
    "tied,,10.3,10,pickup,5,1,,beyond,,,\n",
}


@pytest.fixture(scope="module")
def url(kernels, tmp_path_factory):
    place = tmp_path_factory.mktemp("rules")
    (place / "day").mkdir()
    for name, text in FILES.items():
        (place / "day" / name).write_text(text)
    with start_run(place, "day", "--no-simulator", "--day-seconds", 100_000) as run:
        yield run.endpoints["http"]


def fact(panel, name):
    return panel.locator(f"dt:text-is('{name}') + dd")


def test_the_rules_are_shown_and_can_be_typed(page, url):
    page.goto(url)
    expect(page.get_by_role("button", name="New order")).to_be_enabled()
    attention = page.get_by_role("region", name="Needs attention")
    expect(attention).to_contain_text("tied is unserved: it is tied to another order")
    expect(page.locator("[data-van=van] .work.break title").first).to_contain_text(
        re.compile(r"Driving break\s+20 min, on the way to far away")
    )
    expect(find(page, "cheap")).to_contain_text("it costs more than its prize")
    expect(fact(page, "Prize")).to_have_text("2.00")
    details = find(page, "next door")
    expect(fact(details, "Group")).to_have_text(f"{MARKUP}, with far away")
    fact(details, "After").get_by_role("button", name="far away").click()
    for name, text in {"Returns": "4 kg", "Setup": "3 min", "Before": "next door"}.items():
        expect(fact(details, name)).to_have_text(text)
    picture(page, "rules-order")

    find(page, "van")
    limits = {"Longest drive": "1 h", "Driving break": "20 min", "Speed factor": "0.5", "Most km a day": "300 km"}
    for name, text in limits.items():
        expect(fact(details, name)).to_have_text(text)
    picture(page, "rules-van")
    form = page.get_by_role("region", name="Edit")
    details.get_by_role("button", name="Edit").click()
    form.get_by_label("Most stops a day").fill("7")
    form.get_by_role("button", name="Save").click()
    expect(fact(details, "Most stops a day")).to_have_text("7")

    page.get_by_role("button", name="New order").click()
    new = page.get_by_role("region", name="New order")
    new.get_by_text("Links, returns and other rules").click()
    for label, value in {"Order id": "new", "Latitude": "10.4", "Longitude": "10", "After these": "next door;"}.items():
        new.get_by_label(label).first.fill(value)
    picture(page, "rules-form")
    new.get_by_role("button", name="Accept").click()
    expect(fact(details, "After")).to_have_text("next door")
    details.get_by_role("button", name="Edit").click()
    after = form.get_by_label("After these orders")
    after.fill(after.input_value() + " far away")
    form.get_by_role("button", name="Save").click()
    expect(fact(details, "After")).to_have_text("next door, far away")

    page.set_viewport_size(NARROW)
    page.goto(f"{url}/driver?van=van")
    card = page.get_by_role("region", name="Next stop")
    expect(card.get_by_role("heading")).to_have_text("Driving break")
    expect(card).to_contain_text(re.compile(r"Stop by \d\d:\d\d.*on the way to Mill"))
    expect(card.get_by_role("link", name="Navigate")).to_have_attribute("href", re.compile("=10.45,10$"))
    picture(page, "rules-driver")
    assert fits_across(page)
    card.get_by_role("button", name="Done").click()
    with voltant.Client(url) as client:
        wait_for(lambda: "driving break" in [stop["id"] for stop in client.fleet()["vehicles"][0]["driven"]], "the tap")
    expect(card.get_by_role("heading")).to_have_text("Mill")
    expect(fact(card, "Collect")).to_have_text("4 kg")
