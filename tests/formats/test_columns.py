"""What follows from a column's declaration, and the columns that are only carried along."""

from datetime import date

import pytest
from msgspec.structs import replace

from tests.support.scenarios import ORDER, SETTINGS, VAN, load_quietly, load_with_warnings, scenario
from tests.test_surface import listed
from voltant.errors import InputError
from voltant.formats import columns
from voltant.formats.rows import order_from_row, order_to_row
from voltant.model.problem import ALWAYS, Window
from voltant_services.web import description

TEXTS = {"name": "Café Zoë", "address": "Markt 1, Leipzig", "phone": "+49 341 0", "notes": "Ring twice.\n=Dog!"}
FIRST_RELEASE = {"ORDERS": 22, "VEHICLES": 28, "CHARGERS": 13, "MATRIX": 6}


@pytest.fixture
def problem(tmp_path):
    return load_quietly(scenario(tmp_path))


@pytest.mark.parametrize("table", FIRST_RELEASE)
def test_the_reference_lists_just_the_declared_columns(table):
    assert sorted(listed()["Input files"][table.lower()]) == sorted(getattr(columns, table).names)


@pytest.mark.parametrize(("table", "count"), FIRST_RELEASE.items())
def test_a_new_column_says_which_release_brought_it(table, count):
    """Without `since`, run folders of release 1 whose sheets have that header would no longer resume."""
    assert len(getattr(columns, table).first_release.names) == count


def test_openapi_has_every_column():
    schemas = description.Description()
    schemas.content(description.Order)
    found = schemas.components()["schemas"]["Order"]["properties"]
    assert set(found) == {*columns.ORDERS.names, *columns.BENCHMARK_ORDERS.names}


def test_texts_are_carried_from_a_table_and_through_a_row(tmp_path):
    problem = load_quietly(scenario(tmp_path, ORDER | TEXTS | {"notes": "Ring twice,\n=Dog!"}))
    row = order_to_row(problem, problem.orders[0])
    assert row.items() >= (TEXTS | {"id": "a", "notes": "Ring twice,\n=Dog!"}).items()
    assert order_from_row(problem, row) == problem.orders[0]


def test_a_change_of_name_changes_nothing_else(problem):
    order = order_from_row(problem, ORDER | TEXTS)
    assert order_from_row(problem, {"name": "Zoë's", "notes": None}, order) == replace(order, name="Zoë's", notes="")


@pytest.mark.parametrize(("header", "expected"), [("Name,Phone", "x"), ("Name,Ref", "7"), ("Order,Name", "x")])
def test_a_name_is_still_the_id_where_nothing_else_is(tmp_path, header, expected):
    assert load_quietly(scenario(tmp_path, f"{header},lat,lon\nx,7,51.4,12.3\n")).orders[0].id == expected


def test_fields_that_release_1_passed_over_are_still_no_fault(problem):
    """Neither one that is spelt nearly like a new column, nor a new column with a value of the sender's own shape."""
    fields = {"rate": 3, "data": "x", "votes": 1, "type": "order", "duration": "long", "phone": 3410.0}
    fields |= {"address": {"street": "Markt 1", "town": "Leipzig"}, "notes": ["a\x1b[2J", None, "b\ud800"]}
    order = order_from_row(problem, ORDER | fields)
    assert (order.phone, order.address, order.notes) == ("3410", "Markt 1, Leipzig", "a [2J, b")


def test_a_refusal_does_not_repeat_the_text(problem):
    with pytest.raises(InputError) as caught:
        order_from_row(problem, ORDER | {"notes": "secret " * 1000})
    assert str(caught.value) == "notes: longer than the limit of 4,000 characters"


@pytest.mark.parametrize(
    ("cells", "windows", "release"),
    [
        ({"date": "2026-05-13", "earliest": "09:00", "latest": "10:00", "known_at": "07:00"}, [(33, 34)], 31),
        ({"date": "14/05/2026", "windows": "09:00-10:00 14:00-15:00"}, [(57, 58), (62, 63)], 0),
        ({"date": "5/13/2026 12:00 AM", "latest": "10:00"}, [(24, 34)], 0),
        ({"date": "Wed, 13 May 2026", "earliest": "15:00"}, [(39, 48)], 0),
        ({"date": "46154"}, [(0, 24)], 0),
        ({"date": "2026-05-11"}, [(-24, 0)], 0),
        ({"date": "2026-05-13", "earliest": "09:00", "latest": "2026-05-14T09:00"}, [(33, 57)], 0),
    ],
)
def test_clock_times_belong_to_the_date(tmp_path, cells, windows, release):
    problem = load_quietly(scenario(tmp_path, ORDER | cells))
    (order,) = problem.orders
    assert (order.windows, order.release) == (tuple(Window(*window) for window in windows), release)
    assert order_from_row(problem, order_to_row(problem, order)) == order


def test_a_date_after_a_change_of_the_clocks_keeps_its_clock_times(tmp_path):
    order = ORDER | {"date": "2026-03-30", "earliest": "09:00", "latest": "10:00"}
    problem = load_quietly(scenario(tmp_path, order, settings=SETTINGS.replace("05-12", "03-28")))
    assert order_to_row(problem, problem.orders[0])["earliest"] == "2026-03-30T09:00:00+02:00"


def test_the_date_of_a_night_shift_is_its_evening(tmp_path):
    orders = [ORDER | {"date": "2026-05-13", "latest": "02:00"}, ORDER | {"id": "b", "date": "2026-05-12"}]
    problem = load_quietly(scenario(tmp_path, orders, VAN | {"shift_start": "22:00", "shift_end": "06:00"}))
    assert [order.windows[0].closes for order in problem.orders] == [50, 30]


def test_a_change_of_date_takes_the_windows_along(problem):
    order = order_from_row(problem, {"date": "2026-05-14"}, problem.orders[0])
    assert (order.date, order.windows) == (date(2026, 5, 14), (Window(57, 59),))
    assert order_from_row(problem, {"latest": "12:00"}, order).windows == (Window(57, 60),)
    assert order_from_row(problem, {"date": "2026-05-13"}, order).windows == (Window(33, 35),)
    with pytest.raises(InputError, match="date: 'soon' is not a date"):
        order_from_row(problem, {"date": "soon"}, order)


def test_the_reading_of_release_1_passes_over_what_came_later(tmp_path):
    folder = scenario(tmp_path, ORDER | {"phone": "1", "name": "Zoë", "date": "2026-05-13"})
    (order,) = load_with_warnings(folder, first_release=True)[0].orders
    assert (order.id, order.name, order.phone, order.date, order.windows) == ("a", "", "", None, ALWAYS)
