"""The screen and the report on the small street map."""

import pytest
from playwright.sync_api import expect

from tests.support.commands import voltant
from tests.support.live import start_run, wait_for, write_fleet
from tests.support.screen import find

pytestmark = pytest.mark.usefixtures("kernels")
COLOURS = """() => {
  const canvas = document.querySelector("canvas.backdrop");
  const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
  return pixels.includes(0xffffffff) && pixels.includes(0xffecdecf);
}"""  # of roads and of the sea, as alpha, blue, green and red


@pytest.fixture
def day(tmp_path, on_map):
    folder = write_fleet(tmp_path / "day")
    settings = (folder / "scenario.toml").read_text().partition("[travel]")[0]
    (folder / "scenario.toml").write_text(settings + on_map)
    (folder / "vehicles.csv").write_text("id,address,shift_start,shift_end\nvan,Müllerweg 4,15:00,23:00\n")
    (folder / "orders.csv").write_text('id,address\na,Müllerweg 22\nb,"Hauptstr. 1, Neudorf"\n')
    return folder


def shows_the_street_map(page):
    expect(page.get_by_role("link", name="© OpenStreetMap contributors")).to_be_visible()
    page.get_by_label("Zoom out").first.click()
    wait_for(lambda: page.evaluate(COLOURS), "roads and sea")


def test_the_report_carries_its_streets(page, day):
    voltant("solve", ".", "--iterations", 5, "--out", "report.html", cwd=day)
    page.goto((day / "report.html").as_uri())
    shows_the_street_map(page)
    find(page, "a")
    expect(page.get_by_text("Placed only by its street")).to_be_visible()


def test_a_dispatcher_enters_addresses_and_corrects_them(page, day, tmp_path):
    with start_run(tmp_path, day, "--no-simulator") as run:

        def row(order):
            return page.request.get(f"{run.endpoints['http']}/api/orders/{order}").json()["row"]

        def enter(order, address):
            page.get_by_role("button", name="New order").click()
            form.get_by_label("Order id").fill(order)
            form.get_by_label("Address", exact=True).fill(address)
            form.get_by_label("Address", exact=True).press("Enter")

        def accept():
            form.get_by_role("button", name="Accept").click()
            expect(form).to_be_hidden()

        page.goto(run.endpoints["http"])
        shows_the_street_map(page)
        form = page.get_by_role("region", name="New order")

        enter("c", "Hauptstraße 1")
        expect(form).to_contain_text("fits more than one place")
        form.get_by_role("button", name="Hauptstraße 1, Neudorf").click()
        accept()
        assert (row("c")["lon"], row("c")["address_match"]) == (12.3601, "house")

        enter("d", "<b>Old</b> Mill")
        expect(form).to_contain_text("«<b>Old</b> Mill» was not found")
        page.locator(".surface").click()
        expect(form.get_by_role("checkbox", name="Remember this place")).to_be_checked()
        accept()
        assert row("d")["address_match"] == "corrected"

        before = row("a")
        find(page, "a")
        expect(page.get_by_text("Placed only by its street")).to_be_visible()
        page.get_by_role("button", name="Correct the address on the map").click()
        page.locator(".surface").click()
        expect(page.get_by_text("Placed only by its street")).to_be_hidden()
        after = row("a")
        assert after["lon"] != before["lon"]

    assert f"Müllerweg 22,{after['lat']},{after['lon']}\n" in (day / "corrected-addresses.csv").read_text()
    with (day / "scenario.toml").open("a") as settings:
        settings.write('[geocoder]\ncorrections = "elsewhere.csv"\n')
    (day / "corrected-addresses.csv").rename(day / "elsewhere.csv")
    with start_run(tmp_path, day, "--no-simulator") as run:
        assert "Resuming" in run.output()
        assert row("a") == after
        page.request.post(f"{run.endpoints['http']}/api/orders", data={"id": "e", "address": "22 Muellerweg"})
        assert row("e")["lon"] == after["lon"]
