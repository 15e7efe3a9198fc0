"""A plan as a notebook shows it: a map and a table of routes. It holds no script and loads nothing."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import cycle

from voltant.formats.legs import whole_legs
from voltant.model.geometry import offset
from voltant.model.plan import Plan, Route, Stop, is_visit
from voltant.model.problem import Place, Problem
from voltant.streets.extract import CREDIT
from voltant.travel.roads import road_shape

_WIDTH = 720
_MOST_HEIGHT = 480
_MARGIN = 16
_MOST_ROWS = 40
_COLOURS = ("#0072b2", "#dd9400", "#009e73", "#cc79a7", "#332288", "#3fa9e5", "#882255", "#8b8b2a", "#7a4a1e")
_ALARM = "#d11a1a"
# Each is drawn from its place.
_DOT = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0"
_SQUARE = "m-6 -6h12v12h-12z"
_DIAMOND = "m0 -7l7 7l-7 7l-7 -7z"
_CROSS = "m-5 -5l10 10m0 -10l-10 10"


def plan_html(problem: Problem, plan: Plan) -> str:
    coloured = list(zip(plan.routes, cycle(_COLOURS)))
    summary = plan.summary
    totals = f"Vehicles: {summary.vehicles}. Distance: {_distance(problem, summary.distance)}. "
    totals += f"Unserved: {summary.unserved}."
    key = "■ depot, ● stop, ◆ charging, × unserved or failed. Point at a mark for its name."
    if hasattr(problem.travel, "shape") or problem.geocoder:
        key += f" {CREDIT}"
    # Without these classes, a notebook would typeset what stands between two dollar signs in a name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(problem.name)}</b> {totals}</p>'
        f"{_map(problem, plan, coloured)}<p><small>{escape(key)}</small></p>{_table(problem, coloured)}</div>"
    )


class _Canvas:
    """Fits places into the picture, with north up and the same scale both ways."""

    def __init__(self, problem: Problem, places: Sequence[Place]) -> None:
        self._problem = problem
        self._origin = places[0]
        points = [offset(problem, self._origin, place) for place in places]
        west = min(point.real for point in points)
        north = max(point.imag for point in points)
        width = max(point.real for point in points) - west
        height = north - min(point.imag for point in points)
        self._scale = 1 / max(width / (_WIDTH - 2 * _MARGIN), height / (_MOST_HEIGHT - 2 * _MARGIN), 1e-9)
        self._top_middle = complex(west + width / 2, north)
        self.height = round(height * self._scale) + 2 * _MARGIN

    def point(self, place: Place) -> str:
        point = (offset(self._problem, self._origin, place) - self._top_middle) * self._scale
        return f"{_WIDTH / 2 + point.real:.1f} {_MARGIN - point.imag:.1f}"

    def mark(self, place: Place, shape: str, colour: str, title: str) -> str:
        paint = f'stroke="{colour}" stroke-width="2.5"' if shape == _CROSS else f'fill="{colour}" stroke="#fff"'
        return f'<path d="M{self.point(place)}{shape}" {paint}><title>{escape(title)}</title></path>'

    def line(self, places: Sequence[Place], colour: str, title: str) -> str:
        points = " ".join(map(self.point, places))
        paint = f'fill="none" stroke="{colour}" stroke-width="2" stroke-linejoin="round"'
        return f'<polyline points="{points}" {paint}><title>{escape(title)}</title></polyline>'


def _map(problem: Problem, plan: Plan, coloured: Sequence[tuple[Route, str]]) -> str:
    lines = [list(_line(problem, route)) for route in plan.routes]
    known = problem.order_by_id
    unserved = [(entry, known[entry.id].place) for entry in plan.unserved if entry.id in known]
    places = [*(place for line in lines for place in line), *(place for _, place in unserved)]
    if not places:
        return ""
    canvas = _Canvas(problem, places)
    parts = [canvas.line(line, colour, route.vehicle) for line, (route, colour) in zip(lines, coloured, strict=True)]
    depots = {}
    for route, colour in coloured:
        for stop in route.stops:
            if stop.failed:
                parts.append(canvas.mark(stop.place, _CROSS, _ALARM, f"{_title(problem, route, stop)}, failed"))
            elif is_visit(stop):
                parts.append(canvas.mark(stop.place, _DOT, colour, _title(problem, route, stop)))
            elif stop.kind == "charger":
                parts.append(canvas.mark(stop.place, _DIAMOND, colour, _title(problem, route, stop)))
            elif stop.kind in ("start", "reload") or (stop.kind == "end" and stop.distance):
                depots[stop.place] = stop.id
    parts += [canvas.mark(place, _SQUARE, "#222", name) for place, name in depots.items()]
    parts += [canvas.mark(place, _CROSS, _ALARM, f"{entry.id}: unserved ({entry.reason})") for entry, place in unserved]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="Map of the routes" width="{_WIDTH}" '
        f'viewBox="0 0 {_WIDTH} {canvas.height}" style="max-width:100%;height:auto;background:#f6f5f1">'
        f"{''.join(parts)}</svg>"
    )


def _line(problem: Problem, route: Route) -> Iterator[Place]:
    yield from (stop.place for stop in route.stops[:1])
    for here, there in whole_legs(route.stops):
        yield from (Place(x, y) for x, y in road_shape(problem.travel, here, there)[1:-1])
        yield there


def _title(problem: Problem, route: Route, stop: Stop) -> str:
    return f"{stop.id}: {route.vehicle} {_time(problem, stop.start)}".strip()


def _table(problem: Problem, coloured: Sequence[tuple[Route, str]]) -> str:
    rows = []
    for route, colour in coloured[:_MOST_ROWS]:
        leaves = next((stop.depart for stop in route.stops), None)
        ends = next((stop.arrive for stop in reversed(route.stops)), None)
        cells = (
            f'<span style="color:{colour}">●</span> {escape(route.vehicle)}',
            sum(map(is_visit, route.stops)),
            _time(problem, leaves),
            _time(problem, ends),
            _distance(problem, route.distance),
        )
        rows.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    if len(coloured) > _MOST_ROWS:
        rows.append(f'<tr><td colspan="5">and {len(coloured) - _MOST_ROWS:,} more</td></tr>')
    header = "".join(f"<th>{name}</th>" for name in ("vehicle", "stops", "leaves", "ends", "distance"))
    return f"<table><thead><tr>{header}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def _time(problem: Problem, at: float | None) -> str:
    return "" if at is None else problem.show_time(at)


def _distance(problem: Problem, distance: float) -> str:
    return f"{distance:,.1f} km" if problem.calendar else f"{distance:,.2f}"
