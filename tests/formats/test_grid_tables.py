"""Sites, prices and currents, from tables and from ENTSO-E's XML."""

from datetime import date
from pathlib import Path

import pytest

from tests.support.scenarios import CHARGER, SETTINGS, VAN, load_quietly, load_with_warnings, refusal, scenario
from voltant.errors import InputError, InputWarning
from voltant.formats.entsoe import read_entsoe
from voltant.formats.rows import vehicle_from_row, vehicle_to_row
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.model.energy import charging_time
from voltant.model.problem import Calendar, Window
from voltant.model.tariffs import price_steps

REAL = Path(__file__).parents[3] / "shared" / "data" / "prices"
YARD = CHARGER | {"site": "yard"}


def depot(folder, prices=None, sites=None, chargers=YARD, **more):
    scenario(folder, chargers=chargers, **more)
    for name, text in (("prices.xml" if "<" in (prices or "") else "prices.csv", prices), ("sites.csv", sites)):
        if text:
            (folder / name).write_text(text)
    return folder


def steps(problem, opens, closes, charger=0):
    found = price_steps(problem, problem.chargers[charger], Window(opens, closes))
    return [(round(step.opens, 6), round(step.price, 6)) for step in found]


def series(start, end, resolution, points, auction=""):
    listed = "".join(
        f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>" for at, price in points.items()
    )
    name = "classificationSequence_AttributeInstanceComponent.position"
    return (
        f"<TimeSeries>{f'<{name}>{auction}</{name}>' if auction else ''}<Period><timeInterval>"
        f"<start>2026-05-12T{start}Z</start><end>2026-05-12T{end}Z</end></timeInterval>"
        f"<resolution>{resolution}</resolution>{listed}</Period></TimeSeries>"
    )


def document(*parts):
    return f'<Publication_MarketDocument xmlns="urn:any:7:3">{"".join(parts)}</Publication_MarketDocument>'


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ({"power_kw": 22}, 2),
        ({"power_kw": 22, "current": "DC"}, 1),
        ({"power_kw": 44}, 0.5),
        ({"power_kw": 44, "current": "AC_3_PHASE"}, 2),
        ({"power_kw": 22, "loss_pct": 20}, 2.5),
        ({"power_kw": 150, "site": "yard"}, 0.4),
    ],
)
def test_how_long_22_kwh_take(tmp_path, cells, hours):
    van = VAN | {"max_ac_kw": 11, "max_charge_kw": 100}
    problem = load_quietly(
        depot(tmp_path, sites="id,max_kw\nyard,55\n", chargers=[CHARGER | cells, YARD | {"id": "b"}], vehicles=van)
    )
    assert charging_time(problem.vehicles[0].battery, problem.chargers[0], 0, 22) == pytest.approx(hours)


def test_the_new_cells_survive_a_row_and_the_run_folder(tmp_path):
    van = VAN | {"max_ac_kw": 7.4, "target_pct": 80}
    settings = SETTINGS + 'charging_loss_pct = 8\n[night]\nfrom = "18:30"\nmoves = "21:00-01:00"\n'
    problem = load_quietly(
        depot(tmp_path, "from,price\n7:00,1\n", "id,max_kw\nyard,30\n", vehicles=van, settings=settings)
    )
    assert (problem.night.begins, problem.night.moves, problem.chargers[0].loss) == (-5.5, (Window(21, 25),), 0.08)
    assert vehicle_from_row(problem, vehicle_to_row(problem, problem.vehicles[0])) == problem.vehicles[0]
    assert unpack_problem(pack_problem(problem)) == problem


def test_clock_times_hold_every_day_and_wrap_round_midnight(tmp_path):
    problem = load_quietly(depot(tmp_path, "from,price_per_kwh\n22:00,-0.05\n06:30,0.3\n"))
    assert steps(problem, -6, 23) == [(-6, 0.3), (-2, -0.05), (6.5, 0.3), (22, -0.05)]


@pytest.mark.parametrize(
    ("day", "expected"),
    [("03-29", [(0, 3), (2, 1), (5, 3)]), ("10-25", [(0, 3), (2.5, 1), (3, 3), (3.5, 1), (7, 3)])],
)
def test_a_price_follows_the_clock_when_it_changes(tmp_path, day, expected):
    problem = load_quietly(depot(tmp_path, "from,price\n02:30,1\n06:00,3\n", settings=SETTINGS.replace("05-12", day)))
    assert steps(problem, 0, 12) == expected


def test_whose_price_a_charger_has(tmp_path):
    chargers = [YARD, CHARGER | {"id": "own", "price_per_kwh": 0.7}, CHARGER | {"id": "plain"}]
    problem = load_quietly(depot(tmp_path, "from,price,site\n0:00,0.1,yard\n0:00,0.2,\n", chargers=chargers))
    assert [steps(problem, 0, 9, number) for number in range(3)] == [[(0, 0.1)], [(0, 0.7)], [(0, 0.2)]]


def test_a_market_export_in_utc_and_megawatt_hours(tmp_path):
    problem = load_quietly(depot(tmp_path, "start_utc,eur_per_mwh\n2026-05-12 00:00,80\n2026-05-12T01:00Z,-4.5\n"))
    assert steps(problem, 0, 9) == [(0, 0.08), (3, -0.0045)]


def test_entsoe_points_left_out_overlaps_and_daily_prices_beyond(tmp_path):
    second_auction = series("00:00", "04:00", "PT15M", {1: 999, 15: 70}, auction=2)
    hourly = series("00:00", "03:00", "PT60M", {1: 50, 3: -10}, auction=1)
    finer = series("01:00", "01:30", "PT15M", {1: 30, 2: 40})
    depot(tmp_path, document(second_auction, hourly, finer))
    problem = load_quietly(depot(tmp_path, "from,price\n0:00,0.5\n6:00,0.6\n"))
    market = [(2, 0.05), (3, 0.03), (3.25, 0.04), (3.5, 0.05), (4, -0.01), (5, 0.999), (5.5, 0.07)]
    assert steps(problem, 0, 9) == [(0, 0.5), *market, (6, 0.6)]


def test_a_gap_between_series_is_said():
    text = document(series("00:00", "01:00", "PT60M", {1: 5}), series("03:00", "04:00", "PT60M", {1: 6}))
    with pytest.warns(InputWarning, match="2 hours between its series have no price"):
        assert [price for _, price in read_entsoe("p", text)] == [0.005, 0.006]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<a>", "not sound XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "not sound XML"),
        (
            "<Acknowledgement_MarketDocument><Reason><text>No data</text></Reason></Acknowledgement_MarketDocument>",
            "No data",
        ),
        (document(), "holds no prices"),
        (document(series("00:00", "01:00", "PT60M", {2: 5})), "TimeSeries 1: position 2 is not within"),
        (document(series("00:00", "01:00", "PT60M", {1: "nan"})), "'nan' is not a price"),
        (document(series("00:00", "01:00", "P1Y", {1: 5})), "not a resolution"),
    ],
)
def test_bad_xml_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_entsoe("p", text)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"sites": "id,max_kw\nyrad,30\n"}, "column site (id post): there is no site 'yard'; is 'yrad' meant?"),
        ({"sites": "id,max_kw\nYard,9\n", "prices": "from,price,site\n7:00,1,yard\n"}, "is that the same site?"),
        ({"sites": "id,max_kw\nyard,-3\n"}, "sites.csv, row 2, column max_kw: -3 is negative"),
        ({"prices": "from,price\n7:00,1\n07:00,2\n"}, "row 3, column from: an earlier row gives this time the price 1"),
        ({"prices": "from,price,site\n7:00,1,shed\n"}, "there is no site 'shed'"),
        ({"prices": "from,price\n2026-10-25T02:15,1\n"}, "02:15 comes twice"),
        ({"chargers": YARD | {"loss_pct": 92}}, "if that is its efficiency, write 8"),
        ({"settings": SETTINGS + '[night]\nfrom = "dusk"\n'}, "night.from: 'dusk' is not a time"),
    ],
)
def test_slips_are_refused(tmp_path, tables, cause):
    assert cause in refusal(depot(tmp_path, **tables))


def test_columns_that_release_1_passed_over_are_no_fault(tmp_path):
    problem, said = load_with_warnings(depot(tmp_path, chargers=YARD | {"current": "32 A"}))
    assert "'32 A' is not ac or dc" in said
    assert not problem.chargers[0].is_ac


@pytest.mark.skipif(not REAL.exists(), reason="needs real replies from ENTSO-E")
def test_real_replies_give_an_hourly_price_where_auctions_overlap():
    origin = Calendar(date(2024, 10, 6), "Europe/Berlin").origin.timestamp()
    prices = read_entsoe("p", (REAL / "entsoe" / "DE_60M_15M_overlap.xml").read_text())
    assert {(at - origin) % 3600 for at, _ in prices} == {0}
    assert (prices[0][0], prices[-1][0]) == (origin, origin + 47 * 3600)
