"""Credentials: CURVE keys for ZeroMQ and tokens for HTTP. Each has one of two roles."""

import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import zmq.auth

from voltant.errors import InputError
from voltant_services.runtime.folder import RunFolder, write_private
from voltant_services.runtime.settings import LiveSettings

# "api" may do everything that a client can. "telemetry" may send readings, and hears nothing.
Role = Literal["api", "telemetry"]
ROLES: tuple[Role, ...] = ("api", "telemetry")
_SHORTEST_TOKEN = 16


class Keys:
    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def of(cls, folder: RunFolder, settings: LiveSettings) -> "Keys":
        return cls(Path(settings.keys) if settings.keys else folder.keys)

    def tokens(self) -> dict[Role, str]:
        """Empty if no keys were made."""
        return {role: self._token(role) for role in ROLES} if self.path.exists() else {}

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

    def make(self, clients: list[tuple[str, Role]]) -> list[Path]:
        """Write what is missing, and never replace a credential that someone may be using."""
        before = set(self.path.rglob("*"))
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._make_pair("server", self.path)
        for role in ROLES:
            if not (file := self.path / f"{role}.token").exists():
                write_private(file, secrets.token_urlsafe(32).encode() + b"\n")
        for name, role in clients:
            self._make_pair(name, self.path / role)
        return sorted(file for file in set(self.path.rglob("*")) - before if file.is_file())

    def _listed(self, role: Role) -> Iterator[Path]:
        return (self.path / role).glob("*.key")

    def _token(self, role: Role) -> str:
        file = self._private(self.path / f"{role}.token")
        if len(token := file.read_text(errors="replace").strip()) < _SHORTEST_TOKEN:
            raise InputError(f"{file}: a token has at least {_SHORTEST_TOKEN} characters")
        return token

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
