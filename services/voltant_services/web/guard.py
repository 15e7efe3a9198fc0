"""Who may call an HTTP listener, and how often. The API and the gateway both stand behind it."""

import base64
import hmac
import time
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from voltant_services.runtime.access import Allowance, is_loopback

REQUESTS_PER_SECOND = 1_000
BURST = 5_000
TOKEN_STEP = "token="  # how a step of a URL's path begins if it holds the token
_ECHOED = (b"x-request-id", b"x-correlation-id")  # OCPI asks for them in every reply

# What a request needs, and what a token grants.
Access = Literal["public", "telemetry", "driver", "read", "api"]
# A driver is let through to the routes, where `drivers.py` looks at whose van and whose stop the request is about.
_INCLUDES: dict[Access, tuple[Access, ...]] = {
    "public": ("public",),
    "telemetry": ("public", "telemetry"),
    "driver": ("public", "telemetry", "read", "api"),
    "read": ("public", "read"),
    "api": ("public", "telemetry", "read", "api"),
}
_ONLY_FOR: dict[Access, str] = {
    "telemetry": "the telemetry token is only for sending telemetry",
    "read": "the read-only token changes nothing",
}


class Grant(NamedTuple):
    access: Access
    van: str | None = None  # a driver's
    is_valid: Callable[[], bool] = lambda: True  # a stream asks again and again, since a token can be revoked


class Refusal(Exception):
    """A request that is answered with an error status and a sentence."""

    def __init__(self, status: int, error: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(error)
        self.status, self._headers = status, headers

    def response(self) -> JSONResponse:
        headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}
        return JSONResponse({"ok": False, "error": str(self)}, self.status, self._headers or headers.get(self.status))


class Guard:
    """ASGI middleware. It leaves the caller's `Grant` in `request.state.grant`, and its role in `.access`.

    `revocable` looks up the tokens that come and go while it serves.
    """

    def __init__(
        self,
        app: ASGIApp,
        *,
        tokens: dict[Access, str],
        needs: Callable[[Request], Access],
        on_refusal: Callable[[Refusal], None],
        policy: str,
        revocable: Callable[[bytes], Grant | None] = lambda token: None,
    ) -> None:
        self._revocable = revocable
        self._app, self._tokens, self._needs, self.on_refusal = app, tokens, needs, on_refusal
        # Separate, so that a flood of readings, or of strangers, cannot use up what orders need.
        self._allowances = {access: Allowance(REQUESTS_PER_SECOND, BURST) for access in _INCLUDES}
        self._headers = [
            (b"x-content-type-options", b"nosniff"),
            (b"cross-origin-resource-policy", b"same-origin"),
            (b"cache-control", b"no-cache"),
        ]
        # JSON runs and loads nothing, and these would add to what a phone pays for each position.
        self._page_headers = [
            (b"content-security-policy", policy.encode()),
            (b"referrer-policy", b"strict-origin"),  # tile servers ask for a referrer
        ]

    @property
    def has_tokens(self) -> bool:
        return bool(self._tokens)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        echoed = [(name, value) for name, value in scope["headers"] if name in _ECHOED]

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = [*message.get("headers", ()), *self._headers, *echoed]
                if (b"content-type", b"application/json") not in headers:
                    headers += self._page_headers
                message["headers"] = headers
            await send(message)

        try:
            self._admit(Request(scope))
            await self._app(scope, receive, send_with_headers)
        except Refusal as refusal:
            self.on_refusal(refusal)
            await refusal.response()(scope, receive, send_with_headers)

    def _admit(self, request: Request) -> None:
        needed = self._needs(request)
        # A page whose name its owner has pointed at 127.0.0.1 counts as the same origin, but still sends that name.
        # With tokens any name will do, since such a page has none.
        if not self._tokens and not _names_loopback(request.headers.get("host", "localhost")):
            raise Refusal(403, "Host: without a token, only localhost and loopback addresses are served")
        request.state.grant = self._granted(request)
        granted = request.state.access = request.state.grant.access
        if needed != "public" and _from_another_origin(request, has_token=self.has_tokens and granted != "public"):
            raise Refusal(403, "Origin: pages from other origins may not call this server")
        if needed not in _INCLUDES[granted]:
            if granted == "public":
                raise Refusal(401, "Authorization: send a token, as `Bearer TOKEN`")
            raise Refusal(403, f"Authorization: {_ONLY_FOR[granted]}")
        if not self._allowances["driver" if granted == "driver" else needed].take(time.monotonic()):
            raise Refusal(429, f"more than {REQUESTS_PER_SECOND} requests a second")

    def _granted(self, request: Request) -> Grant:
        if not self._tokens:
            return Grant("api")
        offered = _header_tokens(request.headers.get("authorization", ""))
        for access, token in self._tokens.items():
            # Some phones can set nothing but a URL. Proxies log URLs, so only the weaker token is taken from one.
            in_url = _url_tokens(request) if access == "telemetry" else []
            if any(hmac.compare_digest(candidate, token.encode()) for candidate in offered + in_url):
                return Grant(access)
        return next(filter(None, map(self._revocable, offered)), Grant("public"))


def _names_loopback(host_header: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False


def _from_another_origin(request: Request, has_token: bool) -> bool:
    """Browsers set these headers and pages cannot; other clients send neither."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None and site != "none":
        return site != "same-origin"  # unlike Origin, still right behind a proxy that rewrites Host
    # Without TLS a browser sends only Origin, and a proxy's Host will not match it. But a browser never adds a bearer
    # token by itself, nor lets a page from elsewhere send one.
    if has_token and request.headers.get("authorization", "").lower().startswith("bearer "):
        return False
    return origin is not None and origin.partition("://")[2].lower() != request.headers.get("host", "?").lower()


def _url_tokens(request: Request) -> list[bytes]:
    """In the query, or in the path for apps that drop or overwrite the query."""
    steps = request.scope["path"].split("/")
    in_path = [step.removeprefix(TOKEN_STEP) for step in steps if step.startswith(TOKEN_STEP)]
    return [token.encode() for token in (request.query_params.get("token", ""), *in_path)]


def _header_tokens(authorization: str) -> list[bytes]:
    """`Bearer`, `Basic` with the token as password (OwnTracks), and `Token` with or without Base64 (OCPI)."""
    scheme, _, value = authorization.partition(" ")
    plain = value.strip().encode()
    try:
        decoded = base64.b64decode(plain, validate=True)
    except ValueError:
        decoded = b""
    forms = {"bearer": [plain], "basic": [decoded.partition(b":")[2]], "token": [plain, decoded.rstrip(b"\n")]}
    return forms.get(scheme.lower(), [])
