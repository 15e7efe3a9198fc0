import json
from datetime import date

import pytest

from tests.support.commands import voltant
from tests.support.layouts import OCPI, OPEN_CHARGE_MAP
from tests.support.scenarios import load_quietly, scenario
from voltant.errors import InputError, InputWarning
from voltant.formats.charger_lists import read_charger_list
from voltant.model.problem import Window

TUESDAY = date(2026, 5, 12)


def read(folder, document, day=TUESDAY):
    (folder / "list.json").write_text(document if isinstance(document, str) else json.dumps(document))
    rows = read_charger_list(folder / "list.json", day)
    return [(row["id"], row["power_kw"], row["plugs"], row["plug_types"]) for row in rows]


def test_an_evse_is_one_plug_and_its_watts_are_kilowatts(tmp_path):
    with pytest.warns(InputWarning, match="1 left out, the first being entry 2: no working plug"):
        assert read(tmp_path, OCPI) == [("DE/ABC/hub", 150, 2, "ccs2"), ("DE/ABC/hub#2", 22.1, 1, "type2")]


def test_a_location_closed_that_day_is_left_out(tmp_path):
    with pytest.warns(InputWarning, match="closed on Sundays"):
        assert read(tmp_path, OCPI["data"][0], date(2026, 5, 10)) == []


@pytest.mark.parametrize("spell", [str, str.lower])
def test_open_charge_maps_number_of_points_limits_the_plugs(tmp_path, spell):
    with pytest.warns(InputWarning, match="entry 2"):
        rows = read(tmp_path, spell(json.dumps(OPEN_CHARGE_MAP)))
    assert rows == [("ocm-1", 50, 2, "ccs2"), ("ocm-1#2", 11.1, 1, "type2")]


def test_other_json_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no OCPI locations"):
        read(tmp_path, {"routes": []})


def test_the_command_writes_a_table_that_a_scenario_reads(tmp_path):
    for name, document in (("ocpi.json", OCPI), ("ocm.json", OPEN_CHARGE_MAP)):
        (scenario(tmp_path) / name).write_text(json.dumps(document))
    command = "import-chargers", "ocpi.json", "ocm.json", "--day", TUESDAY
    voltant(*command, "--min-kw", 40, cwd=tmp_path)
    first, second = load_quietly(tmp_path).chargers
    assert (first.id, first.hours, second.id) == ("DE/ABC/hub", (Window(7, 20),), "ocm-1")
    assert "--force" in voltant(*command, cwd=tmp_path, exits=2).stderr
    voltant(*command, "--force", "--near", "51.4,12.5", "--within", 2, cwd=tmp_path)
    assert [charger.id for charger in load_quietly(tmp_path).chargers] == ["ocm-1", "ocm-1#2"]
