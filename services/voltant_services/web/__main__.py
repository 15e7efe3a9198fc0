import asyncio
import time

from voltant.wire.codec import encode
from voltant_services.runtime.bus import Message
from voltant_services.runtime.process import Process, run_process
from voltant_services.runtime.status import read_status
from voltant_services.web.app import build_app
from voltant_services.web.caller import LAST_WORDS_SECONDS, REPLIES, Caller
from voltant_services.web.certificate import Certificate
from voltant_services.web.events import TOPICS, Board
from voltant_services.web.health import health
from voltant_services.web.listener import listening

_HEALTH_SECONDS = 2.0


async def serve(process: Process) -> None:
    board, settings = Board(), process.settings.web
    caller = Caller(process.connect([*REPLIES, *TOPICS]), board.post)
    board.recall(process.folder.plan_log)
    certificate = Certificate(settings) if settings.cert_file else None
    app, tls = build_app(process, caller, board), certificate.context if certificate else None
    async with listening(process, "http", settings.host, settings.port, app, tls) as url:
        announced, checked = False, 0.0
        while process.running():
            # Whoever is told that the run is ready may ask for the plan at once.
            if not announced and "plan" in board.newest:
                process.ready(http=url)
                announced = True
            process.gauges["event_streams"] = board.streams.open
            if certificate:
                process.trouble = certificate.renew()
            if not board.streams.open:
                board.newest.pop("health", None)
            elif time.monotonic() - checked > _HEALTH_SECONDS:
                checked = time.monotonic()
                board.post(Message("health", encode(health(await asyncio.to_thread(read_status, process.folder)))))
            await asyncio.sleep(0.2 if announced else 0.02)
        await asyncio.sleep(LAST_WORDS_SECONDS)
        board.close()


if __name__ == "__main__":
    run_process("web", lambda process: asyncio.run(serve(process)))
