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


def site(*connectors, status="AVAILABLE", **more):
    evses = [{"status": status, "connectors": [connector]} for connector in connectors]
    return {"id": 7, "coordinates": {"latitude": "48.1", "longitude": "11.5"}, "evses": evses} | more


AC = {"standard": "IEC_62196_T2", "power_type": "AC_3_PHASE", "max_voltage": 230, "max_amperage": 16}


@pytest.mark.parametrize(
    ("fields", "kw"),
    [
        ({"max_voltage": 400}, 11.1),
        ({"max_voltage": "400", "power_type": "ac_3_phase", "standard": "iec_62196_t2"}, 11.1),
        ({"power_type": " Ac_3_Phase "}, 11.0),
        ({"power_type": "AC_1_PHASE"}, 3.7),
        ({"max_voltage": 400, "power_type": None}, 6.4),
        ({"max_electric_power": 7.4}, 7.4),
        ({"max_electric_power": 350}, 350),
        ({"max_electric_power": 3700}, 3.7),
    ],
)
def test_power_as_operators_state_it(tmp_path, fields, kw):
    assert read(tmp_path, site(AC | fields)) == [("7", kw, 1, "type2")]


@pytest.mark.parametrize("odd", [AC | {"standard": None}, AC | {"max_voltage": "n/a"}, AC | {"max_amperage": 0}, None])
def test_an_odd_connector_costs_only_itself(tmp_path, odd):
    with pytest.warns(InputWarning, match="1 of the sites' connectors skipped, the first in entry 1"):
        assert read(tmp_path, site(odd, AC)) == [("7", 11.0, 1, "type2")]


def test_so_does_an_odd_connection_at_open_charge_map(tmp_path):
    connections = [{"ConnectionTypeID": 33, "PowerKW": "fast"}, {"ConnectionTypeID": 25, "PowerKW": 22_000}]
    with pytest.warns(InputWarning, match="connectors skipped"):
        assert read(tmp_path, OPEN_CHARGE_MAP[0] | {"Connections": connections}) == [("ocm-1", 22, 1, "type2")]


def test_an_unknown_status_is_usable_and_a_home_charger_is_not(tmp_path):
    sites = [site(AC, status="UNKNOWN"), site(AC, id="home", publish=False), site(AC, id="out", status="outoforder")]
    with pytest.warns(InputWarning) as said:
        assert [row[0] for row in read(tmp_path, sites)] == ["7"]
    assert "entry 2: not for the public" in str(said[0].message)


def test_broken_json_is_shown_where_it_breaks(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .* at 'NaN}\]'"):
        read(tmp_path, '[{"name": "Süd",\n"power": NaN}]')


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
