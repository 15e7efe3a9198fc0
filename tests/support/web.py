"""A small scenario that plays at the speed of the wall clock, and a reader of server-sent events."""

import json
import re
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.support.live import PATIENCE, start_run

DOCS = Path(__file__).parents[2] / "docs"
TUTORIALS_PLACE = '"lat": 51.33, "lon": 12.39'
FILES = {
    "vehicles.csv": "id,lat,lon,shift_start,shift_end,capacity,battery_kwh,kwh_per_100km\n"
    + "".join(f"van-{number},48.58,7.75,07:00,19:00,500,60,20\n" for number in (1, 2, 3)),
    "orders.csv": "id,lat,lon,earliest,latest,load\nflorist,48.60,7.77,12:00,15:00,10\n",
    "chargers.csv": "id,lat,lon,power_kw\nmarket,48.57,7.74,50\n",
}


@contextmanager
def start_town(place, settings="", date="2026-06-01"):
    """Yield the run, which has no simulator, with an HTTP client as its `http`."""
    scenario = place / "town"
    scenario.mkdir(parents=True, exist_ok=True)
    (scenario / "scenario.toml").write_text(f'date = {date}\ntimezone = "Europe/Paris"\n[travel]\nkind = "straight"\n')
    for name, text in FILES.items():
        (scenario / name).write_text(text)
    (place / "settings.toml").write_text(settings)
    options = "--no-simulator", "--day-seconds", 12 * 3600, "--threads", 1, "--config", place / "settings.toml"
    with start_run(place, scenario, *options) as run, client(run.endpoints["http"]) as run.http:
        yield run


def client(url, **options):
    return httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False, **options)


def events(response):
    """Yield (name, data) from a streamed response."""
    name = None
    for line in response.iter_lines():
        if line.startswith("event: "):
            name = line.removeprefix("event: ")
        elif line.startswith("data: "):
            yield name, json.loads(line.removeprefix("data: "))


def moved_to(place, example):
    """The manual's orders lie near the tutorial's vans."""
    assert TUTORIALS_PLACE in example
    return example.replace(TUTORIALS_PLACE, json.dumps(place).strip("{}"))


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
