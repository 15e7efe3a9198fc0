"""What a platform must offer in order to be polled, and the requests that all platforms share."""

import asyncio
import time
from collections.abc import Mapping
from email.utils import mktime_tz, parsedate_tz
from typing import Any, NamedTuple, Protocol, TypeVar
from urllib.parse import urlsplit

import httpx
import msgspec

from voltant_services.gateway.credentials import read_secret, tls_context
from voltant_services.gateway.settings import Source
from voltant_services.runtime.access import is_loopback

MAX_PAGE_BYTES = 16 << 20
REQUEST_SECONDS = 60.0
_USUAL_RETRY_AFTER = 60.0
_LONGEST_RETRY_AFTER = 3_600.0
Envelope = TypeVar("Envelope")


class Page(NamedTuple):
    body: bytes  # for the source's adapter
    cursor: str  # where the next page begins
    more: bool  # whether that page is ready now


class Feed(Protocol):
    name: str
    page_seconds: float  # the least time between two requests

    async def fetch(self, cursor: str) -> Page:
        """The page at that cursor, or the first page for an empty one. Raises PollError."""


class PollError(Exception):
    """No page this time. The text is logged, so it never holds a URL or a secret."""

    def __init__(self, cause: str, wait_seconds: float = 0.0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


class RateLimited(PollError):
    def __init__(self, headers: Mapping[str, str]) -> None:
        super().__init__("refused: too many requests", _retry_after(headers) or _USUAL_RETRY_AFTER)


class CursorRefused(PollError):
    """The feed must be started afresh."""


class Reply(NamedTuple):
    status: int
    headers: Mapping[str, str]
    body: bytes

    def check(self) -> None:
        if self.status in (401, 403):
            raise PollError(f"refused: HTTP {self.status}; check the credentials and what they may read")
        if self.status != 200:
            raise PollError(f"the server answers HTTP {self.status}", _retry_after(self.headers))

    def decode(self, kind: type[Envelope]) -> Envelope:
        self.check()
        try:
            return msgspec.json.decode(self.body, type=kind)
        except (ValueError, RecursionError) as error:
            raise PollError(f"the server's answer is not of the expected form: {error!s:.200}") from None


class Server:
    """Requests with a source's credentials. Redirects are not followed, since the credentials would go along."""

    def __init__(self, source: Source) -> None:
        self._source = source
        local = is_loopback(urlsplit(source.url).hostname or "")
        self._client = httpx.AsyncClient(verify=tls_context(source), timeout=None, trust_env=not local)
        for file in filter(None, (source.password_file, source.token_file)):
            read_secret(file)  # so that a missing file is refused at the start

    async def get(self, url: str, query: Mapping[str, str] | None = None) -> Reply:
        """Secrets are read for each request, so they can be replaced without a restart."""
        source = self._source
        headers = httpx.Headers({"Accept": "application/json"})
        headers.update(source.headers)
        auth = None
        if source.token_file:
            token = read_secret(source.token_file).strip()
            if not (token and token.isascii() and token.isprintable()):
                raise PollError(f"{source.token_file}: expected a token on one line")
            headers["Authorization"] = f"Bearer {token}"
        elif source.password_file:
            auth = source.username, read_secret(source.password_file)
        return await self._request("GET", url, params=query, headers=headers, auth=auth)

    async def post(self, url: str, body: object) -> Reply:
        return await self._request("POST", url, json=body, headers=self._source.headers)

    async def close(self) -> None:
        await self._client.aclose()

    async def _request(self, method: str, url: str, **options: Any) -> Reply:
        body = bytearray()
        try:
            async with asyncio.timeout(REQUEST_SECONDS), self._client.stream(method, url, **options) as response:
                async for chunk in response.aiter_bytes():
                    body += chunk
                    if len(body) > MAX_PAGE_BYTES:
                        raise PollError(f"the server's answer is larger than {MAX_PAGE_BYTES} bytes")
        except TimeoutError:
            raise PollError(f"no answer within {REQUEST_SECONDS:g} seconds") from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
            raise PollError(f"cannot connect: {str(error) or type(error).__name__:.200}") from None
        if response.status_code == 429:
            raise RateLimited(response.headers)
        return Reply(response.status_code, response.headers, bytes(body))


def _retry_after(headers: Mapping[str, str]) -> float:
    """The header holds seconds, with a fraction at Samsara, or a date. 0 if it is missing or makes no sense."""
    text = headers.get("retry-after", "")
    try:
        date = parsedate_tz(text)
        seconds = mktime_tz(date) - time.time() if date else float(text)
    except (ValueError, OverflowError):
        return 0.0
    if seconds >= 0:
        return min(max(seconds, 1.0), _LONGEST_RETRY_AFTER)
    return 0.0
