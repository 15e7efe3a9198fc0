"""A subscription to the PUB socket of a Tesla fleet-telemetry server."""

import socket as network
import threading
import time
from collections.abc import Callable
from urllib.parse import urlsplit

import zmq
from structlog.typing import FilteringBoundLogger
from zmq.auth import load_certificate
from zmq.utils.monitor import recv_monitor_message

from voltant_services.gateway.adapters.base import Packet
from voltant_services.gateway.settings import Source
from voltant_services.runtime.keepalive import keep_alive
from voltant_services.web.bodies import MAX_BODY_BYTES


class ZeroMqLink:
    """Calls `deliver` on a thread of its own, and reads no further until that returns."""

    def __init__(self, source: Source, deliver: Callable[[Packet], None], log: FilteringBoundLogger) -> None:
        self._source, self._deliver, self._log = source, deliver, log
        self.connected = False
        self._closed = threading.Event()
        threading.Thread(target=self._run, args=self._open(), daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _open(self) -> tuple[zmq.SyncSocket, zmq.SyncSocket]:
        socket: zmq.SyncSocket = zmq.Context.instance().socket(zmq.SUB)
        socket.linger = 0
        socket.ipv6 = _needs_ipv6(self._source.url)
        socket.maxmsgsize = MAX_BODY_BYTES
        keep_alive(socket)
        if self._source.server_key:
            public, secret = load_certificate(self._source.key_file)
            if secret is None:
                raise ValueError("`key_file` holds no secret key")
            socket.curve_publickey, socket.curve_secretkey = public, secret
            socket.curve_serverkey = self._source.server_key.encode()
        socket.subscribe(self._source.topic)
        monitor = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        socket.connect(self._source.url)
        return socket, monitor

    def _run(self, socket: zmq.SyncSocket, monitor: zmq.SyncSocket) -> None:
        # After a frame that is too large, or a failed handshake, libzmq never reconnects: start with a new socket.
        while True:
            with socket, monitor:
                self._listen(socket, monitor)
                socket.disable_monitor()
            if self._closed.wait(0.5):
                return
            socket, monitor = self._open()

    def _listen(self, socket: zmq.SyncSocket, monitor: zmq.SyncSocket) -> None:
        poller = zmq.Poller()
        poller.register(socket, zmq.POLLIN)
        poller.register(monitor, zmq.POLLIN)
        while not self._closed.is_set():
            ready = dict(poller.poll(500))
            if socket in ready:
                topic, *rest = socket.recv_multipart()
                self._deliver(Packet(rest[0] if rest else b"", time.time(), topic.decode(errors="replace")))
            if monitor in ready and not (self.connected and socket in ready):
                was_connected = self.connected
                self.connected = recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED
                if self.connected:
                    self._log.info("source_state", state="subscribed")
                    continue
                if was_connected:
                    self._log.warning("source_state", state="disconnected")
                return


def _needs_ipv6(url: str) -> bool:
    """With the option on, libzmq tries only the IPv6 address of a name that has both, where few servers listen."""
    parts = urlsplit(url)
    if parts.scheme != "tcp":
        return False
    try:
        families = {family for family, *_ in network.getaddrinfo(parts.hostname, None)}
    except OSError:
        return True  # which still reaches a name that turns out to have only an IPv4 address
    return network.AF_INET not in families
