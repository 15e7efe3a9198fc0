"""The process that sends webhooks. It only listens to the others, so no receiver can hold up the plan."""

import asyncio
import sqlite3
import time
from typing import Any

from voltant.wire.inbound import Lookup
from voltant_services.runtime.bus import Message
from voltant_services.runtime.process import Process, run_process
from voltant_services.web.caller import LAST_WORDS_SECONDS, REPLIES, Caller
from voltant_services.webhooks.events import Watcher
from voltant_services.webhooks.outbox import Outbox
from voltant_services.webhooks.sender import Sender

_IDLE_SECONDS = 0.1
_PARTING_SECONDS = 2.0  # for what is still waiting when the run stops
_TROUBLE_SECONDS = 900.0


class Webhooks:
    def __init__(self, process: Process) -> None:
        settings = process.settings.webhooks
        self._process = process
        self._outbox = Outbox(process.folder.webhooks, settings.receivers)
        self._senders = [Sender(name, receiver, self._outbox) for name, receiver in settings.receivers.items()]
        self._watcher = Watcher(self._outbox.told, settings.settle_minutes)
        self._caller = Caller(process.connect([*REPLIES, "plan", "fleet"]), self._hear)
        self._plan: Message | None = None
        self._fleet: dict[str, Any] | None = None
        self._fault: str | None = None

    async def serve(self) -> None:
        process = self._process
        for name in self._outbox.waiting().keys() - process.settings.webhooks.receivers.keys():
            process.log.warning("webhooks_kept_for_unknown_receiver", receiver=name)
        tasks = [asyncio.create_task(work) for work in (self._close_days(), *map(self._deliver, self._senders))]
        process.ready()
        while process.running():
            for task in tasks:
                if task.done():
                    task.result()  # only a bug ends one, and that should restart the process
            self._report()
            await asyncio.sleep(0.2)
        await asyncio.sleep(LAST_WORDS_SECONDS)
        deadline = time.monotonic() + _PARTING_SECONDS
        while time.monotonic() < deadline and any(self._outbox.next_due(sender.name) for sender in self._senders):
            await asyncio.sleep(0.02)

    def _hear(self, message: Message) -> None:
        if message.topic == "plan":
            self._plan = message
        elif self._plan:
            self._fleet = fleet = message.body()
            try:
                self._outbox.add(self._watcher.look(fleet, self._plan.body()))
                self._fault = None
            except sqlite3.OperationalError as error:  # the next look finds the same news
                self._note_fault(error)

    async def _close_days(self) -> None:
        """An order may have been finished, or given up, between the last look and the turn of the day."""
        while True:
            await asyncio.sleep(1)
            try:
                for name in self._watcher.gone(self._fleet) if self._fleet else ():
                    reply = await self._caller.ask("lookup", Lookup(id=name))
                    if reply.get("ok", True):
                        self._outbox.add(self._watcher.close(name, reply))
                    elif reply.get("refusal") == "unknown":
                        self._outbox.add(self._watcher.close(name, None))
            except TimeoutError:
                self._process.warn("lookups_unanswered")
            except sqlite3.OperationalError as error:
                self._note_fault(error)

    async def _deliver(self, sender: Sender) -> None:
        while True:
            try:
                delivered = await sender.send_next()
            except sqlite3.OperationalError as error:
                self._note_fault(error)
                await asyncio.sleep(5)
                continue
            if delivered:
                self._process.counters[f"{sender.name}.delivered"] += 1
            elif delivered is False:
                self._process.warn(f"{sender.name}.not_delivered", error=sender.fault)
            await asyncio.sleep(0 if delivered else max(sender.pause, _IDLE_SECONDS))

    def _note_fault(self, error: sqlite3.Error) -> None:
        self._process.warn("writes_failed", error=str(error))
        self._fault = f"webhooks cannot be stored: {error}"

    def _report(self) -> None:
        waiting = self._outbox.waiting()
        troubles = [self._fault]
        for sender in self._senders:
            count, seconds = waiting.get(sender.name, (0, 0.0))
            self._process.gauges[f"{sender.name}.waiting"] = count
            if seconds > _TROUBLE_SECONDS and sender.fault:
                troubles.append(f"{sender.name} does not take its messages, which are kept: {sender.fault}")
        self._process.trouble = "; ".join(filter(None, troubles)) or None


async def serve(process: Process) -> None:
    await Webhooks(process).serve()


if __name__ == "__main__":
    run_process("webhooks", lambda process: asyncio.run(serve(process)))
