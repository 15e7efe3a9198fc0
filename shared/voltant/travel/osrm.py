"""Travel on real roads, from an OSRM server."""

import threading
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from math import inf, isnan
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from voltant.errors import InputWarning
from voltant.model.problem import Place
from voltant.travel.direct import Matrix, StraightTravel
from voltant.travel.known_legs import KnownLegs, Rectangle, Rows
from voltant.travel.osrm_cache import RoadCache
from voltant.travel.osrm_client import Block, OsrmClient, Point, RoadsUnavailable, point_of
from voltant.travel.roads import Shape

Speed = Annotated[float, Meta(ge=1, le=300)]
Detour = Annotated[float, Meta(ge=1, le=10)]
Url = Annotated[str, Meta(pattern=r"^https?://[^\s?#\[\]]*(\[[0-9a-fA-F:]+\])?[^\s?#\[\]]+$")]
_RETRY_SECONDS = 1.0
_MAX_SHAPES = 4_000


class RoadSettings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    max_gap_m: Annotated[float, Meta(gt=0)] = 1_000.0  # a point farther than this from any road cannot be reached
    timeout_s: Annotated[float, Meta(gt=0, le=600)] = 20.0
    cache: str | None = None  # a folder; None: the user's cache folder
    cache_days: Annotated[float, Meta(ge=0, le=36_500)] = 30.0
    speed_kmh: Speed = 30.0  # this and `detour` are for estimates
    detour: Detour = 1.3


class OsrmSettings(RoadSettings, frozen=True, tag="osrm"):
    url: Url


class OsrmTravel:
    """Looks in memory, then on disk, then asks the server. What cannot be had at once is estimated. Thread-safe."""

    def __init__(self, settings: RoadSettings, client: OsrmClient | None = None) -> None:
        """Without a `client`, the settings name the server."""
        if client is None:
            assert isinstance(settings, OsrmSettings)
            client = OsrmClient(settings.url, settings.timeout_s)
        self.settings = settings
        self._estimate = StraightTravel(settings.speed_kmh, settings.detour)
        self._client = client
        self._cache = RoadCache(self._client.name, settings.cache, settings.cache_days)
        self._known = KnownLegs()
        self._lock = threading.RLock()
        self._may_wait = True
        self._in_debt = False  # some estimates have yet to be replaced
        self._worker: threading.Thread | None = None
        self._fetched: deque[Block] = deque()
        self._shapes: dict[tuple[Point, Point], Shape] = {}
        self._wanted_shapes: dict[tuple[Point, Point], None] = {}

    def leg(self, origin: Place, destination: Place) -> tuple[float, float]:
        with self._lock:
            known, points = self._known, (point_of(origin), point_of(destination))
            if points[0] == points[1]:
                return 0.0, 0.0
            rows = known.rows(points)
            cell = rows[0], rows[1]
            if isnan(known.seconds[cell]) and not known.owed[cell]:
                self._look_up(rows[:1], rows[1:])
            if isnan(known.seconds[cell]):
                return self._estimate.leg(origin, destination)
            if self._off_road(points[0]) or self._off_road(points[1]):
                return inf, inf
            return float(known.seconds[cell]) / 3600, float(known.metres[cell]) / 1000

    def table(self, places: Sequence[Place]) -> tuple[Matrix, Matrix]:
        with self._lock:
            points = [point_of(place) for place in places]
            rows = self._known.rows(points)
            self._look_up(np.unique(rows), np.unique(rows))
            cells = np.ix_(rows, rows)
            hours, km = self._known.seconds[cells] / 3600, self._known.metres[cells] / 1000
            unknown = np.isnan(hours)
            if (off_road := np.array([self._off_road(point) for point in points], bool)).any():
                cut = (off_road[:, None] | off_road) & (rows[:, None] != rows)
                hours[cut] = km[cut] = inf
        if unknown.any():
            for table, guess in zip((hours, km), self._estimate.table(places), strict=True):
                table[unknown] = guess[unknown]
        return hours, km

    def fetch(self, places: Sequence[Place]) -> dict[Place, float]:
        """Get every leg between the places, or raise RoadsUnavailable. Return those too far from a road, in metres."""
        with self._lock:
            rows = np.unique(self._known.rows([point_of(place) for place in places]))
            self._read_cache(rows, rows)
            for block in self._download(self._known.cover(rows, rows, self._known.untouched(rows, rows))):
                self._known.adopt(block, settle=False)
            return {place: self._known.gaps[point_of(place)] for place in places if self._off_road(point_of(place))}

    def is_estimate(self, origin: Place, destination: Place) -> bool:
        with self._lock:
            self.leg(origin, destination)
            rows = self._known.rows([point_of(origin), point_of(destination)])
            return isnan(self._known.seconds[rows[0], rows[1]])

    def shape(self, origin: Place, destination: Place) -> Shape | None:
        ends = point_of(origin), point_of(destination)
        with self._lock:
            if ends[0] == ends[1] or ends in self._shapes:
                return self._shapes.get(ends)
            if (shape := self._cache.shape(*ends)) is not None:
                return self._remember(ends, shape)
            if self._may_wait:
                try:
                    return self._download_shape(ends)
                except RoadsUnavailable as error:
                    self._give_up_waiting(error)
            if len(self._wanted_shapes) < _MAX_SHAPES:
                self._wanted_shapes[ends] = None
            self._start_worker()
            return None

    def fetch_in_background(self) -> None:
        self._may_wait = False

    def refresh(self) -> bool:
        with self._lock:
            changed = self._in_debt and self._settle_from_cache()
            if self._worker and self._worker.is_alive():
                return changed  # adopting a row without its column would cost the caller a second re-plan
            while self._fetched:
                changed |= self._known.adopt(self._fetched.popleft(), settle=True)
            self._known.forget_old()
            self._start_worker()
            return changed

    def _off_road(self, point: Point) -> bool:
        """OSRM answers for any point on Earth by moving it to the nearest road, however far that is."""
        return self._known.gaps.get(point, 0.0) > self.settings.max_gap_m

    def _look_up(self, rows: Rows, columns: Rows) -> None:
        known = self._known
        if not self._read_cache(rows, columns):
            return
        if self._may_wait:
            try:
                for block in self._download(known.cover(rows, columns, known.untouched(rows, columns))):
                    known.adopt(block, settle=False)
            except RoadsUnavailable as error:
                self._give_up_waiting(error)
        if (unknown := known.untouched(rows, columns)).any():
            known.owed[np.ix_(rows, columns)] |= unknown
            self._in_debt = True
            self._start_worker()

    def _read_cache(self, rows: Rows, columns: Rows) -> bool:
        """Return whether any cell is still to be found."""
        known = self._known
        for sources, targets in known.cover(rows, columns, known.untouched(rows, columns)):
            self._read_gaps(targets)
            # Every point on disk has a gap, so for new targets there is no need to read every source's row.
            for block in self._cache.blocks(sources if any(point in known.gaps for point in targets) else []):
                known.adopt(block, settle=False)
        return bool(known.untouched(rows, columns).any())

    def _settle_from_cache(self) -> bool:
        """A process that checks another's plan must know, at once, the roads that the plan was made with."""
        changed = False
        if self._cache.written_by_others():
            for sources, targets in self._known.debts():
                self._read_gaps(targets)
                for block in self._cache.blocks(sources):
                    changed |= self._known.adopt(block, settle=True)
        return changed

    def _read_gaps(self, points: Iterable[Point]) -> None:
        for point in points:
            if point not in self._known.gaps and (gap := self._cache.gap(point)) is not None:
                self._known.gaps[point] = gap

    def _download(self, rectangles: Iterable[Rectangle]) -> Iterator[Block]:
        for sources, targets in list(rectangles):
            for block in self._client.blocks(sources, targets):
                self._cache.save(block)
                yield block

    def _download_shape(self, ends: tuple[Point, Point]) -> Shape:
        shape = self._client.shape(*ends)
        self._cache.save_shape(*ends, shape)
        return self._remember(ends, shape)

    def _remember(self, ends: tuple[Point, Point], shape: Shape) -> Shape:
        with self._lock:
            if len(self._shapes) >= _MAX_SHAPES:
                del self._shapes[next(iter(self._shapes))]
            self._shapes[ends] = shape
            self._wanted_shapes.pop(ends, None)
        return shape

    def _give_up_waiting(self, error: RoadsUnavailable) -> None:
        self._may_wait = False
        warnings.warn(f"{error}; legs not yet known are estimated in a straight line", InputWarning, stacklevel=2)

    def _start_worker(self) -> None:
        if self._fetched or (self._worker and self._worker.is_alive()):
            return
        debts = self._known.debts() if self._in_debt else []
        self._in_debt = bool(debts)
        if debts or self._wanted_shapes:
            self._worker = threading.Thread(target=self._work, args=(debts,), name="roads", daemon=True)
            self._worker.start()

    def _work(self, debts: list[Rectangle]) -> None:
        try:
            for block in self._download(debts):
                self._fetched.append(block)
            while not debts and (ends := self._next_shape()):
                self._download_shape(ends)
        except RoadsUnavailable:
            time.sleep(_RETRY_SECONDS)  # the next refresh starts another try

    def _next_shape(self) -> tuple[Point, Point] | None:
        """Legs come before shapes, since plans depend on them."""
        with self._lock:
            return None if self._in_debt else next(iter(self._wanted_shapes), None)
