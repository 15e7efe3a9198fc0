"""Credentials: CURVE keys for ZeroMQ and tokens for HTTP."""

import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal
from urllib.parse import quote, unquote

import zmq.auth

from voltant.errors import InputError
from voltant_services.runtime.folder import RunFolder, sync_folder, write_private
from voltant_services.runtime.settings import LiveSettings

# "api" may do everything that a client can. "telemetry" may send readings, and hears nothing.
Role = Literal["api", "telemetry"]
ROLES: tuple[Role, ...] = ("api", "telemetry")
_SHORTEST_TOKEN = 16
_LONGEST_FILE_NAME = 255


class Keys:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.read_only = path / "read.token"
        self.drivers = path / "drivers"

    @classmethod
    def of(cls, folder: RunFolder, settings: LiveSettings) -> "Keys":
        return cls(Path(settings.keys) if settings.keys else folder.keys)

    def tokens(self) -> dict[Role, str]:
        """Empty if no keys were made."""
        return {role: self.token(self.path / f"{role}.token") for role in ROLES} if self.path.exists() else {}

    def revocable(self) -> dict[Path, str | None]:
        """The files of the tokens that may come and go during a run, each with its van. The read-only one has none."""
        files: dict[Path, str | None] = {file: unquote(file.stem) for file in self.drivers.glob("*.token")}
        if self.read_only.exists():
            files[self.read_only] = None
        return files

    def driver_file(self, van: str) -> Path:
        """It is named after the van. What a file's name cannot hold, or would hide it, is written as in a URL."""
        name = "".join(c if c.isprintable() and c not in "/\\%" else quote(c, "", errors="replace") for c in van)
        if name.startswith("."):
            name = "%2E" + name[1:]
        file = self.drivers / f"{name}.token"
        if not van or unquote(name) != van or len(os.fsencode(file.name)) > _LONGEST_FILE_NAME:
            raise InputError(f"id: {van!r:.60} is empty, or too long or too odd to name a token's file")
        return file

    def make_driver(self, van: str) -> str:
        """Return the van's token, which is made if it has none."""
        file = self.driver_file(van)
        self.drivers.mkdir(mode=0o700, exist_ok=True)
        self._make_token(file)
        if file not in self.revocable():
            raise InputError(f"{file}: this disk cannot tell that name from another van's, which has a token")
        return self.token(file)

    def revoke_driver(self, van: str) -> bool:
        """False if it had no token."""
        file = self.driver_file(van)
        if file not in self.revocable():
            return False
        file.unlink(missing_ok=True)
        sync_folder(self.drivers)
        return True

    def server(self) -> tuple[bytes, bytes] | None:
        """The broker's public and secret key."""
        if not self.path.exists():
            return None
        public, secret = self._certificate(self._private(self.path / "server.key_secret"))
        if secret is None:
            raise InputError(f"{self.path / 'server.key_secret'}: holds no secret key")
        return public, secret

    def allowed(self) -> dict[str, Role]:
        """The role of each public key on the allow-list."""
        return {self._certificate(file)[0].decode(): role for role in ROLES for file in self._listed(role)}

    def check(self) -> None:
        """Raise InputError now for what would otherwise stop a process later."""
        self.tokens(), self.server(), self.allowed()
        for file in self.revocable():
            self.token(file)

    def make(self, clients: list[tuple[str, Role]], vans: Iterable[str] = ()) -> list[Path]:
        """Write what is missing, and never replace a credential that someone may be using."""
        before = set(self.path.rglob("*"))
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._make_pair("server", self.path)
        for role in ROLES:
            self._make_token(self.path / f"{role}.token")
        self._make_token(self.read_only)
        for van in vans:
            self.make_driver(van)
        for name, role in clients:
            self._make_pair(name, self.path / role)
        return sorted(file for file in set(self.path.rglob("*")) - before if file.is_file())

    def _listed(self, role: Role) -> Iterator[Path]:
        return (self.path / role).glob("*.key")

    def token(self, file: Path) -> str:
        if len(token := self._private(file).read_text(errors="replace").strip()) < _SHORTEST_TOKEN:
            raise InputError(f"{file}: a token has at least {_SHORTEST_TOKEN} characters")
        return token

    @staticmethod
    def _make_token(file: Path) -> None:
        if not file.exists():
            write_private(file, secrets.token_urlsafe(32).encode() + b"\n")

    @staticmethod
    def _make_pair(name: str, folder: Path) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)
        if not (folder / f"{name}.key_secret").exists():
            for file in zmq.auth.create_certificates(folder, name):
                Path(file).chmod(0o600)

    @staticmethod
    def _private(file: Path) -> Path:
        if not file.is_file():
            raise InputError(f"{file}: missing; `voltant keys` makes it")
        if file.stat().st_mode & 0o077:
            raise InputError(f"{file}: others can read it; run `chmod 600` on it")
        return file

    @staticmethod
    def _certificate(file: Path) -> tuple[bytes, bytes | None]:
        try:
            return zmq.auth.load_certificate(file)
        except (ValueError, IndexError):
            raise InputError(f"{file}: not a ZeroMQ certificate") from None
