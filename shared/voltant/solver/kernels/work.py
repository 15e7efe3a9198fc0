"""The plan that one thread is working on, and its scratch space."""

import numba
import numpy as np

from voltant.solver.kernels.data import BOOKING, GENERAL, LINEAR, Data
from voltant.solver.kernels.support.tables import Tables, buffer, fields, record, table

LABELS = 8  # kept at a stop by the four-number labels
# States kept at a stop by the full schedule: in an approximate step, in a careful one, and for the final plan.
APPROXIMATE, NARROW, WIDE = 5, 10, 48
SHORT_ROUTE = 10  # stops; even an approximate step prices such a route carefully
MAX_DETOURS = 16
MAX_ROUTE = 1000
_LONGEST_WAY = 16
_PAUSE_OPTIONS = 20
_OVERTIME, _MOST_ROAD_PAUSES = 100, 100_000

# `leave` and `latest` bound the times at a stop as if the vehicle could charge anywhere, which is exact for
# one that never charges. Their `_full` twins add the time it would then take to fill the battery.
VISIT = fields(
    node=int,
    distance=float,  # of the direct leg that ends here
    time=float,
    leave=float,
    leave_full=float,
    latest=float,
    latest_full=float,
    forward=int,  # its sets of labels
    backward=int,
)
ROUTE = fields(
    length=int,  # visits between the start, at 0, and the end
    cost=float,
    floor=float,  # a lower bound on the cost: the direct legs alone
    overestimate=float,  # what the estimate was too high by when the schedule last priced it; it may be infinite
    delivered=float,
    collected=float,
    special=int,  # how many of its nodes are
    reloads=int,
    leaves=float,  # its start, when it was last priced in full
    paused=float,  # by how much its day was then longer than `DUTY.day`
    seen=int,  # the last scan that looked at it
    tried=int,  # places in it that an approximate step has priced since
    forward_valid=int,  # labels hold up to this position
    backward_valid=int,  # and from this one on
    must_charge=bool,
    touched=bool,  # changed in the current step, and saved
    active=bool,  # listed in `active`
    broken=bool,  # loading had to drop some of its orders
)
# A route on its direct legs, with no charging and no break. See `routes.duty`.
DUTY = fields(
    fixed=float,  # the cost that depends on no leg
    distance=float,
    driving=float,
    delay=float,  # the part of that which traffic adds
    day=float,
    floor=float,  # a lower bound on the cost that knows about waiting
    served_at=float,  # as in `model.objective.Ties`; only the descent keeps these two up to date
    carried_for=float,
)
SPAN = fields(
    busy=float,  # from leaving the start to leaving here, without waiting
    ready=float,  # the earliest that it can leave here
    leave_by=float,  # the latest that it can leave the start, by the windows so far
    busy_after=float,  # from arriving here to the end, without waiting
    arrive_by=float,  # by this window and those after it
    end_from=float,  # the earliest that they let it end
    rested=float,  # `ready`, with the break taken
    unrested_by=float,  # `arrive_by`, with the break still to take
)
# What a span needs besides, where `settings.detailed` holds.
DETAIL = fields(
    time=float,  # of the leg that ends here
    work=float,  # at the door
    onward_by=float,  # the latest that it can leave here
    later_end=float,  # `end_from`, by the later windows alone
    clock=float,  # in traffic: when it leaves here, if it leaves the start at `ROUTE.leaves`
    heaviest_before=float,  # with returns: the most load up to the leg that begins here
    heaviest_after=float,  # and from that leg on
)
# A stop of the trial route as `routes.estimate` sees it. The times are those of SPAN.
STAGE = fields(
    node=int,
    time=float,  # of the leg that ends here
    work=float,  # at the door
    least_detour=float,  # that a charger adds to that leg
    opens=float,  # the window that it is held to
    closes=float,
    used=float,  # energy, since the start
    busy=float,
    ready=float,
    rested=float,
    arrive_by=float,
    unrested_by=float,
)
# A charging stop that it tries, on the leg into the stage at `position`.
PAUSE = fields(
    position=int,
    charger=int,
    added=float,  # distance
    extra=float,  # the energy for that
    used=float,  # energy from the start to the charger, without other detours
    there=float,  # time
    stay=float,
    back=float,
)
SAVED = fields(vehicle=int, first_visit=int, served_at=float, carried_for=float)  # the last two: of its replacement
ENTRY = fields(node=int, vehicle=int)
# Forward, on leaving a stop: the detour so far, the time, when it would be full if it charged from then on, and the
# least deficit that longer charging could have left it with. Backward, on reaching a stop: the rest of the route
# works, at this detour, within these three limits.
LABEL = fields(detour=float, time=float, full=float, deficit=float)
DETOUR = fields(
    added=float,  # distance, over the direct leg
    first_distance=float,
    first_time=float,
    middle_distance=float,
    middle_time=float,
    last_distance=float,
    last_time=float,
    first=int,
    last=int,
)
DETOUR_INDEX = fields(key=int, first=int, count=int)
# If it is `exact`, the bound is what it adds, provided that the load fits.
# Both the estimate and the bound include `steer`, which is no part of the route's cost.
CANDIDATE = fields(
    vehicle=int, position=int, drop_position=int, reload=int, estimate=float, bound=float, steer=float, exact=bool
)

# A state of the full schedule. How much to charge at the last charger is still open: the vehicle may leave it
# at any level from `low` to `high`, and is then here at max(ready, offset + time to reach that level from empty).
STATE = fields(
    outlook=float,  # a lower bound on the finished route's cost
    cost=float,  # without what depends on the open level
    ready=float,
    offset=float,
    used=float,  # energy since the last charger
    low=float,
    high=float,
    low_time=float,
    high_time=float,
    curve=int,  # NONE before the first charger
    plug_level=float,  # on plugging in
    plug_time=float,
    price=float,
    least_stay=float,  # a break taken while charging
    busy=float,  # time out, without waiting, the open charge and traffic
    leave_from=float,  # the earliest that it may leave its start
    leave_by=float,  # and the latest, by the windows before the last charger
    leave_by_open=float,  # by those since, which the open charge still tightens
    distance=float,  # so far, and
    driven=float,  # the driving since the last break: only for a vehicle that is `limited`
    boarded=float,  # the times at which it left the pickups of the limited rides under way, summed
    rested=bool,
    left_late=bool,  # after its break's window, and so owes none unless it is out for too long
    guessed=bool,  # the traffic that it has met since the last charger depends on the open level
    soft=bool,  # has passed a soft window since the last charger
    # How it got here.
    parent=int,
    event=int,
    node=int,
    not_before=float,
    left_with=float,  # the level chosen for the charger before, once this event settles it
    due=float,  # of a soft window, or for leaving a charger
    late_price=float,
)
# A stop of the trial route: what holds on the leg into it, and bounds on the rest of the route from it.
LEG = fields(
    consumption=float,
    gate=float,
    need=float,
    rest_cost=float,
    rest_time=float,
    rest_driving=float,
    rest_distance=float,
    latest=float,
    end_from=float,
    hold=float,  # it does not leave the stop before this, or a ride would be too long
    left=float,  # these two are `rules.rides`' own
    busy=float,
)
# What a finished state has chosen to do, without the times.
STEP = fields(
    event=int,
    node=int,
    moves=bool,
    time=float,  # of the leg, if it does
    overlaps=bool,  # it begins while the step before goes on
    not_before=float,
    by=float,
    due=float,
    late_price=float,
    duration=float,
    charge=float,
)
# The amount is the energy of a charging stop, or the share of its leg that lies behind a break on the road.
EVENT = fields(event=int, node=int, start=float, finish=float, amount=float)
TRAIL = fields(target=int, amount=float)
MEMO = fields(key=int, cost=float, leaves=float, day=float, exact=bool)
POOLED = fields(key=int, cost=float, plan_cost=float, vehicle=int, first=int, length=int)

SCRATCH = fields(
    random=np.uint64,
    scans=int,
    undoable=bool,
    approximate=bool,  # long routes are priced roughly: fewer states, fewer chargers, fewer places
    provisional=bool,  # and estimates stand for their costs, with no plug booked, until the step is confirmed
    flexible=bool,  # the estimated route has windows that it may miss, or others to choose
    close_enough=float,  # a saving that its estimate does not look for
    estimate=float,  # the answer to a command
    way_size=int,
    active_count=int,
    absent_count=int,
    removed_count=int,
    saved_count=int,
    saved_visit_count=int,
    saved_booking_count=int,
    candidate_count=int,
    trial_size=int,
    state_count=int,
    next_count=int,
    width=int,
    per_work=float,  # of the vehicle being scheduled
    limit=float,
    settles=bool,  # a state with charge enough is sure to finish at its outlook
    last_leave=float,
    first_extra=int,  # the position in the trial from which nothing may be late for a promise's sake
    may_pause=bool,  # the trial may need a driving break
    spare_distance=float,  # for its charging stops
    leaves=float,  # of the route that the schedule last priced
    day=float,
    cohesive=bool,  # see `moves.families`
    hosting=bool,  # the order being inserted is the first of its family
    unlinked=bool,  # links do not count
    generosity=float,  # see `rules.prizes`
    advancing=bool,
    steering=float,  # see `rules.balance`
    mean_work=float,
    stop_work=float,
    imbalance=float,  # before the descent's present move
    step_count=int,
    event_count=int,
    pooled_count=int,
    pooled_node_count=int,
)
RUN = fields(
    cost=float,
    vehicles=int,
    dormant_weight=float,
    dormant_prizes=float,
    balance_price=float,
    vehicle_limit=int,
    temperature=float,
    cooling=float,
    initial_trail=float,
    ants=int,  # sent so far
    seed_count=int,
    minimising_fleet=bool,  # an order grows dearer for good while it is left out, so the easy ones take turns
    leave_out=float,  # the price of leaving an order out for now; infinite: never trade one for cost
    steps_away=int,  # since every order was last in
    most_steps_away=int,
    anchor_size=int,
    pooling=bool,
    pool_absence=float,  # what an absent order adds to a pooled plan's cost
    pool_limit=float,  # routes are pooled from plans that cost less
    # The best plan met since loading.
    best_missing=float,
    best_cost=float,
    best_imbalance=float,
    best_vehicles=int,
    best_size=int,
    best_booking_count=int,
    fewest_absent=int,
)
TUNING = fields(
    removed=float,  # orders a step, on average
    longest_string=float,
    split_rate=float,  # how often a string spares stops in its middle
    blink_rate=float,  # how often a place is overlooked
    tail_swap_rate=float,
    vehicle_swap_rate=float,
    cut_rate=float,  # how often a route's tail goes to an idle vehicle
    opening_rate=float,  # how often an order is put in an idle vehicle, whatever that costs
    ant_rate=float,  # how often an ant is sent
    longest_way=int,  # of an ant
    ant_crossing=float,  # how often an ant that comes to another route takes over its whole tail
    ant_ruin=float,  # how often strings are removed as well
    pressure_rise=float,  # of an order's price, each step that it is left out
    pressure_fall=float,  # of every order's, each step that none is
    patience=int,  # full schedules tried for an insertion after the first that works
    approximate_rate=float,  # the share of steps that are approximate
    near=int,  # in a large problem, an order tries the routes of this many neighbours
    far_rate=float,  # how often a step that has to place it then tries all the others
    retries=int,  # absent orders tried each step
    focus=float,  # how often the ruin is around one of them
)


class Work(Tables):
    scratch = record(SCRATCH)
    run = record(RUN)
    tuning = record(TUNING)
    routes = table(ROUTE)
    visits = table(VISIT, 2)  # vehicle, position
    duties = table(DUTY)
    spans = buffer(SPAN, 2)  # vehicle, position
    details = buffer(DETAIL, 2)
    vehicle_of = table(int)  # stop
    position_of = table(int)  # node: for any one kernel's own use
    left_at = table(float)  # node: the same
    active = table(int)  # the vehicles in use, and during a step those that it emptied
    absent = table(int)
    dormant = table(bool)  # order: not worth trying
    pressure = table(float)  # order: grows while it is left out
    removed = table(int)
    sort_keys = table(float)
    candidates = buffer(CANDIDATE)
    chosen = table(CANDIDATE)
    trial = table(int)
    spare = table(int)
    trails = table(TRAIL, 2)  # see `pheromones`
    way = table(int)  # the orders that this step's ant has passed
    seeds = table(int)  # stops around which the plan is the most likely to improve
    best = table(ENTRY)
    best_bookings = table(BOOKING)
    anchor = table(ENTRY)  # the last plan that left no order out
    saved = table(SAVED)
    saved_routes = buffer(ROUTE)
    saved_visits = buffer(VISIT)
    saved_bookings = table(BOOKING)
    bookings = table(BOOKING, 2)  # charger, slot
    overlaps = table(int, 2)  # for each of those, how many hold a plug as it begins
    booking_count = table(int)
    # Label sets: one for each stop, a second for use while a step may be undone, one a vehicle, and a spare.
    forward = buffer(LABEL, 2)
    forward_count = table(int)
    backward = buffer(LABEL, 2)
    backward_count = table(int)
    detour_index = table(DETOUR_INDEX)
    detours = buffer(DETOUR)
    detour_count = table(int)  # one number
    near_chargers = table(int)
    legs = table(LEG)
    stages = table(STAGE)
    open_legs = table(int)  # the positions of those before which it could charge
    pauses = table(PAUSE)
    pause_options = table(PAUSE)
    states = buffer(STATE)
    frontier = table(int)
    next_frontier = table(int)
    steps = buffer(STEP)
    events = buffer(EVENT)
    memo = table(MEMO)
    pool = buffer(POOLED)
    pool_index = table(int)
    pooled_nodes = buffer(np.int32)


_SHARED = ("candidates", "detour_index", "detours", "detour_count", "states", "memo")
# The types of entry points' arguments.
DATA, WORK, INT, FLOAT = Data._numba_type_, Work._numba_type_, numba.int64, numba.float64


def new_work(data: Data, trails: np.ndarray, longest_route: int, beside: Work | None = None) -> Work:
    """`beside` is work on the same data and thread. The two then share what depends on no plan."""
    stops = int(data.settings.stops)
    vehicles = len(data.vehicles)
    chargers = len(data.chargers)
    room = min(longest_route, MAX_ROUTE) + 4
    linear = bool((data.vehicles["engine"] == LINEAR).any())
    general = bool((data.vehicles["engine"] == GENERAL).any() or data.nodes["special"].any())
    sets = 2 * stops + vehicles + 1 if linear else 1
    arcs = _power_of_two(min(2 * len(data.nodes) ** 2, 1 << 19) if chargers else 1)
    bookings = 4 * (stops + vehicles) + len(data.booked) if data.settings.plug_limits else 1
    pooled = _power_of_two(min(stops**2 * 4, 1 << 15))
    shared = {name: getattr(beside, name) for name in _SHARED} if beside else {}
    return Work(
        shared,
        routes=vehicles,
        visits=(vehicles, room),
        duties=vehicles,
        spans=(vehicles, room if data.vehicles["keeps_duty"].any() else 1),
        details=(vehicles, room if data.settings.detailed else 1),
        vehicle_of=len(data.nodes),
        position_of=len(data.nodes),
        left_at=len(data.nodes),
        active=vehicles,
        absent=stops,
        dormant=stops,
        pressure=stops,
        removed=stops,
        sort_keys=stops + 1,
        candidates=4096,
        chosen=1,
        trial=room + 4,
        spare=max(room, stops, vehicles) + 4,
        trails=trails,
        way=_LONGEST_WAY,
        seeds=stops,
        best=3 * stops + 2 * vehicles,
        best_bookings=bookings,
        anchor=3 * stops + 2 * vehicles,
        saved=vehicles,
        saved_routes=vehicles,
        saved_visits=3 * stops + 4 * vehicles,
        saved_bookings=bookings,
        bookings=(chargers, min(bookings, 512)),
        overlaps=(chargers, min(bookings, 512)),
        booking_count=chargers,
        forward=(sets, LABELS),
        forward_count=sets,
        backward=(sets, LABELS),
        backward_count=sets,
        detour_index=arcs,
        detours=4 * arcs + 2 * MAX_DETOURS,
        detour_count=1,
        near_chargers=chargers,
        legs=room + 4,
        stages=room + 6,
        open_legs=room + 6,
        pauses=2,
        pause_options=_PAUSE_OPTIONS,
        states=max(8192, 1024 * room),
        frontier=WIDE + 1,
        next_frontier=WIDE + 1,
        steps=12 * room + 2 * chargers,
        events=12 * room + 2 * chargers + _most_road_pauses(data),
        memo=_power_of_two(min(stops**3 * 8, 1 << 17) if general and not data.settings.plug_limits else 1),
        pool=pooled,
        pool_index=4 * pooled,
        pooled_nodes=pooled * 16 + room,
    )


def _most_road_pauses(data: Data) -> int:
    vans = data.vehicles[data.vehicles["longest_drive"] < np.inf]
    longest_day = np.clip(vans["due"] - vans["opens"], 0, None) + _OVERTIME
    return int(np.minimum(longest_day / (vans["longest_drive"] + vans["pause"]), _MOST_ROAD_PAUSES).max(initial=0))


def _power_of_two(least: int) -> int:
    return 1 << max(0, least - 1).bit_length()
