"""Geotab's data feeds, and the session that they share."""

import asyncio
import re
import time
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

import msgspec
from msgspec import Raw, Struct

from voltant_services.gateway.credentials import read_secret
from voltant_services.gateway.polling.feed import Page, PollError, RateLimited, Server
from voltant_services.gateway.settings import Source
from voltant_services.runtime.access import Allowance

RECORDS_PER_PAGE = 5_000
_WRONG_PASSWORD_SECONDS = 300.0  # Geotab can lock out a user who keeps failing
_SERVER_NAME = re.compile(r"[A-Za-z0-9.-]+(:\d{1,5})?")
Result = TypeVar("Result")


class _Cause(Struct):
    name: str = ""


class _Error(Struct):
    message: str = ""
    errors: list[_Cause] = []


class _Answer(Struct):
    """Errors come with HTTP status 200."""

    result: Raw = Raw(b"null")
    error: _Error | None = None


class _Authenticated(Struct):
    credentials: dict[str, Any]
    path: str = "ThisServer"


class _Records(Struct, rename="camel"):
    data: list[Raw]
    to_version: str


class _Login(NamedTuple):
    url: str
    credentials: dict[str, Any]


class _InvalidUser(PollError):
    """The password is wrong, the session has expired, or the database has moved to another server."""


class GeotabSession:
    def __init__(self, source: Source, server: Server) -> None:
        self._source = source
        self._server = server
        self._login: _Login | None = None
        self._logging_in = asyncio.Lock()
        self._logins = Allowance(per_second=5 / 60, burst=4)  # Geotab allows ten in a minute
        self._refused_until = 0.0

    async def call(self, method: str, parameters: dict[str, Any], kind: type[Result]) -> Result:
        login = await self._log_in(expired=None)
        try:
            return await self._post(login.url, method, parameters | {"credentials": login.credentials}, kind)
        except _InvalidUser:
            login = await self._log_in(expired=login)
        return await self._post(login.url, method, parameters | {"credentials": login.credentials}, kind)

    async def _log_in(self, expired: _Login | None) -> _Login:
        """Of two feeds that find the session expired, only the first logs in again."""
        async with self._logging_in:
            if self._login is expired:
                self._login = None
            if self._login is None:
                self._login = await self._authenticate()
            return self._login

    async def _authenticate(self) -> _Login:
        source = self._source
        refusal = PollError("refused: the username, password or database", _WRONG_PASSWORD_SECONDS)
        if time.monotonic() < self._refused_until:
            raise refusal
        if not self._logins.take(time.monotonic()):
            raise RateLimited({})
        account = {"database": source.database, "userName": source.username}
        account["password"] = read_secret(source.password_file)
        scheme, name, *_ = urlsplit(source.url)
        try:
            # Always at the server in the settings, which knows where the database is now.
            result = await self._post(f"{scheme}://{name}/apiv1", "Authenticate", account, _Authenticated)
        except _InvalidUser:
            self._refused_until = time.monotonic() + _WRONG_PASSWORD_SECONDS
            raise refusal from None
        if result.path != "ThisServer":
            name = result.path.rpartition("://")[2].partition("/")[0]
            if not _SERVER_NAME.fullmatch(name):
                raise PollError("the server's answer is not of the expected form: `path` names no server")
        return _Login(f"{scheme}://{name}/apiv1", result.credentials)

    async def _post(self, url: str, method: str, parameters: dict[str, Any], kind: type[Result]) -> Result:
        reply = await self._server.post(url, {"method": method, "params": parameters})
        answer = reply.decode(_Answer)
        if answer.error is None:
            return reply._replace(body=bytes(answer.result)).decode(kind)
        names = [cause.name for cause in answer.error.errors]
        if "OverLimitException" in names:
            raise RateLimited(reply.headers)
        if "InvalidUserException" in names:
            raise _InvalidUser("refused: a new session")
        if "DbUnavailableException" in names:
            self._login = None  # it may come back on another server
        raise PollError(f"refused: {' '.join(names):.100} {answer.error.message:.200}")


class GeotabFeed:
    """The records of one type. Without a cursor it starts `reach` ago."""

    page_seconds = 1.0  # Geotab allows 60 requests a minute for each type

    def __init__(self, name: str, session: GeotabSession, reach: timedelta) -> None:
        self.name = name
        self._session = session
        self._reach = reach

    async def fetch(self, cursor: str) -> Page:
        parameters: dict[str, Any] = {"typeName": self.name, "resultsLimit": RECORDS_PER_PAGE}
        if cursor:
            parameters["fromVersion"] = cursor
        else:
            parameters["search"] = {"fromDate": f"{datetime.now(UTC) - self._reach:%Y-%m-%dT%H:%M:%S}.000Z"}
        records = await self._session.call("GetFeed", parameters, _Records)
        return Page(msgspec.json.encode(records.data), records.to_version, len(records.data) >= RECORDS_PER_PAGE)
