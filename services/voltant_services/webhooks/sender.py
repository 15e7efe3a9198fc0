"""Delivering one receiver's messages, signed as Standard Webhooks."""

import asyncio
import base64
import random
import ssl
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

import httpx
from standardwebhooks import Webhook as Signer

from voltant.errors import InputError
from voltant_services.runtime.access import is_loopback
from voltant_services.webhooks.outbox import Outbox, Webhook
from voltant_services.webhooks.settings import Receiver

REPLY_SECONDS = 15.0
FIRST_RETRY_SECONDS = 1.0
LONGEST_RETRY_SECONDS = 600.0
_SHORTEST_SECRET = 24  # bytes
_OVERLOADED = (429, 502, 503, 504)
_LONGEST_PAUSE_SECONDS = 60.0


class NotDeliveredError(Exception):
    """Its text holds neither the address nor the reply, which may hold secrets."""

    def __init__(self, cause: str, is_down: bool, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.is_down = is_down  # the fault is the receiver's, and not this message's
        self.retry_after = retry_after


def back_off(attempts: int, longest: float) -> float:
    """Seconds to wait after that many earlier failures. The jitter keeps many messages from coming back at once."""
    return min(longest, FIRST_RETRY_SECONDS * 3.0 ** min(attempts, 20)) * random.uniform(0.8, 1.0)


class Sender:
    """Raises InputError if the receiver's files cannot be used."""

    def __init__(self, name: str, receiver: Receiver, outbox: Outbox) -> None:
        self.name = name
        self.fault = ""  # why the last attempt failed
        self.pause = 0.0  # seconds for which the receiver should now be left alone
        self._url = receiver.url
        self._outbox = outbox
        self._failures = 0  # in a row, for which the receiver was down
        place = f"webhooks.receivers.{name}"
        self._signer = Signer(_read_secret(receiver.secret_file, place))
        try:
            trusted = ssl.create_default_context(cafile=receiver.ca_file) if receiver.ca_file else True
        except OSError as error:
            raise InputError(f"{place}.ca_file: {receiver.ca_file} cannot be used: {error.strerror}") from None
        # Redirects are not followed, since only the settings may name the address.
        is_local = is_loopback(urlsplit(receiver.url).hostname or "")
        self._http = httpx.AsyncClient(verify=trusted, trust_env=not is_local, timeout=None, follow_redirects=False)

    async def send_next(self) -> bool | None:
        """Whether the next message that is due was delivered. None if there is none."""
        self.pause = 0.0
        if (webhook := self._outbox.next_due(self.name)) is None:
            return None
        try:
            await self._post(webhook)
        except NotDeliveredError as error:
            self.fault = str(error)
            self._outbox.put_off(webhook, max(error.retry_after, back_off(webhook.attempts, LONGEST_RETRY_SECONDS)))
            if error.is_down:
                self.pause = max(error.retry_after, back_off(self._failures, _LONGEST_PAUSE_SECONDS))
                self._failures += 1
            return False
        self._failures = 0
        self._outbox.delivered(webhook)
        return True

    async def _post(self, webhook: Webhook) -> None:
        now = datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "user-agent": "Voltant",
            "webhook-id": webhook.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(webhook.id, now, webhook.body.decode()),
        }
        try:
            async with (
                asyncio.timeout(REPLY_SECONDS),
                self._http.stream("POST", self._url, content=webhook.body, headers=headers) as reply,
            ):
                pass  # only the status counts, so a reply of any length costs nothing
        except TimeoutError:
            raise NotDeliveredError(f"no answer within {REPLY_SECONDS:g} seconds", is_down=True) from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            cause = "its certificate is not trusted" if "CERTIFICATE_VERIFY" in str(error) else type(error).__name__
            raise NotDeliveredError(f"no answer ({cause})", is_down=True) from None
        if not reply.is_success:
            asked = reply.headers.get("retry-after", "")
            seconds = min(float(asked), LONGEST_RETRY_SECONDS) if asked.isdecimal() else 0.0
            raise NotDeliveredError(f"it answered {reply.status_code}", reply.status_code in _OVERLOADED, seconds)


def _read_secret(file: str, place: str) -> bytes:
    try:
        text = Path(file).read_text(encoding="utf-8-sig").strip()
        secret = base64.b64decode(text.removeprefix("whsec_"), validate=True)
    except OSError as error:
        raise InputError(f"{place}.secret_file: {file}: {error.strerror}") from None
    except ValueError:
        secret = b""
    if len(secret) < _SHORTEST_SECRET:
        expected = f"`whsec_` and at least {_SHORTEST_SECRET} random bytes in Base64"
        raise InputError(f"{place}.secret_file: {file} must hold {expected}")
    return secret
