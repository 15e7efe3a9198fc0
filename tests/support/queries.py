"""What a dispatcher would query in a plan. It uses the plain evaluator only, and shares no code with the search.

A query is a silly stop, or one simple change that breaks no rule, costs nothing and shortens the day: a later start,
a stop moved, another charger, or another van.
"""

from itertools import combinations, pairwise

from msgspec.structs import replace

from voltant.model.objective import summarise
from voltant.model.plan import Stop, is_visit
from voltant.model.plugs import has_free_plug, sessions
from voltant.model.problem import Window
from voltant.model.schedule import next_window, time_route

NOTICED = 1 / 60  # hours
TRIFLE = 0.02  # of the battery
MOST_FOR_A_TRIFLE = 4 / 60  # a stop for one is justified if the day would be longer by more without it


def queries(problem, plan):
    """A sentence for each."""
    routes = {route.vehicle: route for route in plan.routes}
    found = [text for route in plan.routes for text in _silly_stops(problem, routes, route)]
    for text, changed in _changes(problem, routes):
        if saved := _time_saved(problem, routes, changed):
            found.append(f"{text} costs nothing and saves {60 * saved:.0f} min")
    return found


def _silly_stops(problem, routes, route):
    vehicle = problem.vehicle_by_id[route.vehicle]
    for one, other in pairwise(stop for stop in route.stops if stop.kind != "break"):
        if one.kind == other.kind and one.kind in ("charger", "reload") and one.id == other.id:
            yield f"{vehicle.id} stops twice in a row at {one.id}"
    charging = [number for number, stop in enumerate(route.stops) if stop.kind == "charger"]
    for earlier, later in combinations(charging, 2):
        trifle = route.stops[later]
        if trifle.charge < TRIFLE * vehicle.battery.capacity:
            stops = [_asked(stop, charge=stop.charge) for stop in route.stops]
            stops[0] = replace(stops[0], start=route.stops[0].depart)
            stops[earlier] = replace(stops[earlier], charge=stops[earlier].charge + trifle.charge)
            del stops[later]
            timed, faults = time_route(problem, vehicle, stops)
            no_later = sum(stop.late for stop in timed.stops) <= sum(stop.late for stop in route.stops)
            no_longer = timed.duty_time <= route.duty_time + MOST_FOR_A_TRIFLE
            if not faults and no_later and no_longer and _has_plugs(problem, routes | {vehicle.id: timed}):
                yield f"{vehicle.id} stops at {trifle.id} for {trifle.charge:.2f} kWh"


def _asked(stop, **fields):
    return Stop(stop.id, stop.kind, stop.place, **fields)


def _changes(problem, routes):
    """Each is a sentence, and the new stops of the vehicles that it changes: without start, end and break."""
    work = {vehicle.id: [] for vehicle in problem.vehicles}
    for name, route in routes.items():
        work[name] = [_asked(stop) for stop in route.stops[1:-1] if stop.kind != "break"]
    for name, stops in work.items():
        if stops:
            yield f"timing {name} afresh", {name: stops}
        for number, stop in enumerate(stops):
            rest = stops[:number] + stops[number + 1 :]
            if stop.kind == "charger":
                for charger in problem.chargers:
                    other = Stop(charger.id, "charger", charger.place)
                    if charger.id != stop.id:
                        yield f"charging {name} at {charger.id}", {name: [*rest[:number], other, *rest[number:]]}
            for target, theirs in (work | {name: rest}).items():
                if target != name and (not is_visit(stop) or problem.order_by_id[stop.id].drop):
                    continue
                for place in range(len(theirs) + 1):
                    moved = [*theirs[:place], stop, *theirs[place:]]
                    if moved != stops and _drops_follow_pickups(moved):
                        yield f"moving {stop.id} of {name} to stop {place + 1} of {target}", {name: rest, target: moved}
    for one, other in combinations(work, 2):
        if work[one] or work[other]:
            yield f"exchanging {one} and {other}", {one: work[other], other: work[one]}


def _drops_follow_pickups(stops):
    keys = [(stop.id, stop.kind) for stop in stops]
    return all((name, "order") not in keys[number:] for number, (name, kind) in enumerate(keys) if kind == "drop")


def _time_saved(problem, routes, changed):
    before = summarise(problem, [routes[name] for name in changed if name in routes], 0)
    timed = {}
    for name, stops in changed.items():
        if any(map(is_visit, stops)):
            timed[name] = _best_timing(problem, problem.vehicle_by_id[name], stops)
            if timed[name] is None:
                return 0
    after = summarise(problem, timed.values(), 0)
    kept = {name: route for name, route in routes.items() if name not in changed}
    if problem.objective == "vehicles" and after.vehicles > before.vehicles:
        return 0
    cheaper = after.cost < before.cost - 1e-4
    same = after.cost <= before.cost + 1e-7 and after.distance <= before.distance + 1e-6
    saved = before.duty_time - after.duty_time
    return saved if (cheaper or same) and saved > NOTICED and _has_plugs(problem, kept | timed) else 0


def _has_plugs(problem, routes):
    for name, route in routes.items():
        held = sessions(stop for other in routes.values() if other.vehicle != name for stop in other.stops)
        for stop in (stop for stop in route.stops if stop.kind == "charger"):
            if not has_free_plug(
                problem.charger_by_id[stop.id], held.get(stop.id, []), Window(stop.start, stop.finish)
            ):
                return False
    return True


def _best_timing(problem, vehicle, work):
    """With just enough charge, the break in its best place, and the start as late as helps. None: no way works."""
    if vehicle.reload:
        work = [replace(stop, place=vehicle.reload.place) if stop.kind == "reload" else stop for stop in work]
    ends = Stop("depot", "start", vehicle.start), Stop("depot", "end", vehicle.end or work[-1].place)
    stops = _with_just_enough(problem, vehicle, [ends[0], *work, ends[1]])
    if not stops or any(fault.kind not in ("break", "shift") for fault in time_route(problem, vehicle, stops).faults):
        return None
    options = [stops]
    if vehicle.rest:
        options.append([replace(stops[0], start=vehicle.rest.window.closes), *stops[1:]])
        for number in range(1, len(stops) - 1):
            rest = Stop("break", "break", stops[number].place)
            options += [[*stops[:at], rest, *stops[at:]] for at in (number, number + 1)]
    timings = (_leaving_late(problem, vehicle, option) for option in options)
    sound = [route for route, faults in timings if not faults]
    return min(sound, key=lambda route: (round(summarise(problem, [route], 0).cost, 7), route.duty_time), default=None)


def _with_just_enough(problem, vehicle, stops):
    """Each charger gives what takes the van to the next one. None if some stop would be for a trifle."""
    charging = [number for number, stop in enumerate(stops) if stop.kind == "charger"]
    if charging and not vehicle.battery:
        return None
    stops = [replace(stop, charge=0.0) if stop.kind == "charger" else stop for stop in stops]
    levels = [stop.battery for stop in time_route(problem, vehicle, stops).route.stops] if charging else []
    charged = 0.0
    for number, following in pairwise([*charging, len(stops) - 1]):
        amount = vehicle.battery.reserve - levels[following] - charged
        if amount < 2 * TRIFLE * vehicle.battery.capacity:
            return None
        stops[number] = replace(stops[number], charge=amount)
        charged += amount
    return stops


def _leaving_late(problem, vehicle, stops):
    """Delay the start by as much of the waiting as the windows allow."""
    early = time_route(problem, vehicle, stops)
    waited, delay = 0.0, float("inf")
    for before, stop in pairwise(early.route.stops):
        waited += (before.depart - before.finish) + (stop.start - stop.arrive)
        if is_visit(stop):
            window = next_window(problem.order_by_id[stop.id].work(stop.kind).windows, stop.start)
            delay = min(delay, waited + max(0.0, window.closes - stop.start))
        elif stop.kind == "break":
            delay = min(delay, waited + max(0.0, vehicle.rest.window.closes - stop.start))
    if (delay := min(delay, waited)) <= 0:
        return early
    late = time_route(problem, vehicle, [replace(stops[0], start=early.route.stops[0].depart + delay), *stops[1:]])
    return early if late.faults or late.route.duty_time > early.route.duty_time else late
