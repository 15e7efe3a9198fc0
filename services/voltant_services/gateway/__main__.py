import asyncio
import threading
import time
from contextlib import AsyncExitStack
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

import zmq

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import Packet
from voltant_services.gateway.intake import Intake
from voltant_services.gateway.mqtt import MqttLink
from voltant_services.gateway.polling.poller import CURSOR_SECONDS, PolledLink
from voltant_services.gateway.pushes import Pushes
from voltant_services.gateway.zeromq import ZeroMqLink
from voltant_services.runtime.process import Process, run_process
from voltant_services.web.caller import REPLIES, Caller
from voltant_services.web.listener import guarded, listening

if TYPE_CHECKING:
    from voltant_services.gateway.ocpp.server import CentralSystem

_CONNECTING_SECONDS = 2.0
_PACKETS_IN_HAND = 64  # for each source; the rest wait in its broker


async def serve(process: Process) -> None:
    settings = process.settings.gateway
    _check_devices(process)
    caller, central = _connect(process)
    intake = Intake(process, caller)
    links = {name: _link(process, intake, name) for name, source in settings.sources.items() if source.url}
    async with AsyncExitStack() as stack:
        polling = [asyncio.create_task(link.run()) for link in links.values() if isinstance(link, PolledLink)]
        for link in links.values():
            if not isinstance(link, PolledLink):
                stack.callback(link.close)  # or an MQTT broker logs a fault
        endpoints = {}
        if len(links) < len(settings.sources):
            app = guarded(process, Pushes(intake), lambda request: "telemetry", "default-src 'none'")
            listener = listening(process, "gateway", settings.host, settings.port, app)
            endpoints["gateway"] = await stack.enter_async_context(listener)
        if central:
            endpoints["ocpp"] = await stack.enter_async_context(central.listening())
            polling.append(asyncio.create_task(central.run()))
        # A source that is down must not keep the day from starting, nor one that is connecting raise an alarm.
        deadline = time.monotonic() + _CONNECTING_SECONDS
        while time.monotonic() < deadline and not all(link.connected for link in links.values()):
            await asyncio.sleep(0.02)
        process.ready(**endpoints)
        while process.running():
            for task in polling:
                if task.done():
                    task.result()  # only a bug ends one, and that should restart the process
            intake.release(time.time())
            process.gauges |= {f"{name}.connected": float(link.connected) for name, link in links.items()}
            apart = [name for name, link in links.items() if not link.connected]
            process.trouble = f"not connected to {', '.join(apart)}" if apart else None
            if central:
                process.trouble = process.trouble or central.trouble
            await asyncio.sleep(0.2)


def _connect(process: Process) -> tuple[Caller, "CentralSystem | None"]:
    """The OCPP endpoint is there only if some station has a password."""
    if not process.settings.gateway.ocpp.stations:
        return Caller(process.connect(REPLIES)), None
    try:
        from voltant_services.gateway.ocpp.hearing import TOPICS, Hearing
        from voltant_services.gateway.ocpp.server import CentralSystem
    except ModuleNotFoundError as error:
        raise InputError(f'gateway.ocpp needs {error.name}: install Voltant with the extra "[ocpp]"') from None
    hearing = Hearing(process)
    caller = Caller(process.connect([*REPLIES, *TOPICS]), hearing.hear)
    return caller, CentralSystem(process, caller, hearing)


def _check_devices(process: Process) -> None:
    """Only a warning, since a vehicle may join during the day."""
    today = process.today()
    stations = process.settings.gateway.ocpp.stations
    if unknown := sorted({one.charger or name for name, one in stations.items()} - set(today.charger_by_id)):
        process.log.warning("not_in_the_input", source="ocpp", ids=unknown)
    for name, source in process.settings.gateway.sources.items():
        known = today.charger_by_id if source.kind == "ocpi" else today.vehicle_by_id
        if unknown := sorted(set(source.devices.values()) - set(known)):
            process.log.warning("not_in_the_input", source=name, ids=unknown)


def _link(process: Process, intake: Intake, name: str) -> MqttLink | ZeroMqLink | PolledLink:
    loop, room = asyncio.get_running_loop(), threading.Semaphore(_PACKETS_IN_HAND)

    def take(packet: Packet) -> None:
        room.release()
        intake.take(name, packet)

    def deliver(packet: Packet) -> None:
        room.acquire()
        if not loop.is_closed():
            loop.call_soon_threadsafe(take, packet)

    adapter, log = intake.adapters[name], process.log.bind(source=name)
    source = adapter.source
    try:
        if source.transport == "polling":
            reach = timedelta(minutes=min(process.settings.gateway.max_age_minutes, CURSOR_SECONDS / 60))
            return PolledLink(
                source, process.folder.path / "cursors" / name, reach, partial(intake.take_page, name), log
            )
        if source.transport == "mqtt":
            return MqttLink(source, source.topic or adapter.default_topic, deliver, log)
        return ZeroMqLink(source, deliver, log)
    except (OSError, ValueError, zmq.ZMQError) as error:
        raise InputError(f"gateway.sources.{name}: {error}") from None


if __name__ == "__main__":
    run_process("gateway", lambda process: asyncio.run(serve(process)))
