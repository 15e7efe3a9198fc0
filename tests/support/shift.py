"""A simulated day, as the drivers' streams tell it."""

import asyncio
from collections import defaultdict
from random import Random
from unittest.mock import patch

import msgspec

import voltant
from voltant.dispatch.output.messages import FleetWriter, plan_message
from voltant.simulation.day import Exchange
from voltant.wire.outbound import SearchProgress
from voltant_services.web.van_day import VanDays, news
from voltant_services.web.van_events import HEARTBEAT_SECONDS, compressed, van_event

SHIFT_HOURS = 10
_NOISE = {"speed": 0.2, "long_stops": 0.1, "failed_stops": 0.03, "trackers": "mixed"}


def rounds(vans, stops):
    """That many stops for each van, with customers. A fifth of them come in during the morning."""
    random = Random(0)

    def words(count):
        return " ".join("".join(random.choices("aeioubdfgklmnprst", k=7)).title() for _ in range(count))

    def order(number):
        place = {"lat": round(random.uniform(48.55, 48.61), 5), "lon": round(random.uniform(7.70, 7.80), 5)}
        who = {"name": words(2), "address": words(4), "phone": str(random.randrange(10**9, 10**10)), "notes": words(6)}
        known_at = f"{random.randint(8, 11)}:{random.randrange(60):02}" if number % 5 == 0 else None
        van = f"van-{number % vans}"
        job = {"kind": "pickup", "latest": "18:00", "service_min": 2, "known_at": known_at, "vehicle": van}
        return {"id": f"order-{number}"} | job | place | who

    van = {"lat": 48.58, "lon": 7.75, "shift_start": "08:00", "shift_end": "18:00", "soc_pct": 100}
    return voltant.build(
        date="2026-06-01",
        timezone="Europe/Paris",
        orders=[order(number) for number in range(vans * stops)],
        vehicles=[van | {"id": f"van-{number}", "battery_kwh": 80, "kwh_per_100km": 20} for number in range(vans)],
        travel={"kind": "straight"},
    )


def streams(problem, iterations):
    """For each van the data of its events, heartbeats included, and the parts as they were at the end."""
    writer, step = FleetWriter(problem), Exchange.step
    events, sent, sent_at = defaultdict(list), defaultdict(dict), {}

    def step_and_look(exchange, now):
        step(exchange, now)
        fleet = msgspec.to_builtins(writer.write(exchange._dispatcher.view(now), 1 / 3600, SearchProgress()))
        days = VanDays(fleet, plan_message(problem, exchange.latest, 0, 0))
        clock = {"now": fleet["now"], "speed": 1.0}
        for van in problem.vehicle_by_id:
            while (now - sent_at.setdefault(van, now)) * 3600 > HEARTBEAT_SECONDS:
                sent_at[van] += HEARTBEAT_SECONDS / 3600
                events[van].append(clock | {"now": problem.calendar.moment(sent_at[van]).isoformat()})
            parts = days.parts(van)
            if changed := news(sent[van], parts):
                events[van].append(changed | clock)
                sent[van], sent_at[van] = parts, now

    with patch.object(Exchange, "step", step_and_look):
        voltant.simulate(problem, iterations_per_tick=iterations, threads=1, noise=_NOISE, dispatch={"ticks": 24})
    return events, sent


def packets(events):
    """As the server compresses them."""

    async def source():
        for event in events:
            yield van_event(event)

    async def gather():
        return [packet async for packet in compressed(source())]

    return asyncio.run(gather())
