"""A subscription to an MQTT broker that outlives the broker's restarts."""

import sys
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode
from structlog.typing import FilteringBoundLogger

from voltant_services.gateway.adapters.base import Packet
from voltant_services.gateway.credentials import read_secret, tls_context
from voltant_services.gateway.settings import Source


class MqttLink:
    """Calls `deliver` on a thread of its own, and reads no further until that returns."""

    def __init__(
        self, source: Source, topic: str, deliver: Callable[[Packet], None], log: FilteringBoundLogger
    ) -> None:
        self._topic, self._deliver, self._log = topic, deliver, log
        self._state = "connecting"
        # A clean session: most senders put no time in their messages, so a queued one would pass for new.
        client = self._client = Client(CallbackAPIVersion.VERSION2, source.client_id, clean_session=True)
        if source.username:
            password = read_secret(source.password_file) if source.password_file else None
            client.username_pw_set(source.username, password)
        url = urlsplit(source.url)
        if url.scheme == "mqtts":
            client.tls_set_context(tls_context(source))
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        # Paho does not pass the error, but calls this while handling it.
        client.on_connect_fail = lambda *_: self._become(f"cannot connect: {sys.exception()}")
        client.on_disconnect = self._on_disconnect
        client.reconnect_delay_set(min_delay=1, max_delay=5)
        client.connect_async(url.hostname or "", url.port or (8883 if url.scheme == "mqtts" else 1883), keepalive=20)
        client.loop_start()

    @property
    def connected(self) -> bool:
        return self._state == "subscribed"

    def close(self) -> None:
        self._client.on_disconnect = None
        self._client.disconnect()

    def _become(self, state: str) -> None:
        """Only changes are logged, so a broker that stays down costs one line."""
        if state != self._state:
            self._state = state
            (self._log.info if self.connected else self._log.warning)("source_state", state=state)

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self._become(f"refused: {reason}")
        else:
            client.subscribe(self._topic, qos=1)

    def _on_subscribe(self, _client: Client, _data: Any, _id: int, reasons: list[ReasonCode], _properties: Any) -> None:
        self._become("refused: the subscription" if reasons[0].is_failure else "subscribed")

    def _on_disconnect(self, *_: Any) -> None:
        if self.connected:
            self._become("disconnected")
        elif not self._state.startswith("refused"):
            # Under TLS 1.3 a client's certificate is judged only after the client has finished its handshake.
            self._become("refused: the broker hung up; check `cert_file`, and whether the port expects TLS")

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            return
        self._deliver(Packet(bytes(message.payload), time.time(), topic, retained=message.retain))
