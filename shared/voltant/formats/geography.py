"""Points that are probably not where they were meant to be."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from statistics import median_low

from voltant.model.problem import Place
from voltant.travel.direct import great_circle_km

_NEAR_KM, _ALWAYS_FAR_KM = 50.0, 500.0
_MAX_ANCHORS = 50


class Region:
    """Where the work is, as told by places that are taken to be right."""

    def __init__(self, anchors: Iterable[Place]) -> None:
        coarse = list({(round(place.x, 1), round(place.y, 1)): place for place in anchors}.values())
        self.anchors = coarse[:: len(coarse) // _MAX_ANCHORS + 1]

    def reach(self, place: Place) -> float:
        """Km to the nearest anchor."""
        return min((great_circle_km(place, anchor) for anchor in self.anchors), default=0.0)

    def swapped(self, place: Place) -> str | None:
        """The evidence that latitude and longitude are the wrong way round, if there is any."""
        if (reach := self.reach(place)) < 3 * _NEAR_KM or abs(place.x) > 90:
            return None
        if (turned := self.reach(Place(place.y, place.x))) > min(reach / 8, _ALWAYS_FAR_KM):
            return None
        return (
            f"latitude and longitude look swapped: {place.y:g}, {place.x:g} is {reach:,.0f} km from the other "
            f"places, and {place.x:g}, {place.y:g} is {turned:,.0f} km"
        )

    def far_limit(self, places: Sequence[Place]) -> float:
        """The reach beyond which one of these places stands apart from the rest."""
        usual = median_low([self.reach(place) for place in places[:: len(places) // 500 + 1]] or [0.0])
        return min(_ALWAYS_FAR_KM, max(_NEAR_KM, 6 * usual))


def swapped_for_zone(place: Place, timezone: str) -> bool:
    """Catches tables that are all swapped alike: the point is far from its time zone's city, and its mirror is not."""
    if (city := _cities().get(timezone)) is None or abs(place.x) > 90:
        return False
    away = great_circle_km(city, place)
    return away > 2_000 and great_circle_km(city, Place(place.y, place.x)) < min(away / 2, 2_000)


def nearest_zone(place: Place) -> str:
    """The time zone whose city is nearest, which near a border may be the neighbour's."""
    cities = _cities()
    return min(cities, key=lambda zone: great_circle_km(place, cities[zone]))


@cache
def _cities() -> dict[str, Place]:
    """Where the city is that each time zone is named after."""

    def degrees(text: str) -> float:
        return float(text[0] + "1") * (int(text[1:-2]) + int(text[-2:]) / 60)

    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    found = re.findall(r"\t([+-]\d{4})\d*([+-]\d{5})\d*\t(\S+)", table)
    return {zone: Place(degrees(lon), degrees(lat)) for lat, lon, zone in found}
