"""From clients' messages about plugs and prices to events."""

from voltant.dispatch.events import PlugReported, PricesChanged
from voltant.errors import InputError
from voltant.formats.entsoe import read_entsoe
from voltant.formats.grid_tables import tariffs_from_rows
from voltant.formats.plan_json import time_in
from voltant.model.problem import Problem, Tariff
from voltant.night.stays import Plug
from voltant.wire.inbound import PlugReport, Prices


def night_event(message: PlugReport | Prices, problem: Problem, now: float) -> PlugReported | PricesChanged:
    if problem.calendar is None:
        raise InputError("a benchmark file has no night")
    if isinstance(message, PlugReport):
        return _plug_reported(message, problem, now)
    if message.entsoe is not None:
        return PricesChanged((Tariff(message.site or "", dated=read_entsoe("entsoe", message.entsoe)),))
    site = {"site": message.site} if message.site else {}
    return PricesChanged(tariffs_from_rows(problem, [site | row for row in message.rows]))


def _plug_reported(message: PlugReport, problem: Problem, now: float) -> PlugReported:
    try:
        time = now if message.time is None else min(now, time_in(problem, message.time))
    except InputError as error:
        raise InputError(f"time: {error}") from None
    soc = None if message.soc_pct is None else message.soc_pct / 100
    plug = Plug(message.id, message.plug)
    return PlugReported(plug, time, message.status, message.vehicle, message.kw, message.meter_kwh, soc)
