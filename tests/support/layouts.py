"""One small file in each layout that is not a scenario."""

SCHNEIDER = """\
StringID Type x y demand ReadyTime DueDate ServiceTime ReleaseTime
D0 d 0 0 0 0 500 0 0
S1 f 30 0 0 0 500 0 0
C1 c 45 0 10 50 400 15 20
C2 c -3 4 5 0 400 15 0

Q Vehicle fuel tank capacity /40/
C Vehicle load capacity /100/
r fuel consumption rate /1.0/
g inverse refueling rate /0.5/
v average Velocity /2.0/
"""
SOLOMON = """\
tiny

VEHICLE
NUMBER CAPACITY
 3 50

CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME

0 0 0 0 0 200 0
1 3 4 10 20 60 5
"""
_POINT = "<breakpoint><battery_level>{}</battery_level><charging_time>{}</charging_time></breakpoint>".format
MONTOYA = f"""\
<instance><network><nodes>
<node id="0" type="0"><cx>0</cx><cy>0</cy></node>
<node id="1" type="1"><cx>70</cx><cy>0</cy></node>
<node id="2" type="2"><cx>50</cx><cy>0</cy><custom><cs_type>slow</cs_type></custom></node>
</nodes></network><fleet><vehicle_profile>
<max_travel_time>10</max_travel_time><speed_factor>40</speed_factor>
<custom><consumption_rate>10</consumption_rate><battery_capacity>1000</battery_capacity><charging_functions>
<function cs_type="slow">{_POINT(0, 0)}{_POINT(500, 1)}{_POINT(1000, 3)}</function>
<function cs_type="fast">{_POINT(0, 0)}{_POINT(1000, 0.5)}</function>
</charging_functions></custom></vehicle_profile></fleet>
<requests><request id="1" node="1"><service_time>0.5</service_time></request></requests></instance>
"""
_CCS = {"standard": "IEC_62196_T2_COMBO", "power_type": "DC", "max_electric_power": 150_000}
_CHADEMO = {"standard": "CHADEMO", "power_type": "DC", "max_voltage": 500, "max_amperage": 100}
_TYPE_2 = {"standard": "IEC_62196_T2", "power_type": "AC_3_PHASE", "max_voltage": 230, "max_amperage": 32}
_LOCATION = {
    "country_code": "DE",
    "party_id": "ABC",
    "coordinates": {"latitude": "51.300000", "longitude": "12.400000"},
}
OCPI = {
    "status_code": 1000,
    "data": [
        _LOCATION
        | {
            "id": "hub",
            "evses": [
                {"status": "AVAILABLE", "connectors": [_CCS, _CHADEMO]},
                {"status": "CHARGING", "connectors": [_CCS]},
                {"status": "REMOVED", "connectors": [_CCS]},
                {"status": "AVAILABLE", "connectors": [_TYPE_2]},
            ],
            "opening_times": {"regular_hours": [{"weekday": 2, "period_begin": "07:00", "period_end": "20:00"}]},
        },
        _LOCATION | {"id": "planned"},
    ],
}
_SITE = {"AddressInfo": {"Latitude": 51.4, "Longitude": 12.5}, "StatusTypeID": 50}
OPEN_CHARGE_MAP = [
    _SITE
    | {
        "ID": 1,
        "NumberOfPoints": 3,
        "Connections": [
            {"ConnectionTypeID": 25, "CurrentTypeID": 20, "PowerKW": None, "Voltage": 400, "Amps": 16, "Quantity": 4},
            {"ConnectionTypeID": 33, "PowerKW": 50, "Quantity": 2},
            {"ConnectionTypeID": 33, "PowerKW": 300, "StatusTypeID": 150},
        ],
    },
    _SITE | {"ID": 2, "StatusTypeID": 200, "Connections": [{"ConnectionTypeID": 33, "PowerKW": 50}]},
]
