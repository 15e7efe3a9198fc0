"""The secrets and certificates with which the gateway gets into a broker or a platform."""

import ssl
from pathlib import Path
from typing import NoReturn

from voltant.errors import InputError
from voltant_services.gateway.settings import Source


def read_secret(file: str) -> str:
    try:
        return Path(file).read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{file}: not text in UTF-8") from None


def tls_context(source: Source) -> ssl.SSLContext:
    def refuse_passphrase() -> NoReturn:
        raise InputError(f"{source.key_file or source.cert_file}: the key has a passphrase; store it without one")

    try:
        context = ssl.create_default_context(cafile=source.ca_file or None)
    except OSError as error:
        raise InputError(f"ca_file: {source.ca_file} cannot be used: {error.strerror}") from None
    if source.cert_file:
        try:
            context.load_cert_chain(source.cert_file, source.key_file or None, refuse_passphrase)
        except OSError as error:
            raise InputError(f"cert_file, key_file: expected a certificate and its key in PEM: {error}") from None
    return context
