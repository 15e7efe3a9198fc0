"""The report, opened from a file as its reader would."""

import re
from dataclasses import replace
from math import cos, radians
from pathlib import Path

import pytest
from msgspec.structs import replace as replaced
from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.commands import voltant
from tests.support.nights import depot, order, post, van
from tests.support.screen import MARKUP, drawing, figure, find, fits_across, write_rules_day
from voltant import build
from voltant.formats.load import load_problem
from voltant.generate.plane import schneider_text
from voltant.model.plan import WAYPOINT, Plan, TimedPlan, TimedRoute, TimedStop, Unserved
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve
from voltant_services.page.report import write_report


def solved(path):
    problem = load_problem(path)
    return problem, solve(problem, Budget(iterations=200), SearchOptions(threads=1))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return solved(write_rules_day(tmp_path_factory.mktemp("report") / "day"))


@pytest.fixture
def show(page, tmp_path):
    def show(problem, plan):
        write_report(problem, plan, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())

    return show


def test_one_file_gives_the_plans_own_totals(page, show, day):
    summary = day[1].summary
    fetched = []
    page.on("request", lambda request: request.url.startswith("data:") or fetched.append(request.url))
    show(*day)
    expect(figure(page, "served")).to_have_text("5")
    expect(figure(page, "unserved")).to_have_text("1")
    for name in ("vans", "distance", "energy", "cost"):
        total = getattr(summary, name.replace("vans", "vehicles"))
        assert float(figure(page, name).inner_text()) == pytest.approx(total, abs=0.051)
    assert fetched == [page.url]


def test_the_slider_replays_the_day_on_the_scenarios_clock(page, show, day):
    show(*day)
    slider, clock = page.get_by_label("Time of day"), page.locator(".clock time")
    expect(clock).to_have_text("08:00")
    expect(page.locator(".axis")).to_contain_text("12:00")  # round hours, in a zone 5:45 from UTC
    morning = drawing(page, "still")
    slider.press("End")
    expect(clock).to_have_text("17:00")
    expect(figure(page, "progress")).to_have_text("5")
    expect(page.locator("[data-van=van-1]")).to_contain_text("Finished")
    assert drawing(page, "still") != morning
    page.get_by_role("button", name="Replay the day").click()
    expect(clock).not_to_have_text("17:00")
    expect(page.locator("[data-van=van-1]")).not_to_contain_text("Finished")


def test_every_rule_is_shown(page, show, day):
    show(*day)
    attention = page.get_by_role("region", name="Needs attention")
    expect(attention).to_contain_text("Order crane is unserved: no van has the skills")
    expect(attention).to_contain_text("its window is soft")
    for name, phrases in {
        "fish": ["Delivery", "cold", "40 kg · 2 pallets"],
        "sofa": ["Pickup with drop-off", "Priority 2", "Pick up sofa", "Drop off sofa"],
        "twice": ["10:00–10:30 or 14:00–15:00"],
        "soft": ["min late", "12.00 an hour"],
        "van-1": ["Load (pallets)", "30 min, starting 10:30–12:00", "may reload", "40.00 a day", "Charge at market"],
        "diesel": ["Combustion"],
        "market": ["0 of 2 in use", "0.30 a kWh", "van-1"],
    }.items():
        details = find(page, name)
        for phrase in phrases:
            expect(details).to_contain_text(phrase)


def test_a_choice_in_one_view_shows_in_all(page, show, day):
    show(*day)
    details, row = page.get_by_role("region", name="Details"), page.locator("[data-van=van-1]")
    plain = drawing(page, "still")
    row.locator(".work[data-stop=fish]").click()
    expect(details.get_by_role("heading")).to_have_text("fish")
    expect(row.locator(".band")).to_have_count(1)
    assert drawing(page, "still") != plain
    page.keyboard.press("Escape")
    expect(details).to_be_hidden()

    # The map fills its height but for a margin of 24 pixels, and this order is both northmost and westmost.
    box = page.locator(".surface").bounding_box()
    pixels_a_degree = (box["height"] - 48) / (27.78 - 27.64) * cos(radians(27.71))
    page.mouse.click(box["x"] + box["width"] / 2 - pixels_a_degree * (85.42 - 85.24) / 2, box["y"] + 24)
    expect(details.get_by_role("heading")).to_have_text("soft")
    expect(page.locator(".work.chosen")).to_have_attribute("data-stop", "soft")

    row.get_by_role("button").press("ArrowDown")
    expect(page.locator(".row").nth(1).get_by_role("button")).to_have_attribute("aria-pressed", "true")
    expect(details).to_contain_text(page.locator(".row").nth(1).get_attribute("data-van"))


@pytest.mark.parametrize(
    ("objective", "prize", "lateness"), [("vehicles", "80 km", "2.5 km"), ("time", "80 h", "2.5 h")]
)
def test_a_prize_and_lateness_are_in_the_unit_of_the_objective(page, show, objective, prize, lateness):
    cells = {"kind": "delivery", "latest": "12:00", "prize": 80, "late_cost_per_hour": 2.5}
    problem = build(
        date="2026-06-01",
        timezone="UTC",
        objective=objective,
        orders=[{"id": "farm", "lat": 10.1, "lon": 10, **cells}],
        vehicles=[{"id": "van", "lat": 10, "lon": 10, "shift_start": "08:00", "shift_end": "17:00"}],
    )
    show(problem, solve(problem, Budget(iterations=1), SearchOptions(threads=1)))
    details = find(page, "farm")
    expect(details).to_contain_text(f"Prize{prize}")
    expect(details).to_contain_text(f"allowed, at {lateness} an hour")
    legend = page.locator(".legend li").filter(visible=True)
    expect(legend.filter(has_text=re.compile("Delivery|Drop-off"))).to_have_text(["Delivery"])


def test_markup_in_a_name_is_shown_as_its_characters(page, show, day):
    show(*day)
    expect(find(page, "<img").get_by_role("heading")).to_have_text(MARKUP)
    expect(page.locator(".day")).to_contain_text("<b>Rules</b>")
    assert page.title() == "<b>Rules</b> · Voltant"
    assert page.locator("img").count() == 0


def test_it_follows_the_systems_theme_until_told_otherwise_and_fits_a_phone(page, show, day):
    page.set_viewport_size(PHONE)
    page.emulate_media(color_scheme="dark")
    show(*day)
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    dark = drawing(page, "backdrop")
    page.get_by_role("button", name="Switch between light and dark").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
    assert drawing(page, "backdrop") != dark
    assert fits_across(page)


def test_a_benchmark_is_on_a_plane_with_plain_numbers(page, show, tmp_path):
    (tmp_path / "plane.txt").write_text(schneider_text(20))
    problem, plan = solved(tmp_path / "plane.txt")
    show(problem, plan)
    expect(figure(page, "served")).to_have_text("20")
    expect(page.locator(".clock time")).to_have_text("0")
    expect(page.locator(".row")).to_have_count(plan.summary.vehicles)
    expect(page.locator(".scale")).not_to_contain_text("km")


def test_a_driven_day_shows_its_evidence_its_failures_and_a_van_that_went_out_again(page, show, day):
    """The van turns off twice, is home from 11:00 to 13:00, and ends the day with the sofa still on board."""
    problem = day[0]
    home = problem.vehicles[0].start

    def stop(name, kind, at, evidence, **fields):
        place = problem.order_by_id[name].place if kind == "order" else home
        passing = TimedStop.passing(name, kind, place, at, 30 - at, (0, 0))
        return replaced(passing, evidence=evidence, distance=5.0, **fields)

    stops = (
        stop("depot", "start", 8.5, "assumed"),
        stop("soft", "order", 9, "assumed"),
        stop(WAYPOINT, "break", 9.5, "observed"),
        stop("fish", "order", 10, "reported", failed=True, note=MARKUP),
        stop(WAYPOINT, "break", 10.5, "observed"),
        stop("depot", "reload", 11, "observed", start=12.8, finish=13, depart=13),
        stop("twice", "order", 14, "observed"),
        stop("sofa", "order", 15, "reported"),
        stop("depot", "end", 16, "reported"),
    )
    unserved = Unserved("fish", "failed", MARKUP), Unserved("sofa", "fleet_full", "no van had got to it")
    show(problem, TimedPlan((TimedRoute("van-2", stops, True),), unserved))

    expect(page.locator(".figure[data-key=served]")).to_have_text("Served +1 assumed1 of 4")
    expect(page.locator(".figure[data-key=unserved]")).to_have_text("Unserved +1 failed1")
    totals = page.get_by_role("region", name="The whole day")
    expect(totals).to_contain_text("Stops: 2 reported, 1 observed, 1 assumed.")
    expect(totals.get_by_role("cell").first).to_have_text("1+1 assumed+1 failed")
    attention = page.get_by_role("region", name="Needs attention")
    expect(attention.get_by_role("button", name="Order fish failed")).to_contain_text(MARKUP)
    expect(attention).not_to_contain_text("fish is unserved")

    row, slider = page.locator("[data-van=van-2]"), page.get_by_label("Time of day")
    for position, doing in {80: "Assumed out", 280: "Driving", 440: "At depot", 600: "Driving"}.items():
        slider.fill(str(position))  # a thousandth of the nine hours from 8:00
        expect(row).to_contain_text(doing)
    slider.press("End")
    for name, tags in {"soft": "Assumed served", "fish": "FailedReported", "twice": "ServedObserved"}.items():
        expect(find(page, name).locator(".tags")).to_have_text(tags)
    expect(find(page, "sofa").locator(".tags")).to_contain_text("Unserved")
    assert page.locator("img").count() == 0


def test_a_day_without_orders_says_so(page, show, day):
    show(replace(day[0], orders=(), chargers=()), Plan())
    expect(page.get_by_text("No van goes out.")).to_be_visible()
    expect(page.get_by_text("Nothing needs you right now.")).to_be_visible()


def test_a_leg_follows_its_road(page, show, day):
    problem, plan = day

    class Winding:
        def __init__(self):
            self.fetch_in_background = self.refresh = lambda: False

        def shape(self, origin, destination):
            return [(origin.x, origin.y), (origin.x, destination.y), (destination.x, destination.y)]

    show(problem, plan)
    straight = drawing(page, "still")
    show(replace(problem, travel=Winding()), plan)
    assert drawing(page, "still") != straight


def test_the_manuals_example_writes_a_report(page, kernels, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "screen.md").read_text()
    for command in re.search(r"```sh\n(.*?)```", manual, re.DOTALL)[1].splitlines():
        voltant(*command.split()[1:], cwd=tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    expect(figure(page, "unserved")).to_have_text("0")


def test_the_night_is_drawn_with_each_vans_power_stacked_under_the_limit(page, show):
    orders = [order("north", 60, vehicle="a"), order("south", -40, vehicle="b")]
    problem = build(**depot([van("a", 100), van("b", 100)], [post()], limit=12, orders=orders))
    show(problem, solve(problem, Budget(iterations=1), SearchOptions(threads=1)))
    line = page.get_by_role("region", name="The night after")
    expect(line).to_contain_text("50 kWh · cost 7.60 · peak 12 kW")
    line.get_by_role("button", name="Show").click()
    chart = page.get_by_role("dialog").get_by_role("img", name="a limit of 12 kW")
    tops = chart.locator(".power").evaluate_all("(paths) => paths.map((path) => path.getBBox().y)")
    assert (len(tops), min(tops)) == (
        2,
        pytest.approx(float(chart.locator("line.limit").get_attribute("y1")), abs=0.01),
    )
    expect(chart.locator(".price")).to_have_count(1)
