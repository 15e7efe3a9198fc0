"""The legs between a growing set of points, as far as they are known."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from voltant.travel.osrm_client import Block, Point

Rows = NDArray[np.intp]
Rectangle = tuple[list[Point], list[Point]]
_SPARE_POINTS = 500


class KnownLegs:
    def __init__(self) -> None:
        self.index: dict[Point, int] = {}
        self.gaps: dict[Point, float] = {}
        self.seconds, self.metres = np.empty((0, 0)), np.empty((0, 0))  # NaN: not known
        self.owed = np.empty((0, 0), bool)  # an estimate was handed out
        self._last_used: dict[Point, None] = {}  # oldest first
        self._most_at_once = 0

    def rows(self, points: Sequence[Point]) -> Rows:
        """Each point's row, after making room for those that are new."""
        for point in points:
            self._last_used.pop(point, None)
            self._last_used[point] = None
            self.index.setdefault(point, len(self.index))
        self._most_at_once = max(self._most_at_once, len(points))
        if len(self.index) > len(self.seconds):
            self._keep(np.arange(len(self.seconds)), len(self.index) + max(64, len(self.index) // 8))
        return np.array([self.index[point] for point in points], np.intp)

    def adopt(self, block: Block, settle: bool) -> bool:
        """Fill unknown cells, the estimated ones only if `settle`. Return whether there were any of those."""
        rows, columns = (np.array([self.index.get(point, -1) for point in side], np.intp) for side in block[:2])
        ours, theirs = np.ix_(rows[rows >= 0], columns[columns >= 0]), np.ix_(rows >= 0, columns >= 0)
        owed = self.owed[ours]
        fill = np.isnan(self.seconds[ours]) & (settle | ~owed)
        for table, fetched in ((self.seconds, block.seconds), (self.metres, block.metres)):
            table[ours] = np.where(fill, fetched[theirs], table[ours])
        self.owed[ours] = owed & ~fill
        self.gaps |= {point: gap for point, gap in block.gaps.items() if point in self.index and point not in self.gaps}
        return bool((owed & fill).any())

    def untouched(self, rows: Rows, columns: Rows) -> NDArray[np.bool_]:
        cells = np.ix_(rows, columns)
        untouched: NDArray[np.bool_] = np.isnan(self.seconds[cells]) & ~self.owed[cells]
        return untouched

    def cover(self, rows: Rows, columns: Rows, wanted: NDArray[np.bool_]) -> Iterator[Rectangle]:
        """Two rectangles that hold the wanted cells: the rows of new points, and then their columns."""
        points = np.array(list(self.index), np.int64)
        dense = 2 * wanted.sum(axis=1) > wanted.any(axis=0).sum()
        for part in (dense, ~dense & wanted.any(axis=1)):
            if part.any():
                yield points[rows[part]].tolist(), points[columns[wanted[part].any(axis=0)]].tolist()

    def debts(self) -> list[Rectangle]:
        everything = np.arange(len(self.owed))
        return list(self.cover(everything, everything, self.owed))

    def forget_old(self) -> None:
        """Past positions of vans and finished orders would otherwise pile up for as long as the service runs."""
        keep = self._most_at_once + _SPARE_POINTS
        if len(self.index) > keep + _SPARE_POINTS:
            points = list(self._last_used)[-keep:]
            self._keep(np.array([self.index[point] for point in points], np.intp), keep)
            self.index, self._last_used = {point: row for row, point in enumerate(points)}, dict.fromkeys(points)
            self.gaps = {point: gap for point, gap in self.gaps.items() if point in self.index}

    def _keep(self, rows: Rows, size: int) -> None:
        seconds, metres, owed = (
            np.full((size, size), np.nan),
            np.full((size, size), np.nan),
            np.zeros((size, size), bool),
        )
        for new, old in ((seconds, self.seconds), (metres, self.metres), (owed, self.owed)):
            new[: len(rows), : len(rows)] = old[np.ix_(rows, rows)]
        np.fill_diagonal(seconds, 0.0)
        np.fill_diagonal(metres, 0.0)
        self.seconds, self.metres, self.owed = seconds, metres, owed
