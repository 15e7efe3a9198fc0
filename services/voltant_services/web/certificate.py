"""The certificate with which a listener speaks TLS."""

import os
import ssl
from typing import NoReturn

from voltant.errors import InputError
from voltant_services.gateway.ocpp.settings import OcppSettings
from voltant_services.web.settings import WebSettings


class Certificate:
    """Raises InputError if its files cannot be used."""

    def __init__(self, settings: WebSettings | OcppSettings, section: str = "web") -> None:
        self._section = section
        self._cert_file = settings.cert_file
        self._key_file = settings.key_file or settings.cert_file
        self._written = self._times()
        self._fault: str | None = None
        self.context = self._load(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))

    def renew(self) -> str | None:
        """Take up files that have been replaced. Returns what is wrong with them, while the old ones stay in use."""
        if (written := self._times()) != self._written:
            self._written = written
            try:
                self._load(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))  # a failure would leave the real one without a key
                self._load(self.context)
                self._fault = None
            except InputError as error:
                self._fault = f"the old certificate stays in use: {error}"
        return self._fault

    def _times(self) -> list[int]:
        try:
            return [os.stat(file).st_ctime_ns for file in (self._cert_file, self._key_file)]
        except OSError:
            return []

    def _load(self, context: ssl.SSLContext) -> ssl.SSLContext:
        def refuse_passphrase() -> NoReturn:
            raise InputError(f"{self._section}.key_file: {self._key_file} has a passphrase; store the key without one")

        files = " and ".join(dict.fromkeys([self._cert_file, self._key_file]))
        try:
            context.load_cert_chain(self._cert_file, self._key_file, refuse_passphrase)
        except ssl.SSLError:
            raise InputError(
                f"{self._section}.cert_file: expected a certificate and its own key, in PEM, in {files}"
            ) from None
        except OSError as error:
            raise InputError(f"{self._section}.cert_file: {files}: {error.strerror}") from None
        return context
