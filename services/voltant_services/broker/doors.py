"""The two sockets that clients connect to."""

import time
from contextlib import suppress

import zmq
from zmq.auth.thread import ThreadAuthenticator

from voltant.errors import InputError
from voltant.wire.limits import MAX_BUFFERED_BYTES, MAX_FRAME_BYTES
from voltant_services.broker.memory import resident_bytes
from voltant_services.runtime.keepalive import keep_alive
from voltant_services.runtime.keys import Role
from voltant_services.runtime.process import Process

HEARTBEAT_SECONDS = 10.0
DEAD_SECONDS = 30.0  # without an answer to a heartbeat
_QUEUE_LENGTH = 1_000  # for each client; a subscriber that falls further behind misses messages
_MAX_SUBSCRIPTION_BYTES = 1_024
_BIND_ATTEMPTS = 10


class Doors:
    def __init__(self, context: zmq.Context[zmq.Socket[bytes]], process: Process) -> None:
        self._process = process
        self._server, self._roles = process.keys.server(), process.keys.allowed()
        self.publish, self.subscribe = context.socket(zmq.SUB), context.socket(zmq.XPUB)
        self._lightest = resident_bytes()
        self.publish.rcvhwm = self.subscribe.sndhwm = _QUEUE_LENGTH
        self.publish.maxmsgsize, self.subscribe.maxmsgsize = MAX_FRAME_BYTES, _MAX_SUBSCRIPTION_BYTES
        self.publish.subscribe(b"")
        self.subscribe.xpub_verbose = True
        keep_alive(self.publish)
        keep_alive(self.subscribe)
        # TCP sends no probes while data waits. Heartbeats are safe only where the inbound queue cannot fill.
        self.subscribe.rcvhwm = 0
        self.subscribe.heartbeat_ivl = round(HEARTBEAT_SECONDS * 1000)
        self.subscribe.heartbeat_timeout = round(DEAD_SECONDS * 1000)
        if self._server:
            # Without an authenticator, CURVE admits anyone who knows the server's public key.
            self._authenticator = ThreadAuthenticator(context)
            self._authenticator.start()
            self._lock(self.publish, "publish", set(self._roles))
            self._lock(self.subscribe, "subscribe", {key for key, role in self._roles.items() if role == "api"})

    def open(self) -> dict[str, str]:
        live = self._process.settings.live
        return {
            "publish": self._bind(self.publish, "publish", live.publish_port),
            "subscribe": self._bind(self.subscribe, "subscribe", live.subscribe_port),
        }

    def shed_load(self) -> None:
        """Drop every connection if the broker has swollen. Clients reconnect by themselves."""
        resident = resident_bytes()
        self._lightest = min(self._lightest, resident)
        if resident > self._lightest + MAX_BUFFERED_BYTES:
            self._process.warn("connections_dropped", megabytes=resident >> 20)
            for name, socket in (("publish", self.publish), ("subscribe", self.subscribe)):
                socket.unbind(endpoint := socket.getsockopt_string(zmq.LAST_ENDPOINT))
                self._bind(socket, name, int(endpoint.rpartition(":")[2]))
            self._lightest = resident_bytes()

    def role(self, frame: zmq.Frame) -> Role:
        return self._roles[str(frame.get("User-Id"))] if self._server else "api"

    def _lock(self, socket: zmq.Socket[bytes], domain: str, keys: set[str]) -> None:
        assert self._server
        socket.curve_publickey, socket.curve_secretkey = self._server
        socket.curve_server, socket.zap_domain = True, domain.encode()
        self._authenticator.configure_curve_callback(domain, _AllowList(keys))

    def _bind(self, socket: zmq.Socket[bytes], name: str, port: int) -> str:
        host = self._process.settings.live.host
        socket.ipv6 = ":" in host
        address = f"tcp://[{host}]" if ":" in host else f"tcp://{'127.0.0.1' if host == 'localhost' else host}"
        # Clients go on knocking at the port they know, and the last broker may not have let go of it yet.
        known = port or self._process.previous_port(name)
        for _ in range(_BIND_ATTEMPTS if known else 0):
            with suppress(zmq.ZMQError):
                return str(socket.bind(f"{address}:{known}").addr)
            time.sleep(0.05)
        try:
            socket.bind(f"{address}:{port or '*'}")
        except zmq.ZMQError as error:
            raise InputError(f"live.{name}_port: cannot listen on {host}:{port}: {error.strerror}") from None
        return socket.getsockopt_string(zmq.LAST_ENDPOINT)


class _AllowList:
    def __init__(self, keys: set[str]) -> None:
        self._keys = keys

    def callback(self, domain: str, key: bytes) -> bool:
        return key.decode() in self._keys
