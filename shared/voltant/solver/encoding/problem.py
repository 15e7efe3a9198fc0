"""A whole problem as kernel data, with the names that lead back to it."""

from collections.abc import Collection, Mapping, Sequence
from math import inf
from types import MappingProxyType, SimpleNamespace

import numpy as np

from voltant.model.energy import reach_into_reserve
from voltant.model.problem import Load, Order, Place, Problem, Vehicle, Window
from voltant.solver.encoding.chargers import Curves, describe_chargers, fixed_bookings, range_classes
from voltant.solver.encoding.limits import bound, copy_fields
from voltant.solver.encoding.links import describe_links
from voltant.solver.encoding.network import Network, by_way_of_others
from voltant.solver.encoding.prices import rates_of, set_prices
from voltant.solver.encoding.stops import describe_goods, describe_stops, list_stops
from voltant.solver.encoding.tariffs import priced_chargers
from voltant.solver.encoding.traffic import describe_traffic
from voltant.solver.encoding.vehicles import (
    describe_battery,
    describe_driving,
    describe_shift,
    eligibility,
    group_into_kinds,
    longest_hop,
)
from voltant.solver.kernels.data import (
    BY_STOPS,
    BY_TIME,
    DELIVERY,
    FROM_ORDER,
    FROM_VEHICLE,
    GENERAL,
    NODE,
    NONE,
    ON_BOARD,
    PICKUP,
    RELOAD,
    VEHICLE,
    WINDOW,
    Data,
)
from voltant.solver.kernels.support.tables import Record

_NO_ORDER = Order("", Place(0.0, 0.0))


class Encoding:
    """With `promises_broken`, promised orders may be served late and vehicles that are out may end late.

    The vehicles in `needed` count as used whether or not they have a route.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        nearest_rule: bool = False,
        homes: Mapping[str, str] = MappingProxyType({}),
        move_cost: float = 0.0,
        promises_broken: bool = False,
        needed: Collection[str] = (),
    ) -> None:
        self.problem = problem
        self.stops = list_stops(problem.orders)
        self.node_of = {(stop.order.id, stop.kind): node for node, stop in enumerate(self.stops)}
        groups = group_into_kinds(problem, needed)
        self.kinds = [group[0] for group in groups]
        self.vehicles = [vehicle for group in groups for vehicle in group]
        self.vehicle_number = {vehicle.id: number for number, vehicle in enumerate(self.vehicles)}
        self.chargers = priced_chargers(problem)
        self._number_places()
        self._network = network = Network(problem.travel, self.places, len(self.stops))
        self.longest_leg = network.longest
        self.has_holes = network.has_holes
        self.prices = set_prices(problem, self.kinds, network.longest, move_cost)
        speeds = describe_traffic(problem)
        self._least_service = min((kind.service_factor for kind in self.kinds), default=1.0)

        windows = [Window()]
        nodes = self._describe_nodes(network, windows, promises_broken)
        nodes["home"][: len(problem.orders)] = [
            self.vehicle_number.get(homes.get(o.id, ""), NONE) for o in problem.orders
        ]
        nodes["group"][: len(self.stops)], allowed = eligibility([stop.order for stop in self.stops], self.kinds)
        chargers = describe_chargers(problem, self.chargers, self.first_charger, windows, self.prices.scale)
        curves = Curves(self.chargers)
        kinds, curve_of = self._describe_kinds(network, curves, chargers, promises_broken)
        kinds["counted"] = [kind.out or kind.id in needed for kind in self.kinds]
        kinds["pace"] /= speeds.best
        varied = nodes["setup"].any() | (kinds["slowness"] > 0)
        # Time on duty prices such routes exactly for as long as they need no charging, in a benchmark too.
        kinds["engine"][varied | kinds["limited"]] = GENERAL
        kinds["keeps_duty"] |= varied | kinds["limited"]
        if nearest_rule:
            kinds["engine"][kinds["electric"]] = GENERAL
        among = slice(self.first_charger, self.first_charger + len(chargers))
        kinds["range_class"], usable, hops = range_classes(
            [tuple(row) for row in (curve_of != NONE).tolist()],
            [longest_hop(kind) for kind in self.kinds],
            network.time[among, among],
            network.distance[among, among],
        )
        sizes = [len(group) for group in groups]
        returns = [stop.order.return_load for stop in self.stops]
        loads = [stop.order.load for stop in self.stops]
        dimensions = max([1, *map(len, loads), *map(len, returns), *(len(kind.collected) for kind in self.kinds)])
        links = describe_links(problem.orders, nodes, allowed, kinds["capacity"])
        self.data = Data(
            nodes=nodes,
            windows=np.array([(window.opens, window.closes) for window in windows], WINDOW),
            time=network.time,
            distance=network.distance,
            time_to=network.time_to,
            distance_to=network.distance_to,
            neighbours=network.neighbours,
            loads=describe_goods(nodes, _padded(loads, dimensions, 0.0), _padded(returns, dimensions, 0.0)),
            links=links.table,
            relatives=links.relatives,
            earlier=links.earlier,
            periods=speeds.periods,
            period_of_slot=speeds.period_of_slot,
            allowed=links.allowed,
            vehicles=np.repeat(kinds, sizes),
            first_of_kind=np.cumsum([0, *sizes]),
            capacities=_padded([kind.capacity for kind in self.kinds], dimensions, inf),
            collected=_padded([kind.collected for kind in self.kinds], dimensions, 0.0),
            chargers=chargers,
            curve_of=curve_of,
            bands=curves.table(),
            usable=usable,
            hops=hops,
            booked=fixed_bookings(problem),
        )
        settings = self.data.settings
        settings.orders = len(problem.orders)
        settings.stops = len(self.stops)
        settings.opens = problem.horizon.opens
        settings.closes = min(problem.horizon.closes, problem.horizon.opens + 1e6)
        settings.fewest_vehicles = problem.ranks_vehicles and not promises_broken
        settings.full_charging = problem.charging == "full"
        settings.nearest_rule = nearest_rule
        settings.one_load = (
            dimensions == 1 and np.isin(nodes["role"][: len(self.stops)], (PICKUP, DELIVERY, ON_BOARD)).all()
        )
        settings.on_board = (nodes["role"] == ON_BOARD).any()
        settings.plug_limits = (chargers["plugs"] != NONE).any()
        settings.prices = chargers["price"].any()
        settings.late_weight = self.prices.lateness
        settings.promises_broken = promises_broken
        settings.ceiling = inf
        settings.move_cost = self.prices.scale * move_cost
        settings.traffic = len(speeds.periods) > 0
        settings.varied_work = varied.any()
        settings.returns = any(returns)
        holders: list[Order | Vehicle] = [*problem.orders, *self.kinds]
        settings.sequence_limits = bool(bound(holders, "sequence"))
        settings.links = len(links.table) > 0
        settings.prizes = (nodes["prize"] < inf).any()
        limits_stops = bool(bound(holders, "stops"))
        settings.screens = limits_stops or settings.returns or settings.links or problem.balance is not None
        settings.detailed = settings.traffic or settings.varied_work or settings.returns
        settings.balance = NONE
        if problem.balance:
            settings.balance = BY_TIME if problem.balance.measure == "time" else BY_STOPS
            settings.tolerance = problem.balance.tolerance
            settings.balance_price = self.prices.imbalance
            settings.least_balance_price = self.prices.least_imbalance

    @property
    def is_sum_of_routes(self) -> bool:
        """A plan's cost is that of its routes, so routes of different plans can be weighed against each other."""
        return not self.data.settings.prizes and self.problem.balance is None

    def _number_places(self) -> None:
        reloads = dict.fromkeys(kind.reload for kind in self.kinds if kind.reload)
        self.reload_node = {reload: len(self.stops) + index for index, reload in enumerate(reloads)}
        self.first_charger = len(self.stops) + len(reloads)
        ends = dict.fromkeys(place for kind in self.kinds for place in (kind.start, kind.end))
        terminals = sorted(ends, key=lambda place: place is None)
        self.places: list[Place | None] = [stop.work.place for stop in self.stops]
        self.places += [reload.place for reload in reloads] + [charger.place for charger in self.chargers]
        self._terminal_node = {place: len(self.places) + index for index, place in enumerate(terminals)}
        self.places += terminals

    def _describe_nodes(self, network: Network, windows: list[Window], promises_broken: bool) -> Record:
        nodes = np.zeros(len(self.places), NODE)
        nodes["closes"] = nodes["late_price"] = nodes["prize"] = inf
        nodes["partner"] = nodes["home"] = NONE
        nodes["window_count"] = 1
        nodes["key"] = np.random.default_rng(0).integers(1, 2**62, len(nodes))
        describe_stops(nodes, self.stops, windows, self.prices, promises_broken, self.problem.horizon.opens)
        orders = [stop.order for stop in self.stops]
        copy_fields(nodes[: len(orders)], orders, FROM_ORDER)
        copy_fields(nodes[len(orders) :], [_NO_ORDER], FROM_ORDER)
        nodes["special"][bound(orders, "sequence")] = True
        if bound(self.kinds, "sequence"):
            nodes["special"][: len(orders)] = True
        nodes["service"] = nodes["handling"] * self._least_service
        for reload, node in self.reload_node.items():
            nodes[node].role = RELOAD
            nodes[node].service = reload.duration
            nodes[node].special = True
        chargers = list(range(self.first_charger, self.first_charger + len(self.chargers)))
        starts = list({self._terminal_node[kind.start] for kind in self.kinds})
        ends = list({self._terminal_node[kind.end] for kind in self.kinds})
        stops = slice(len(self.stops))
        for name, table, others in (
            ("to_charger", network.distance_to, chargers + ends),
            ("from_charger", network.distance, chargers + starts),
            ("remoteness", network.distance, starts),
        ):
            nearest = table[others, stops].min(axis=0, initial=inf)
            if network.has_holes:
                nearest = by_way_of_others(nearest, table[stops, stops])
            nodes[name][stops] = np.where(nearest < inf, nearest, 0.0)
        return nodes

    def _describe_kinds(
        self, network: Network, curves: Curves, chargers: Record, overtime: bool
    ) -> tuple[Record, Record]:
        # Every van on the road is a kind of its own, and plain attributes are far quicker to set than a record's.
        rows = [SimpleNamespace(**dict.fromkeys(VEHICLE.names or (), 0)) for _ in self.kinds]
        curve_of = np.zeros((len(self.kinds), len(chargers)), np.int64)
        plain = ~chargers["restricted"] & (chargers["price"] == 0) & (chargers["stop_time"] == 0)
        for number, (kind, row) in enumerate(zip(self.kinds, rows, strict=True)):
            curve_of[number], distinct = curves.of(kind.battery)
            describe_shift(row, self.problem, kind, rates_of(self.problem, kind, self.prices), overtime and kind.out)
            distances = network.distance[self._terminal_node[kind.start], chargers["node"]].tolist()
            row.reserve_reach = reach_into_reserve(kind, zip(self.chargers, distances, strict=True))
            usable = curve_of[number] != NONE
            describe_battery(row, kind, distinct, chargers["price"][usable].tolist(), all(plain[usable].tolist()))
            describe_driving(row, kind)
            row.slowness = kind.service_factor - self._least_service
            row.kind = number
            row.pace = kind.pace * network.pace
            row.start = self._terminal_node[kind.start]
            row.end = self._terminal_node[kind.end]
            if kind.reload:
                row.reload = self.reload_node[kind.reload]
        kinds = np.array([tuple(vars(row).values()) for row in rows], VEHICLE)
        copy_fields(kinds, self.kinds, FROM_VEHICLE)
        kinds["limited"][bound(self.kinds, "distance")] = True
        return kinds, curve_of

    def limit_lateness(self, cost: float, vehicles: int) -> None:
        """Allow no more lateness than in a plan of this cost and fleet. Call before making engines.

        That limits each stop's lateness too, which rules out most insertions early.
        """
        further_orders = int(self.data.nodes["extra"].sum())
        further_vehicles = min(further_orders, len(self.vehicles) - vehicles)
        self.data.settings.ceiling = cost + (further_vehicles + 1) * self.prices.vehicle
        most = cost / self.prices.lateness + 1e-6
        nodes = self.data.nodes
        promised = nodes["promised"]
        last_windows = self.data.windows[(nodes["first_window"] + nodes["window_count"] - 1)[promised]]
        nodes["closes"][promised] = last_windows["closes"] + most
        vans = self.data.vehicles
        vans["closes"] = np.minimum(vans["closes"], vans["due"] + most)

    def longest_route(self) -> int:
        """A bound on the visits in one route."""
        vehicles = self.data.vehicles
        stops = len(self.stops)
        shift = (vehicles["closes"] - vehicles["opens"]).max(initial=0.0)
        fitting = int(np.searchsorted(np.cumsum(np.sort(self.data.nodes["service"][:stops])), shift, side="right"))
        return (min(stops, fitting) + 1) * (2 if self.reload_node else 1)


def _padded(loads: Sequence[Load], dimensions: int, filler: float) -> Record:
    return np.array([(*load, *[filler] * dimensions)[:dimensions] for load in loads]).reshape(len(loads), dimensions)
