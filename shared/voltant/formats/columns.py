"""The columns of each table, each declared once.

Reading, writing back to a row, synonyms, OpenAPI and the screen's order form follow from the declarations, and tests
hold the manual to them. A column that is one field of the model needs only that field and its line here. Those that
make up a value together, as `earliest` and `latest` make a window, are put together in `entries` and apart in `rows`.
"""

from voltant.formats import units
from voltant.formats.cell_types import (
    AMOUNT,
    CURVE,
    DATE,
    DURATION,
    END,
    FLAG,
    KIND,
    LATITUDE,
    LONGITUDE,
    NAME,
    PLUGS,
    PRIORITY,
    START,
    WINDOWS,
    WORDS,
    number,
    percent,
    text,
    whole,
)
from voltant.formats.schema import Column, Schema

SMALLEST = 1e-3  # of an amount that is divided by
_X = "x xcoord lon lng longitude"
_Y = "y ycoord lat latitude"

ORDERS = Schema(
    Column(
        "id",
        NAME,
        synonyms="order_id string_id order_no order_number cust_no job_id stop_id order reference ref name",
        needed=True,
    ),
    Column("lat", LATITUDE, synonyms="latitude y", needed=True, on_plane=_Y),
    Column("lon", LONGITUDE, synonyms="longitude lng long x", needed=True, on_plane=_X),
    Column("place", NAME, synonyms="matrix_id", on_plane=None),
    Column("kind", KIND, field="kind", always_written=True),
    Column(
        "earliest",
        START,
        synonyms="ready_time window_start time_window_start tw_start earliest_time from start opens",
    ),
    Column(
        "latest",
        END,
        synonyms="due_date due_time window_end time_window_end tw_end latest_time deadline due until to end closes",
    ),
    Column("windows", WINDOWS, synonyms="time_windows window time_window"),
    Column(
        "service_min",
        DURATION,
        field="service",
        synonyms="service_minutes service_mins service_time_min duration_min service_time service",
        always_written=True,
        on_plane="service service_time service_min",
    ),
    Column("load", AMOUNT, synonyms="demand weight quantity qty"),
    Column("known_at", START, synonyms="release_time avail_time release released_at"),
    Column("priority", PRIORITY, field="priority", synonyms="prio"),
    Column("skills", WORDS, field="skills", synonyms="skill required_skills"),
    Column(
        "late_cost_per_hour",
        number(units.PRICE_PER_HOUR),
        field="late_cost",
        on_plane="late_cost late_cost_per_hour",
    ),
    Column("vehicle", NAME, field="vehicle", synonyms="pinned_to"),
    Column("drop_lat", LATITUDE, synonyms="drop_latitude dropoff_lat dropoff_latitude", on_plane="drop_y drop_lat"),
    Column(
        "drop_lon",
        LONGITUDE,
        synonyms="drop_longitude drop_lng dropoff_lon dropoff_lng dropoff_longitude",
        on_plane="drop_x drop_lon",
    ),
    Column("drop_place", NAME, on_plane=None),
    Column("drop_earliest", START, synonyms="dropoff_earliest"),
    Column("drop_latest", END, synonyms="dropoff_latest"),
    Column("drop_windows", WINDOWS, synonyms="dropoff_windows"),
    Column("drop_service_min", DURATION, synonyms="dropoff_service_min", on_plane="drop_service drop_service_min"),
    Column("name", text(500), field="name", label="Customer name", since=2),
    Column("phone", text(500), field="phone", label="Phone", since=2),
    Column("address", text(1_000), field="address", label="Address", since=2),
    Column("notes", text(4_000), field="notes", label="Notes", since=2),
    Column("date", DATE, field="date", on_plane=None, label="Date", since=2),
)

VEHICLES = Schema(
    Column("id", NAME, synonyms="vehicle_id van_id vehicle van registration plate name", needed=True),
    Column("lat", LATITUDE, synonyms="latitude start_lat depot_lat y", needed=True, on_plane=_Y),
    Column("lon", LONGITUDE, synonyms="longitude lng long start_lon start_lng depot_lon x", needed=True, on_plane=_X),
    Column("place", NAME, synonyms="matrix_id start_place", on_plane=None),
    Column("shift_start", START, synonyms="start_time shift_from start", needed=True),
    Column("shift_end", END, synonyms="end_time shift_to end", needed=True),
    Column("end_lat", LATITUDE, synonyms="end_latitude", on_plane="end_y end_lat"),
    Column("end_lon", LONGITUDE, synonyms="end_longitude end_lng", on_plane="end_x end_lon"),
    Column("end_place", NAME, on_plane=None),
    Column("open_route", FLAG),
    Column("capacity", AMOUNT, synonyms="max_load payload"),
    Column("battery_kwh", number(units.KWH, SMALLEST), synonyms="battery_capacity_kwh battery_capacity battery"),
    Column(
        "kwh_per_100km",
        number(units.CONSUMPTION),
        synonyms="kwh_100km consumption_kwh_per_100km consumption_kwh_100km",
    ),
    Column("full_kwh_per_100km", number(units.CONSUMPTION)),
    Column("soc_pct", percent(one_is_doubtful=True), synonyms="soc_percent state_of_charge charge_pct soc"),
    Column("reserve_pct", percent(), synonyms="reserve_percent reserve"),
    Column("max_charge_kw", number(units.KW), synonyms="max_charging_kw charge_kw"),
    Column("curve", CURVE, synonyms="charging_curve charge_curve"),
    Column("plug_types", PLUGS, synonyms="plug_type connector connector_type"),
    Column("skills", WORDS, field="skills", synonyms="skill"),
    Column("break_min", DURATION, synonyms="break_minutes"),
    Column("break_earliest", START),
    Column("break_latest", END),
    Column("max_shift_min", DURATION, field="longest_shift", synonyms="longest_shift_min"),
    Column("reload_min", DURATION, synonyms="reload_minutes"),
    Column("cost_per_day", number(units.PRICE_PER_DAY), synonyms="fixed_cost cost_fixed cost_per_van"),
    Column("cost_per_km", number(units.PRICE_PER_KM)),
    Column("cost_per_hour", number(units.PRICE_PER_HOUR)),
)

CHARGERS = Schema(
    Column("id", NAME, synonyms="charger_id station_id charger station name", needed=True),
    Column("lat", LATITUDE, synonyms="latitude y", needed=True, on_plane=_Y),
    Column("lon", LONGITUDE, synonyms="longitude lng long x", needed=True, on_plane=_X),
    Column("place", NAME, synonyms="matrix_id", on_plane=None),
    Column("power_kw", number(units.KW, SMALLEST), synonyms="max_power_kw kw power", needed=True),
    Column("plugs", whole(), field="plugs", synonyms="number_of_plugs num_plugs points"),
    Column("opens", START, synonyms="open opening_time"),
    Column("closes", END, synonyms="close closing_time"),
    Column("hours", WINDOWS, synonyms="opening_hours"),
    Column("plug_types", PLUGS, field="plug_types", synonyms="plug_type connector connector_type"),
    Column("curve", CURVE, field="curve", synonyms="charging_curve"),
    Column("stop_min", DURATION, field="stop_time", synonyms="stop_minutes setup_min"),
    Column("price_per_kwh", number(units.PRICE_PER_KWH), field="price", synonyms="cost_per_kwh price"),
)

MATRIX = Schema(
    Column("from", NAME, synonyms="from_id origin source", needed=True),
    Column("to", NAME, synonyms="to_id destination target", needed=True),
    Column("minutes", DURATION, synonyms="min duration_min time_min travel_min"),
    Column("seconds", number(), synonyms="duration_s duration_sec time_s"),
    Column("km", number(units.KM), synonyms="distance_km kilometres kilometers"),
    Column("metres", number(), synonyms="meters distance_m"),
)

BENCHMARK_ORDERS = ORDERS.on_plane
BENCHMARK_VEHICLES = VEHICLES.on_plane
