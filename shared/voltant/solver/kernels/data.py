"""A problem as the kernels read it. Threads share it and never write to it.

Nodes are numbered in this order: orders, drop-offs (together the "stops"), reload points, chargers, and the
places where vehicles start and end. Vehicles that are alike in everything share a "kind" and are numbered together.
"""

from voltant.solver.kernels.support.tables import Tables, fields, record, table

EPSILON = 1e-9
NONE = -1

# What a node does to the load.
NO_LOAD, PICKUP, DELIVERY, ON_BOARD, PAIR_PICKUP, PAIR_DROP, RELOAD = range(7)
# What prices a vehicle's routes: times alone, the four-number labels, or the full schedule.
PLAIN, LINEAR, GENERAL = range(3)
# What is balanced, if anything.
BY_STOPS, BY_TIME = range(2)
SLOTS_AN_HOUR = 4  # of `Data.period_of_slot`

# Each of these is filled from the model's field of the same name. One that may be None is a float, and then infinite.
# An order's are at both of its stops, and other nodes have the field's default.
FROM_ORDER: dict[str, type] = {"longest_ride": float}
FROM_VEHICLE: dict[str, type] = {
    "out": bool,
    "loads_at_start": bool,
    "set_up": bool,
    "worked": float,
    "most_stops": float,
    "longest_distance": float,
}

NODE = fields(
    opens=float,  # of the first window
    closes=float,  # of the last window; infinite if that is soft
    service=float,  # by the quickest vehicle, without setup
    release=float,
    to_charger=float,  # distance to the nearest charger or route end
    from_charger=float,  # distance from the nearest charger or route start
    load=float,  # first dimension
    returned=float,  # the same
    role=int,
    special=bool,  # a route with this node needs the full schedule
    partner=int,  # the other half of a pickup with a drop-off
    home=int,  # the vehicle that has it in the published plan
    group=int,  # its row of `allowed`
    first_window=int,
    window_count=int,
    late_price=float,  # infinite: the last window is hard
    promised=bool,  # its last window is soft only to keep a promise
    extra=bool,  # neither promised nor on board: no lateness or overtime may follow it
    weight=float,  # of leaving it unserved; one order outweighs all of lower rank
    remoteness=float,  # distance from the nearest route start
    key=int,  # random bits, for hashing sets of nodes
    handling=float,  # the service time as stated
    setup=float,
    prize=float,  # infinite: it is not optional
    **FROM_ORDER,
)
# What a node does to one dimension of the load. With this, following a route's load needs no choice by `role`.
GOODS = fields(
    on_board=float,  # at the start already
    loaded=float,  # at the depot before it
    ready=float,  # when that can be
    change=float,  # at the node
    collected=float,  # and stays until the next depot
)
# An order's ties. A family is the orders that are tied together, directly or through others.
LINK = fields(
    family=int,  # its first order
    first_relative=int,  # in `relatives`
    relatives=int,  # itself included; 0 if it has no ties
    group=int,
    first_earlier=int,  # in `earlier`
    earlier_count=int,
    depth=int,  # of the longest chain before it
    followers_worth=float,  # the prizes of those that come after it
    hosts=int,  # the whole family's row of `allowed`
    delivered=float,  # by the whole family, in the first dimension; 0 if no vehicle has room for that
    collected=float,
)
PERIOD = fields(opens=float, closes=float, speed=float, slowness=float)  # speed: a share of the best, and 1 over that
WINDOW = fields(opens=float, closes=float)
VEHICLE = fields(
    kind=int,
    engine=int,
    start=int,
    end=int,
    opens=float,
    closes=float,  # infinite if it may work overtime
    due=float,  # the shift's true end
    pace=float,  # multiplies `Data.time`, to give the time when the roads are at their clearest
    fixed=float,
    per_distance=float,
    per_time=float,  # on duty
    per_work=float,  # a unit of time spent driving or charging
    counted=bool,  # as used, even with no stops: it is out, or the day is expected to need it
    capacity=float,  # first dimension
    collected=float,
    reload=int,
    electric=bool,
    battery=float,
    charge=float,
    reserve=float,
    first_reserve=float,
    reserve_reach=float,  # how far it may drive on its reserve, straight from its start to a charger
    can_charge=bool,  # somewhere
    most_consumption=float,  # fully loaded
    consumption=float,
    load_consumption=float,
    power=float,  # the best that it can get
    unit_time=float,  # to charge one unit at that power
    drain=float,  # charging time used up by one unit of distance
    span=float,  # charging time from the reserve to full
    energy_cost=float,  # the least that charging one unit can add to the cost
    energy_price=float,  # of that, what is not time on duty
    energy_time=float,  # and the time
    range_class=int,  # vehicles of one class share their charging detours
    rest_duration=float,
    rest_opens=float,
    rest_closes=float,  # infinite: it owes no break
    longest=float,
    longest_unrested=float,  # if it leaves after the break's window
    timed=bool,  # its time on the road is limited or priced
    keeps_duty=bool,  # and `routes.duty` follows it
    slowness=float,  # its service factor, less the least of any vehicle
    limited=bool,  # in distance or in driving
    longest_drive=float,
    pause=float,  # the length of a driving break; infinite if it takes none
    driven=float,
    **FROM_VEHICLE,
)
CHARGER = fields(
    node=int,
    stop_time=float,
    price=float,
    slowness=float,  # mean time a unit, by its own power and curve
    plugs=int,  # NONE: no limit
    restricted=bool,  # by plugs or opening hours
    pool=int,  # the row under which its plugs are booked: its own, unless it is another's copy at a lower price
    next_at_site=int,  # the pools of one site form a ring
    draw=float,  # the most that one of its plugs takes from the site
    site_limit=float,
    first_window=int,
    window_count=int,
)
# From `level` up to the next band's, a unit takes `unit_time`. The last band of a curve is the full battery.
BAND = fields(level=float, time=float, unit_time=float)
# The shortest way between two chargers, through others where the range demands it.
HOP = fields(distance=float, time=float, next=int)
BOOKING = fields(charger=int, vehicle=int, opens=float, closes=float)
SETTINGS = fields(
    orders=int,
    stops=int,
    opens=float,  # the day
    closes=float,
    fewest_vehicles=bool,  # a vehicle costs more than any distance
    full_charging=bool,
    nearest_rule=bool,  # charge where the paper does, not where it is best
    one_load=bool,  # a single dimension and no drop-offs, so that totals often settle whether a load fits
    on_board=bool,  # some order's goods are
    plug_limits=bool,
    prices=bool,  # some charger's energy counts in the cost
    late_weight=float,  # of a unit of overtime
    ceiling=float,  # no plan may cost more: lateness is then not bought to serve a further order
    promises_broken=bool,  # promised stops may be late, and vehicles that are out may work overtime
    move_cost=float,
    # Whether some order or vehicle has that rule.
    screens=bool,  # a limit that is judged by stops, returns, links or balance: these judge a route before its places
    detailed=bool,  # any of the next three: time on duty then needs more than the tables say
    traffic=bool,
    varied_work=bool,  # setup, or vehicles that differ in their service times
    returns=bool,
    sequence_limits=bool,
    links=bool,
    prizes=bool,
    balance=int,
    tolerance=float,
    balance_price=float,  # of a unit of imbalance
    least_balance_price=float,
)


class Data(Tables):
    settings = record(SETTINGS)
    nodes = table(NODE)
    windows = table(WINDOW)
    time = table(float, 2)  # from, to. At one speed it is the table of distances, and the paces hold the speed
    distance = table(float, 2)
    time_to = table(float, 2)  # to, from: a scan over predecessors then reads one row
    distance_to = table(float, 2)
    neighbours = table(int, 2)  # stop, rank: the nearest stops, itself first
    loads = table(GOODS, 2)  # node, dimension
    links = table(LINK)  # order, or empty
    relatives = table(int)  # family after family
    earlier = table(int)  # the last stops of the orders that one comes after
    periods = table(PERIOD)
    period_of_slot = table(int)  # from the day's opening on: the period that holds as each slot begins
    allowed = table(bool, 2)  # group, kind
    vehicles = table(VEHICLE)
    first_of_kind = table(int)  # one more than there are kinds
    capacities = table(float, 2)  # kind, dimension
    collected = table(float, 2)
    chargers = table(CHARGER)
    curve_of = table(int, 2)  # kind, charger: its first row of `bands`, or NONE
    bands = table(BAND)
    usable = table(bool, 2)  # range class, charger
    hops = table(HOP, 2)  # range class * chargers + from, to
    booked = table(BOOKING)  # by stops that can no longer change
