"""The pages on scenarios and travel say what the readers do."""

import json
import shlex
from pathlib import Path

import pytest

from tests.support.commands import voltant
from tests.support.layouts import OCPI, OPEN_CHARGE_MAP
from tests.support.scenarios import ORDER, SETTINGS, load_quietly, scenario
from tests.support.web import examples
from voltant.formats.columns import BENCHMARK_ORDERS, CHARGERS, ORDERS, VEHICLES
from voltant.formats.scenario_settings import ScenarioSettings, read_settings
from voltant.travel.osm import OsmSettings
from voltant.travel.osrm import OsrmSettings

DOCS = Path(__file__).parents[2] / "docs"


def run_commands(page, folder):
    lines = "".join(examples(page, "sh")).splitlines()
    return [voltant(*shlex.split(line)[1:], cwd=folder) for line in lines]


@pytest.mark.usefixtures("kernels")
def test_the_example_fleet_is_planned(tmp_path):
    scenario(tmp_path / "fleet", *examples("your-fleet.md", "csv"), *examples("your-fleet.md", "toml"))
    assert not any("warning" in done.stderr for done in run_commands("your-fleet.md", tmp_path))
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert {stop["id"] for stop in plan["routes"][0]["stops"]} == {"depot", "007", "brewery", "bookshop", "services"}


@pytest.mark.parametrize("layout", ["csv", "json"])
def test_the_example_matrices(tmp_path, layout):
    settings = SETTINGS + examples("travel.md", "toml")[0].replace(".csv", f".{layout}")
    scenario(tmp_path, ORDER | {"id": "bakery"}, settings=settings)
    (tmp_path / f"matrix.{layout}").write_text(examples("travel.md", layout)[0])
    problem = load_quietly(tmp_path)
    assert problem.travel.leg(problem.orders[0].place, problem.vehicles[0].start) == pytest.approx((14 / 60, 7.1))


def test_the_examples_of_road_settings(tmp_path):
    scenario(tmp_path, settings=SETTINGS + examples("travel.md", "toml")[1] + examples("addresses.md", "toml")[0])
    assert read_settings(tmp_path / "scenario.toml")[1] == OsmSettings("region.osm.pbf")
    scenario(tmp_path, settings=SETTINGS + examples("travel.md", "toml")[2])
    assert read_settings(tmp_path / "scenario.toml")[1] == OsrmSettings("http://127.0.0.1:5000")


def test_the_example_of_importing(tmp_path):
    (tmp_path / "locations.json").write_text(json.dumps(OCPI["data"][0] | {"opening_times": None}))
    (tmp_path / "sites.json").write_text(json.dumps(OPEN_CHARGE_MAP))
    run_commands("travel.md", tmp_path)
    assert [charger.power for charger in load_quietly(scenario(tmp_path)).chargers] == [150, 22.1, 50]


def test_every_column_and_key_is_described():
    text = (DOCS / "your-fleet.md").read_text() + (DOCS / "travel.md").read_text().replace("`[travel]`", "`travel`")
    names = [name for schema in (ORDERS, BENCHMARK_ORDERS, VEHICLES, CHARGERS) for name in schema.names]
    names += [*ScenarioSettings.__struct_fields__, *OsrmSettings.__struct_fields__]
    assert [name for name in names if f"`{name}`" not in text] == []
