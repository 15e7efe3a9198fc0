"""An HTTP listener inside a supervised process."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

import uvicorn
from starlette.requests import Request
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from voltant.errors import InputError
from voltant_services.runtime.access import is_loopback
from voltant_services.runtime.process import Process
from voltant_services.web.guard import Access, Grant, Guard, Refusal

MAX_CONNECTIONS = 900  # under the usual limit of 1,024 open files
IDLE_SECONDS = 45  # longer than a phone waits between two positions, or each would pay for a TLS handshake


class _Connection(H11Protocol):
    """Uvicorn waits for ever for a request's head. Phones that lose coverage would in time take up every place."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch(self.cycle)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watching.cancel()
        super().connection_lost(exc)

    def _watch(self, request: object) -> None:
        self._watching = self.loop.call_later(IDLE_SECONDS, self._look, request)

    def _look(self, request: object) -> None:
        stuck = self.transport.is_closing()  # on bytes that the client does not read
        if stuck or (self.cycle is request and (request is None or self.cycle.response_complete)):
            self.transport.abort()
        else:
            self._watch(self.cycle if self.cycle.response_complete else None)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The process has its own handler."""
        yield


class _ToProcessLog(logging.Handler):
    """Uvicorn warns once for every malformed request, so its lines go through the throttle."""

    def __init__(self, process: Process) -> None:
        super().__init__(logging.WARNING)
        self._process = process

    def emit(self, record: logging.LogRecord) -> None:
        self._process.warn("http_fault", error=record.getMessage().strip(), exc_info=record.exc_info)


def guarded(
    process: Process,
    app: ASGIApp,
    needs: Callable[[Request], Access],
    policy: str,
    revocable: Callable[[bytes], Grant | None] = lambda token: None,
) -> Guard:
    def on_refusal(refusal: Refusal) -> None:
        process.warn(f"http_{refusal.status}", error=str(refusal)[:300])

    tokens: dict[Access, str] = {}
    for role, token in process.keys.tokens().items():
        tokens[role] = token
    return Guard(app, tokens=tokens, needs=needs, on_refusal=on_refusal, policy=policy, revocable=revocable)


@asynccontextmanager
async def listening(
    process: Process, endpoint: str, host: str, port: int, app: Guard, tls: ssl.SSLContext | None = None
) -> AsyncIterator[str]:
    """Serve for as long as the block runs, and yield the URL."""
    if not is_loopback(host) and not app.has_tokens:
        raise InputError(f"{host} is not a loopback address: `voltant keys` makes the tokens that it needs")
    listener = bind(host, port, process.previous_port(endpoint))
    logging.getLogger("uvicorn.error").addHandler(_ToProcessLog(process))
    # No access log: a phone's URL may hold its token.
    config = uvicorn.Config(
        app,
        http=_Connection,
        interface="asgi3",
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        limit_concurrency=MAX_CONNECTIONS,
        timeout_keep_alive=IDLE_SECONDS,
        timeout_graceful_shutdown=1,
    )
    config.load()
    config.ssl = tls
    server = _Server(config)
    serving = asyncio.create_task(server.serve([listener]))
    serving.add_done_callback(lambda _: process.stopping.set())
    name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    try:
        yield f"{'https' if tls else 'http'}://{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}"
    finally:
        server.should_exit = True
        await serving


def bind(host: str, port: int, previous: int) -> socket.socket:
    def on(number: int) -> socket.socket:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, number), family=family, backlog=MAX_CONNECTIONS)
        # Without this, which asyncio sets only on listeners of its own making, each reply waits 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener

    if port == 0:
        with suppress(OSError):
            return on(previous)  # so that a restart keeps the link that people have open
    try:
        return on(port)
    except OSError as error:
        raise InputError(f"cannot listen on {host} port {port}: {error.strerror}") from None
