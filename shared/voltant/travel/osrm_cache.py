"""A server's answers on disk, shared by all processes and runs."""

import hashlib
import os
import sqlite3
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from voltant.errors import InputWarning
from voltant.travel.osrm_client import Block, Point
from voltant.travel.roads import Shape

_FORMAT = 1
_SCHEMA = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = OFF;
CREATE TABLE IF NOT EXISTS legs (source INTEGER, gap REAL, cells BLOB, fetched REAL DEFAULT (julianday()));
CREATE INDEX IF NOT EXISTS legs_by_source ON legs (source);
CREATE TABLE IF NOT EXISTS shapes (
    source INTEGER, target INTEGER, line BLOB, fetched REAL DEFAULT (julianday()), PRIMARY KEY (source, target));
"""
_CELL = np.dtype([("target", "<i8"), ("seconds", "<f8"), ("metres", "<f8")])
_GAP = "SELECT gap FROM legs WHERE source = ? LIMIT 1"


def cache_home() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "voltant"


class RoadCache:
    """A cache that cannot be used costs one warning and more requests, never the plan."""

    def __init__(self, server: str, folder: str | None, keep_days: float) -> None:
        digest = hashlib.sha256(server.encode()).hexdigest()[:16]
        self.path = Path(folder or cache_home()) / f"roads-v{_FORMAT}-{digest}.sqlite"
        self._keep_days = keep_days
        self._lock = threading.Lock()
        self._database: sqlite3.Connection | None = None
        self._broken = False
        self._seen: list[Any] = []

    def blocks(self, sources: Iterable[Point]) -> Iterator[Block]:
        """All that is known of the legs from each source, with the gaps of the sources only."""
        for source in sources:
            if rows := self._run("SELECT gap, cells FROM legs WHERE source = ?", [(source,)]):
                cells = np.frombuffer(b"".join(row[1] for row in rows), _CELL)
                targets = cells["target"].tolist()
                yield Block([source], targets, cells["seconds"][None], cells["metres"][None], {source: rows[0][0]})

    def gap(self, point: Point) -> float | None:
        return next((row[0] for row in self._run(_GAP, [(point,)])), None)

    def written_by_others(self) -> bool:
        """Since this was last asked."""
        seen, self._seen = self._seen, self._run("PRAGMA data_version", [()])
        return seen != self._seen

    def save(self, block: Block) -> None:
        cells = np.empty(block.seconds.shape, _CELL)
        cells["target"], cells["seconds"], cells["metres"] = block.targets, block.seconds, block.metres
        rows = [(source, block.gaps[source], row.tobytes()) for source, row in zip(block.sources, cells, strict=True)]
        # A point that has only been a target gets a row without cells, to keep its gap.
        rows += [
            (point, block.gaps[point], b"") for point in {*block.targets} - {*block.sources} if self.gap(point) is None
        ]
        self._run("INSERT INTO legs (source, gap, cells) VALUES (?, ?, ?)", rows)

    def shape(self, source: Point, target: Point) -> Shape | None:
        rows = self._run("SELECT line FROM shapes WHERE source = ? AND target = ?", [(source, target)])
        return [(x, y) for x, y in np.frombuffer(rows[0][0], "<f8").reshape(-1, 2).tolist()] if rows else None

    def save_shape(self, source: Point, target: Point, shape: Shape) -> None:
        row = source, target, np.array(shape, "<f8").tobytes()
        self._run("INSERT OR REPLACE INTO shapes (source, target, line) VALUES (?, ?, ?)", [row])

    def _run(self, statement: str, parameters: Sequence[tuple[object, ...]]) -> list[Any]:
        with self._lock:
            if self._broken:
                return []
            try:
                with self._database or self._open() as database:
                    return [row for values in parameters for row in database.execute(statement, values)]
            except (sqlite3.Error, OSError) as error:
                self._broken = True
                warnings.warn(f"{self.path}: going on without the road cache: {error}", InputWarning, stacklevel=2)
                return []

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.touch(mode=0o600)  # it tells where the customers are
        self._database = sqlite3.connect(self.path, timeout=5.0, check_same_thread=False)
        self._database.executescript(_SCHEMA)
        with self._database:
            for table in ("legs", "shapes"):
                self._database.execute(f"DELETE FROM {table} WHERE fetched <= julianday() - ?", (self._keep_days,))
        return self._database
