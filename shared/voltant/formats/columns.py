"""The columns of each table, each declared once.

Reading, writing back to a row, synonyms, OpenAPI and the screen's forms follow from the declarations, and tests
hold the manual to them. A column that is one field of the model needs only that field and its line here. Those that
make up a value together, as `earliest` and `latest` make a window, are put together in `entries` and apart in `rows`.
"""

from voltant.formats import units
from voltant.formats.cell_types import (
    ADDRESS,
    ADDRESS_MATCH,
    AMOUNT,
    CURRENT,
    CURVE,
    DATE,
    DURATION,
    END,
    FLAG,
    IDS,
    KIND,
    LATITUDE,
    LONGITUDE,
    NAME,
    PLUGS,
    PRIORITY,
    SITE,
    START,
    WINDOWS,
    WORD,
    WORDS,
    factor,
    number,
    percent,
    text,
    whole,
)
from voltant.formats.schema import Column, Schema
from voltant.formats.values import LARGEST

SMALLEST = 1e-3  # of an amount that is divided by
# Words that hint at what an unknown header is.
_FROM = "from after start begin open opens opening earliest ready von ab desde début vanaf"
_UNTIL = "by before until till to end finish close closes closing latest due deadline bis hasta avant fin tot"
_SLOT = "window windows slot timeslot hours zeitfenster créneau"
_SPAN = "duration minutes mins min seconds secs sec dwell unload unloading time dauer durée duración duur"
_GOODS = (
    "weight volume cube quantity qty count kg kgs lb lbs m3 litres liters pallets parcels packages pieces pcs boxes "
    "cartons crates items units gewicht menge poids colis peso"
)
_DROP = "drop dropoff destination delivery deliver"
_BREAK = "break lunch pause rest"
_LAT = "lat latitude breite breitengrad latitud"
_LON = "lon lng long longitude länge längengrad longitud"
_NOTES = "note task_details recipient_notes delivery_instructions instructions comments comment"
_STREET = "street_address address_line_1 address_line address_1 street adresse anschrift strasse"
_ADDRESS_PARTS = (
    "address_line_2 address_2 house_number city town city_town town_city state state_province zip zip_code "
    "postal_code postcode country country_region hausnummer plz ort ville code_postal"
)
_X = "x xcoord lon lng longitude"
_Y = "y ycoord lat latitude"

ORDERS = Schema(
    Column(
        "id",
        NAME,
        synonyms="order_id string_id order_no order_number cust_no job_id stop_id order reference ref name",
        needed=True,
        headers="task_id short_id external_id order_ref order_reference shipment_id visit_id tracking_number",
    ),
    Column(
        "lat",
        LATITUDE,
        synonyms="latitude y",
        needed=True,
        on_plane=_Y,
        headers="pickup_lat pickup_latitude dst_lat destination_lat destination_latitude",
        hints=(_LAT,),
    ),
    Column(
        "lon",
        LONGITUDE,
        synonyms="longitude lng long x",
        needed=True,
        on_plane=_X,
        headers="pickup_lon pickup_lng pickup_longitude dst_lng destination_lon destination_longitude",
        hints=(_LON,),
    ),
    Column("place", NAME, synonyms="matrix_id", on_plane=None),
    Column(
        "kind",
        KIND,
        field="kind",
        always_written=True,
        headers="order_type stop_type address_stop_type type_of_stop task_type job_type type",
        hints=("kind type activity action",),
    ),
    Column(
        "earliest",
        START,
        synonyms="ready_time window_start time_window_start tw_start earliest_time from start opens",
        headers="time_window_from window_from tw_from time_from from_time complete_after start_time time_start",
        hints=(_FROM,),
    ),
    Column(
        "latest",
        END,
        synonyms="due_date due_time window_end time_window_end tw_end latest_time deadline due until to end closes",
        headers="time_window_to window_to tw_to time_to to_time complete_before end_time time_end",
        hints=(_UNTIL,),
    ),
    Column(
        "windows",
        WINDOWS,
        synonyms="time_windows window time_window",
        headers="delivery_window time_slot",
        hints=(_SLOT,),
    ),
    Column(
        "service_min",
        DURATION,
        field="service",
        synonyms="service_minutes service_mins service_time_min duration_min service_time service",
        always_written=True,
        on_plane="service service_time service_min",
        headers="duration time_at_stop stop_duration service_duration visit_duration",
        hints=(_SPAN,),
    ),
    Column("load", AMOUNT, synonyms="demand weight quantity qty", hints=(_GOODS,)),
    Column("known_at", START, synonyms="release_time avail_time release released_at"),
    Column("priority", PRIORITY, field="priority", synonyms="prio"),
    Column(
        "skills",
        WORDS,
        field="skills",
        synonyms="skill required_skills",
        headers="vehicle_features",
        parts="vehicle_features",
    ),
    Column(
        "late_cost_per_hour",
        number(units.PRICE_PER_HOUR),
        field="late_cost",
        on_plane="late_cost late_cost_per_hour",
    ),
    Column(
        "vehicle",
        NAME,
        field="vehicle",
        synonyms="pinned_to",
        headers="assigned_to assigned_vehicle driver",
        hints=("assigned",),
    ),
    Column(
        "drop_lat",
        LATITUDE,
        synonyms="drop_latitude dropoff_lat dropoff_latitude",
        on_plane="drop_y drop_lat",
        hints=(_LAT, _DROP),
    ),
    Column(
        "drop_lon",
        LONGITUDE,
        synonyms="drop_longitude drop_lng dropoff_lon dropoff_lng dropoff_longitude",
        on_plane="drop_x drop_lon",
        hints=(_LON, _DROP),
    ),
    Column("drop_place", NAME, on_plane=None),
    Column("drop_earliest", START, synonyms="dropoff_earliest", hints=(_FROM, _DROP)),
    Column("drop_latest", END, synonyms="dropoff_latest", hints=(_UNTIL, _DROP)),
    Column("drop_windows", WINDOWS, synonyms="dropoff_windows"),
    Column("drop_service_min", DURATION, synonyms="dropoff_service_min", on_plane="drop_service drop_service_min"),
    Column("promise_min", DURATION, field="promise", on_plane="promise promise_min", since=2),
    Column(
        "name",
        text(500),
        field="name",
        label="Customer name",
        since=2,
        headers="customer_name recipient_name location_name visit_name contact_name customer recipient alias location",
    ),
    Column(
        "phone",
        text(500),
        field="phone",
        label="Phone",
        since=2,
        headers="phone_number recipient_phone recipient_phone_number customer_phone contact_phone telephone mobile",
    ),
    Column(
        "address",
        ADDRESS,
        field="address",
        label="Address",
        since=2,
        headers=f"full_address delivery_address {_STREET}",
        parts=_ADDRESS_PARTS,
    ),
    Column("address_match", ADDRESS_MATCH, field="address_match", on_plane=None, since=2),
    Column("drop_address", ADDRESS, on_plane=None, since=2, headers="dropoff_address"),
    Column("drop_address_match", ADDRESS_MATCH, on_plane=None, since=2),
    Column("notes", text(4_000), field="notes", label="Notes", since=2, headers=_NOTES, parts=f"notes {_NOTES}"),
    Column(
        "date",
        DATE,
        field="date",
        on_plane=None,
        label="Date",
        since=2,
        headers="delivery_date service_date visit_date",
        hints=("day datum fecha jour",),
    ),
    Column(
        "after",
        IDS,
        field="after",
        rule="After these orders",
        since=2,
        headers="predecessor predecessors after_order after_orders",
    ),
    Column("group", WORD, field="group", rule="Group", since=2),
    Column(
        "setup_min", DURATION, field="setup", on_plane="setup setup_min", rule="Setup", since=2, headers="setup_time"
    ),
    Column(
        "drop_setup_min", DURATION, on_plane="drop_setup drop_setup_min", rule="Drop-off setup", of_drop=True, since=2
    ),
    Column(
        "max_ride_min",
        DURATION,
        field="longest_ride",
        on_plane="max_ride max_ride_min",
        rule="Longest ride",
        of_drop=True,
        since=2,
    ),
    Column("return_load", AMOUNT, rule="Returns", since=2),
    Column("prize", number(units.PRICE), field="prize", rule="Prize", since=2),
)

VEHICLES = Schema(
    Column(
        "id",
        NAME,
        synonyms="vehicle_id van_id vehicle van registration plate name",
        needed=True,
        headers="vehicle_name driver_name driver",
    ),
    Column(
        "lat",
        LATITUDE,
        synonyms="latitude start_lat depot_lat y",
        needed=True,
        on_plane=_Y,
        headers="start_latitude depot_latitude",
        hints=(_LAT,),
    ),
    Column(
        "lon",
        LONGITUDE,
        synonyms="longitude lng long start_lon start_lng depot_lon x",
        needed=True,
        on_plane=_X,
        headers="start_longitude depot_longitude depot_lng",
        hints=(_LON,),
    ),
    Column("place", NAME, synonyms="matrix_id start_place", on_plane=None),
    Column("shift_start", START, synonyms="start_time shift_from start", needed=True, hints=(_FROM,)),
    Column("shift_end", END, synonyms="end_time shift_to end", needed=True, hints=(_UNTIL,)),
    Column("end_lat", LATITUDE, synonyms="end_latitude", on_plane="end_y end_lat"),
    Column("end_lon", LONGITUDE, synonyms="end_longitude end_lng", on_plane="end_x end_lon"),
    Column("end_place", NAME, on_plane=None),
    Column("open_route", FLAG),
    Column(
        "capacity",
        AMOUNT,
        synonyms="max_load payload",
        headers="load_capacity max_payload max_weight weight_capacity max_volume volume_capacity cargo_volume",
        hints=(f"{_GOODS} load payload nutzlast",),
    ),
    Column(
        "battery_kwh",
        number(units.KWH, SMALLEST),
        synonyms="battery_capacity_kwh battery_capacity battery",
        headers="battery_size usable_battery capacity_kwh",
        hints=("kwh battery akku batterie",),
    ),
    Column(
        "kwh_per_100km",
        number(units.CONSUMPTION),
        synonyms="kwh_100km consumption_kwh_per_100km consumption_kwh_100km",
        headers="efficiency_kwh_100km energy_use_kwh_100km",
        hints=("consumption efficiency verbrauch",),
    ),
    Column("full_kwh_per_100km", number(units.CONSUMPTION)),
    Column(
        "soc_pct",
        percent(one_is_doubtful=True),
        synonyms="soc_percent state_of_charge charge_pct soc",
        headers="battery_pct battery_soc battery_level battery_charge_pct charge_level",
        hints=("battery charge soc", "pct percent level"),
    ),
    Column("reserve_pct", percent(), synonyms="reserve_percent reserve"),
    Column(
        "max_charge_kw",
        number(units.KW),
        synonyms="max_charging_kw charge_kw",
        headers="max_charge_power_kw charging_power_kw",
    ),
    Column("curve", CURVE, synonyms="charging_curve charge_curve"),
    Column("plug_types", PLUGS, synonyms="plug_type connector connector_type"),
    Column("skills", WORDS, field="skills", synonyms="skill"),
    Column("break_min", DURATION, synonyms="break_minutes", headers="break_duration", hints=(_BREAK,)),
    Column("break_earliest", START, hints=(_BREAK, _FROM)),
    Column("break_latest", END, hints=(_BREAK, _UNTIL)),
    Column(
        "max_shift_min",
        DURATION,
        field="longest_shift",
        synonyms="longest_shift_min",
        hints=("max maximum longest", "hours shift work working duration time"),
    ),
    Column("reload_min", DURATION, synonyms="reload_minutes", hints=("reload reloading", _SPAN)),
    Column("cost_per_day", number(units.PRICE_PER_DAY), synonyms="fixed_cost cost_fixed cost_per_van"),
    Column("cost_per_km", number(units.PRICE_PER_KM)),
    Column("cost_per_hour", number(units.PRICE_PER_HOUR)),
    Column(
        "address",
        ADDRESS,
        on_plane=None,
        since=2,
        headers=f"start_address depot_address {_STREET}",
        parts=_ADDRESS_PARTS,
    ),
    Column("end_address", ADDRESS, on_plane=None, since=2),
    Column("max_ac_kw", number(units.KW), since=2, headers="ac_kw ac_power_kw max_ac_power_kw onboard_charger_kw"),
    Column("target_pct", percent(one_is_doubtful=True), on_plane=None, since=2, headers="target_soc_pct"),
    Column("speed_factor", factor(0.05, 20, inverse=True), field="pace", rule="Speed factor", since=2),
    Column("service_factor", factor(0, 20), field="service_factor", rule="Service factor", since=2),
    Column(
        "max_km",
        number(units.KM),
        field="longest_distance",
        rule="Most km a day",
        since=2,
        headers="max_distance distance_limit",
    ),
    Column("max_stops", whole(), field="most_stops", rule="Most stops a day", since=2, headers="max_tasks max_visits"),
    Column("max_drive_min", DURATION, rule="Longest drive", since=2),
    Column("drive_break_min", DURATION, rule="Driving break", since=2),
)

CHARGERS = Schema(
    Column("id", NAME, synonyms="charger_id station_id charger station name", needed=True),
    Column("lat", LATITUDE, synonyms="latitude y", needed=True, on_plane=_Y, hints=(_LAT,)),
    Column("lon", LONGITUDE, synonyms="longitude lng long x", needed=True, on_plane=_X, hints=(_LON,)),
    Column("place", NAME, synonyms="matrix_id", on_plane=None),
    Column(
        "power_kw",
        number(units.KW, SMALLEST),
        synonyms="max_power_kw kw power",
        needed=True,
        hints=("kw power leistung puissance",),
    ),
    Column("plugs", whole(), field="plugs", synonyms="number_of_plugs num_plugs points"),
    Column("opens", START, synonyms="open opening_time", hints=(_FROM,)),
    Column("closes", END, synonyms="close closing_time", hints=(_UNTIL,)),
    Column("hours", WINDOWS, synonyms="opening_hours", hints=(_SLOT,)),
    Column("plug_types", PLUGS, field="plug_types", synonyms="plug_type connector connector_type"),
    Column("curve", CURVE, field="curve", synonyms="charging_curve"),
    Column("stop_min", DURATION, field="stop_time", synonyms="stop_minutes setup_min", hints=(_SPAN,)),
    Column("price_per_kwh", number(units.PRICE_PER_KWH), field="price", synonyms="cost_per_kwh price"),
    Column("address", ADDRESS, on_plane=None, since=2, headers=_STREET, parts=_ADDRESS_PARTS),
    Column("current", CURRENT, field="current", since=2, headers="current_type ac_dc power_type"),
    Column("site", SITE, field="site", since=2, headers="site_id"),
    Column("loss_pct", percent(), since=2, headers="losses_pct charging_loss_pct"),
    Column("min_kw", number(units.KW), field="min_power", since=2, headers="min_power_kw"),
)

SITES = Schema(
    Column("id", SITE, synonyms="site site_id name", needed=True),
    Column("max_kw", number(units.KW), synonyms="limit_kw max_power_kw power_kw kw", needed=True),
)

PRICES = Schema(
    Column("from", START, synonyms="start valid_from time start_time start_utc from_utc time_utc", needed=True),
    Column(
        "price_per_kwh",
        number(units.PRICE_PER_KWH, -LARGEST),
        synonyms="cost_per_kwh price",
        needed=True,
        headers="eur_per_kwh",
    ),
    Column("site", SITE, synonyms="site_id"),
)

CORRECTIONS = Schema(
    Column("address", ADDRESS, needed=True),
    Column("lat", LATITUDE, synonyms="latitude", needed=True),
    Column("lon", LONGITUDE, synonyms="longitude lng", needed=True),
)

MATRIX = Schema(
    Column("from", NAME, synonyms="from_id origin source", needed=True),
    Column("to", NAME, synonyms="to_id destination target", needed=True),
    Column("minutes", DURATION, synonyms="min duration_min time_min travel_min"),
    Column("seconds", number(), synonyms="duration_s duration_sec time_s"),
    Column("km", number(units.KM), synonyms="distance_km kilometres kilometers"),
    Column("metres", number(), synonyms="meters distance_m"),
)

TABLES = {
    "orders": ORDERS,
    "vehicles": VEHICLES,
    "chargers": CHARGERS,
    "matrix": MATRIX,
    "sites": SITES,
    "prices": PRICES,
}
BENCHMARK_ORDERS = ORDERS.on_plane
BENCHMARK_VEHICLES = VEHICLES.on_plane
