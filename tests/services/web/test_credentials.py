"""The files of drivers' tokens, and the certificate."""

import ssl
from contextlib import suppress

import pytest

from tests.support.certificates import make_certificate
from voltant.errors import InputError
from voltant_services.runtime.keys import Keys
from voltant_services.web.certificate import Certificate
from voltant_services.web.revocable import RevocableTokens
from voltant_services.web.settings import WebSettings

VANS = ["van-1", "Van 1", "../api", "..", ".", "a/b", "a%2Fb", "a\\b", "line\nend", "nul\0", "x.token", "貨車 7"]


def test_any_id_gets_a_private_file_of_its_own_in_the_folder_and_opens_only_itself(tmp_path):
    keys = Keys(tmp_path / "keys")
    keys.make([], VANS)
    tokens = RevocableTokens(keys)
    assert [tokens.find(keys.make_driver(van).encode()).van for van in VANS] == VANS
    files = list(keys.drivers.iterdir())
    assert len(files) == len(VANS) and {file.stat().st_mode & 0o777 for file in files} == {0o600}
    assert {"van-1.token", "Van 1.token", "貨車 7.token"} <= {file.name for file in files}
    for van in ("", "貨" * 100, "\udcff"):
        with pytest.raises(InputError, match="to name a token's file"):
            keys.make_driver(van)


def test_a_token_that_is_replaced_or_that_others_can_read_no_longer_counts(tmp_path):
    keys = Keys(tmp_path / "keys")
    keys.make([], ["van"])
    tokens, old = RevocableTokens(keys), keys.make_driver("van").encode()
    grant = tokens.find(old)
    assert keys.revoke_driver("van") and not keys.revoke_driver("van")
    keys.make_driver("van")
    assert not grant.is_valid() and tokens.find(old) is None
    keys.driver_file("van").chmod(0o644)
    assert RevocableTokens(keys).find(keys.driver_file("van").read_bytes().strip()) is None
    with pytest.raises(InputError, match="others can read it"):
        keys.check()


def shown_by(context):
    """The certificate that a client is given, in a handshake through memory."""
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusting.check_hostname = False
    trusting.verify_mode = ssl.CERT_NONE
    client, server = trusting.wrap_bio(down, up), context.wrap_bio(up, down, server_side=True)
    for side in (client, server) * 3:
        with suppress(ssl.SSLWantReadError):
            side.do_handshake()
    return ssl.DER_cert_to_PEM_cert(client.getpeercert(binary_form=True))


def test_a_renewed_certificate_is_taken_up_once_its_key_has_come_too(tmp_path):
    (cert, key), (new_cert, new_key) = make_certificate(tmp_path), make_certificate(tmp_path, "new")
    with pytest.raises(InputError, match=r"web\.cert_file: expected a certificate and its own key"):
        Certificate(WebSettings(cert_file=str(cert), key_file=str(new_key)))
    certificate, old = Certificate(WebSettings(cert_file=str(cert), key_file=str(key))), cert.read_text()
    new_cert.replace(cert)
    assert "the old certificate stays in use" in certificate.renew()
    assert shown_by(certificate.context) == old
    new_key.replace(key)
    assert certificate.renew() is None
    assert shown_by(certificate.context) == cert.read_text() != old
