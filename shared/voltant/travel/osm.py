"""Travel on the roads of an OpenStreetMap file."""

from functools import cached_property
from pathlib import Path

from voltant.errors import InputError
from voltant.streets.engine import RoadEngine, load_engine
from voltant.streets.extract import Extract
from voltant.travel.osrm import OsrmTravel, RoadSettings
from voltant.travel.osrm_client import OsrmClient, RoadsUnavailable


class OsmSettings(RoadSettings, frozen=True, tag="osm"):
    file: str


class OsmTravel(OsrmTravel):
    """Like a server's roads, with the same cache and estimates. The server is started when it is first needed."""

    def __init__(self, settings: OsmSettings, extract: Extract) -> None:
        self.extract = extract
        self._client_of_map = _MapClient(extract, settings.timeout_s)
        super().__init__(settings, self._client_of_map)

    def prepare(self) -> None:
        """Make whatever the cache lacks of the map. Raises InputError."""
        load_engine()  # its absence should not come to light only after minutes of reading
        self.extract.open_database().close()
        self._client_of_map.network()


class _MapClient(OsrmClient):
    def __init__(self, extract: Extract, timeout: float) -> None:
        super().__init__("http://127.0.0.1", timeout)
        self.name = f"127.0.0.1 (for the map {extract.digest})"
        self._extract = extract
        self._network: Path | None = None

    def network(self) -> Path:
        if self._network is None or not self._network.exists():
            self._network = self._extract.roads(self._engine)
        return self._network

    @cached_property
    def _engine(self) -> RoadEngine:
        return load_engine()

    def _server_url(self) -> str:
        try:
            return self._engine.serve(self.network())
        except (InputError, OSError) as error:
            raise RoadsUnavailable(str(error)) from None
