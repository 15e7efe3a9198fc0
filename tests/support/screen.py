"""A small day that uses every rule, and what the page's tests do again and again."""

import os
from pathlib import Path

MARKUP = "<img src=x onerror=alert(1)></script>"
NARROW = {"width": 360, "height": 740}

_FILES = {
    "scenario.toml": """\
date = 2026-06-01
timezone = "Asia/Kathmandu"
name = "<b>Rules</b>"
objective = "money"

[travel]
kind = "straight"
speed_kmh = 30
detour = 1.3
""",
    "orders.csv": f"""\
id,lat,lon,kind,earliest,latest,windows,service_min,load_kg,load_pallets,priority,skills,drop_lat,drop_lon,late_cost_per_hour
{MARKUP},27.74,85.30,pickup,10:00,15:00,,10,20,1,,,,,
fish,27.66,85.26,delivery,10:00,11:00,,10,40,2,,cold,,,
sofa,27.76,85.40,pickup,10:00,15:00,,15,90,3,2,,27.64,85.42,
twice,27.68,85.38,pickup,,,10:00-10:30 14:00-15:00,10,10,1,,,,,
soft,27.78,85.24,pickup,08:00,08:05,,10,10,1,,,,,12
crane,27.72,85.36,pickup,10:00,15:00,,10,10,1,,crane,,,
""",
    "vehicles.csv": """\
id,lat,lon,shift_start,shift_end,capacity_kg,capacity_pallets,battery_kwh,kwh_per_100km,soc_pct,skills,break_min,break_earliest,break_latest,reload_min,cost_per_day,cost_per_km
van-1,27.70,85.32,08:00,17:00,500,8,30,25,30,cold,30,10:30,12:00,10,40,0.2
van-2,27.70,85.32,08:00,17:00,500,8,30,25,100,,,,,,60,0.3
diesel,27.70,85.32,08:00,17:00,900,12,,,,,,,,,90,0.6
""",
    "chargers.csv": """\
id,lat,lon,power_kw,plugs,price_per_kwh
market,27.71,85.29,22,2,0.3
""",
}


def write_rules_day(folder):
    folder.mkdir(parents=True)
    for name, text in _FILES.items():
        (folder / name).write_text(text)
    return folder


def find(page, name):
    """Choose something with the keyboard alone, and return the panel that shows it."""
    page.locator(".figure").first.wait_for()
    page.keyboard.press("/")
    page.keyboard.type(name)
    page.keyboard.press("Enter")
    return page.get_by_role("region", name="Details")


def figure(page, name):
    return page.locator(f".figure[data-key={name}] b")


def drawing(page, layer):
    """The pixels of one of the map's canvases, once the next frame is drawn."""
    page.evaluate("new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)))")
    return page.locator(f"canvas.{layer}").evaluate("(canvas) => canvas.toDataURL()")


def fits_across(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def wrapped(page):
    """The labels, buttons and lines of lists that take more than one line, or stick out of their button."""
    return page.evaluate(
        """(lines) => [...document.querySelectorAll(lines)]
        .filter((element) => {
          const range = document.createRange();
          range.selectNodeContents(element);
          const boxes = [...range.getClientRects()];
          const sticksOut = element.matches(".button") && element.scrollWidth > element.clientWidth;
          return sticksOut || boxes.some((box) => box.top >= boxes[0].bottom - 2);
        }).map((element) => element.textContent)""",
        "h1, dt, time, .button, .tag, .eyebrow, .heading, .stop b, .note b, .switch",
    )


def picture(page, name):
    """Leave a screenshot in the folder that PICTURES names, for someone to look at."""
    if folder := os.environ.get("PICTURES"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def stop_on(page, van, order):
    return page.locator(f"[data-van={van}] .work[data-stop={order}]").first


def drag(page, handle, van, share):
    """To that share of the way along a van's row, holding on. `page.mouse.up()` lets go."""
    handle.hover()
    page.mouse.down()
    box = page.locator(f"[data-van={van}] .track").bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + 15, steps=3)


def write_records_day(folder):
    """Every van has its own orders, by skill. Those of `quiet` are next to its depot, and are due at once."""
    folder.mkdir(parents=True)
    (folder / "scenario.toml").write_text(_FILES["scenario.toml"].replace('"money"', '"vehicles"'))
    (folder / "vehicles.csv").write_text(
        "id,lat,lon,shift_start,shift_end,battery_kwh,kwh_per_100km,skills\n"
        + "".join(f"{van},27.70,85.32,08:00,17:00,60,20,{van}\n" for van in ("quiet", "tapper", "office", "homer"))
    )
    (folder / "orders.csv").write_text(
        "id,lat,lon,earliest,latest,service_min,skills,drop_lat,drop_lon,drop_service_min\n"
        "near,27.703,85.32,,08:10,0.2,quiet,,,\n"
        "next-door,27.703,85.322,,08:10,0.2,quiet,,,\n"
        "far,27.78,85.40,,,30,quiet,,,\n"
        "parcel,27.66,85.26,12:00,12:30,10,tapper,27.64,85.30,60\n"  # too long to be assumed during a test
        "shut,27.64,85.36,15:00,16:00,10,tapper,,,\n"
        "phoned,27.74,85.26,12:00,16:00,10,office,,,\n"
        "only,27.72,85.36,12:00,16:00,10,homer,,,\n"
    )
    return folder
