"""Day-ahead prices in the XML of ENTSO-E's Transparency Platform."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from math import isfinite
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from voltant.errors import InputError
from voltant.formats.faults import check_count, quoted, warn

MAX_PRICES = 200_000  # over five years of quarter-hours
_KWH = {"MWH": 1000.0, "KWH": 1.0}
_RESOLUTION = re.compile(r"PT([0-9]{1,4})([MH])")


class _Period(NamedTuple):
    auction: int  # Germany and Austria publish a second auction beside the coupled market's, which is 1
    step: float  # seconds
    opens: float
    closes: float
    prices: dict[float, float]  # per kWh, from that time on


def read_entsoe(where: object, text: str) -> tuple[tuple[float, float], ...]:
    """(Unix time, price per kWh), in order of time. A point that is left out repeats the one before.

    Where series overlap, the first auction counts, and of that the finer series.
    """
    root = _parse(where, text)
    periods: list[_Period] = []
    for number, series in enumerate(root.findall("{*}TimeSeries"), 1):
        try:
            periods += _periods(series)
        except InputError as error:
            raise InputError(f"{where}, TimeSeries {number}: {error}") from None
    if not periods:
        raise InputError(f"{where}: it holds no prices")
    for name in ("in_Domain.mRID", "currency_Unit.name"):
        if len(found := {_text(series, name) for series in root.findall("{*}TimeSeries")} - {""}) > 1:
            raise InputError(f"{where}: it mixes {' and '.join(map(quoted, sorted(found)[:2]))} as {name}; keep one")
    check_count(where, "prices", sum(len(period.prices) for period in periods), MAX_PRICES)
    return _laid_over(where, periods)


def _parse(where: object, text: str) -> Element:
    try:
        root: Element = ElementTree.fromstring(text.strip())
    except (ParseError, DefusedXmlException, ValueError) as error:
        raise InputError(f"{where}: this is not sound XML: {error}") from None
    kind = root.tag.rpartition("}")[2]
    if kind == "Acknowledgement_MarketDocument":
        reason = " ".join(_text(root, "Reason/{*}text").split())[:200]
        raise InputError(f"{where}: ENTSO-E sent no prices, and said {reason!r}")
    if kind != "Publication_MarketDocument":
        raise InputError(f"{where}: expected ENTSO-E's Publication_MarketDocument, not {quoted(kind)}")
    return root


def _text(element: Element, name: str) -> str:
    return (element.findtext("{*}" + name) or "").strip()


def _periods(series: Element) -> Iterator[_Period]:
    if _text(series, "contract_MarketAgreement.type") not in ("", "A01"):
        return  # an intraday auction
    unit = _text(series, "price_Measure_Unit.name").upper() or "MWH"
    if unit not in _KWH:
        raise InputError(f"{quoted(unit)} is not MWH or KWH")
    auction = _number(_text(series, "classificationSequence_AttributeInstanceComponent.position") or "1", "a sequence")
    for period in series.findall("{*}Period"):
        opens = _moment(_text(period, "timeInterval/{*}start"))
        closes = _moment(_text(period, "timeInterval/{*}end"))
        step = _seconds(_text(period, "resolution"))
        prices = {}
        for point in period.findall("{*}Point"):
            position = _number(_text(point, "position"), "a position")
            at = opens + (position - 1) * step
            if not position.is_integer() or not opens <= at < closes:
                raise InputError(f"position {position:g} is not within its period")
            prices[at] = _number(_text(point, "price.amount"), f"a price, at position {position:g}") / _KWH[unit]
        if prices:
            # Stating the last step's price tells how far the series reaches.
            prices.setdefault(max(max(prices), closes - step), prices[max(prices)])
            prices.setdefault(max(min(prices), closes - 2 * step), _price_at(prices, closes - 2 * step))
            yield _Period(int(auction), step, min(prices), closes, prices)


def _price_at(prices: dict[float, float], at: float) -> float:
    return prices[max((since for since in prices if since <= at), default=min(prices))]


def _number(text: str, what: str) -> float:
    try:
        number = float(text)
    except ValueError:
        raise InputError(f"{quoted(text)} is not {what}") from None
    if not isfinite(number) or abs(number) > 1e9:
        raise InputError(f"{quoted(text)} is not {what}")
    return number


def _moment(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if moment.tzinfo is None or not 1970 < moment.year < 3000:
        raise InputError(f"{quoted(text)} is not a time such as 2026-05-03T22:00Z")
    return moment.timestamp()


def _seconds(resolution: str) -> float:
    match = _RESOLUTION.fullmatch(resolution)
    if match is None or not int(match[1]):
        raise InputError(f"{quoted(resolution)} is not a resolution such as PT15M")
    return int(match[1]) * (60.0 if match[2] == "M" else 3600.0)


def _laid_over(where: object, periods: list[_Period]) -> tuple[tuple[float, float], ...]:
    """Each stretch of time gets the prices of the best period that covers it."""
    edges = sorted({edge for period in periods for edge in (period.opens, period.closes)})
    waiting = sorted(periods, key=lambda period: period.opens, reverse=True)
    covering: list[_Period] = []
    prices: dict[float, float] = {}
    gaps = []
    for opens, closes in pairwise(edges):
        while waiting and waiting[-1].opens <= opens:
            covering.append(waiting.pop())
        covering = [period for period in covering if period.closes > opens]
        if not covering:
            gaps.append(closes - opens)
            continue
        best = min(covering, key=lambda period: (period.auction, period.step))
        prices[opens] = _price_at(best.prices, opens)
        prices |= {at: price for at, price in best.prices.items() if opens <= at < closes}
    if gaps:
        warn(f"{where}: {sum(gaps) / 3600:g} hours between its series have no price, so the one before holds")
    return tuple(sorted(prices.items()))
