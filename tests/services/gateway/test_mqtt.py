"""The link to a real broker that speaks TLS: it gets in when it should, and says why when it does not."""

import subprocess
from types import SimpleNamespace

import pytest

from tests.support.live import wait_for
from tests.support.mosquitto import PASSWORD, USER, Mosquitto
from voltant.errors import InputError
from voltant_services.gateway.mqtt import MqttLink
from voltant_services.gateway.settings import Source


def openssl(place, arguments):
    subprocess.run(["openssl", *arguments.split()], cwd=place, check=True, capture_output=True)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """The broker's certificate is also the authority that signed the client's."""
    place = tmp_path_factory.mktemp("keys")
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    openssl(place, f"{request} -keyout ca.key -out ca.pem -subj /CN=broker -addext subjectAltName=IP:127.0.0.1")
    openssl(place, f"{request} -keyout client.key -out client.pem -subj /CN=fleet -CA ca.pem -CAkey ca.key")
    openssl(place, f"{request} -keyout stranger.key -out stranger.pem -subj /CN=fleet")
    openssl(place, "pkey -in client.key -out locked.key -aes128 -passout pass:secret")
    return place


def serve(place, keys, settings=""):
    broker = Mosquitto(place, f"certfile {keys}/ca.pem\nkeyfile {keys}/ca.key\n{settings}")
    yield broker
    broker.stop()


@pytest.fixture(scope="module")
def broker(tmp_path_factory, keys):
    yield from serve(tmp_path_factory.mktemp("tls"), keys)


@pytest.fixture(scope="module")
def strict_broker(tmp_path_factory, keys):
    settings = f"cafile {keys}/ca.pem\nrequire_certificate true\nuse_identity_as_username true"
    yield from serve(tmp_path_factory.mktemp("strict"), keys, settings)


def first_state(broker, **settings):
    source = Source("ovms", {"a": "van"}, f"mqtts://127.0.0.1:{broker.port}", **settings)
    states = []

    def log(event, state):
        states.append(state)

    link = MqttLink(source, "ovms/#", print, SimpleNamespace(info=log, warning=log))
    try:
        state = wait_for(lambda: states)[0]
        assert link.connected == (state == "subscribed")
    finally:
        link.close()
    return state


@pytest.mark.parametrize(
    ("password", "trusted", "expected"),
    [(PASSWORD, True, "subscribed"), ("wrong", True, "Not authorized"), (PASSWORD, False, "CERTIFICATE_VERIFY_FAILED")],
)
def test_connecting(broker, keys, tmp_path, password, trusted, expected):
    (tmp_path / "password").write_text(password)
    files = {"password_file": str(tmp_path / "password"), "ca_file": str(keys / "ca.pem") if trusted else ""}
    assert expected in first_state(broker, username=USER, **files)


def test_a_client_certificate_and_id_get_in(strict_broker, keys):
    files = {"ca_file": f"{keys}/ca.pem", "cert_file": f"{keys}/client.pem", "key_file": f"{keys}/client.key"}
    assert first_state(strict_broker, client_id="depot-7", **files) == "subscribed"
    assert "as depot-7" in (strict_broker.folder / "mosquitto.log").read_text()


def test_without_the_right_certificate_the_log_says_so(strict_broker, keys):
    stranger = {"cert_file": f"{keys}/stranger.pem", "key_file": f"{keys}/stranger.key"}
    for files in ({}, stranger):
        assert "cert_file" in first_state(strict_broker, ca_file=f"{keys}/ca.pem", **files)


@pytest.mark.parametrize(
    ("key", "error"), [("locked.key", "passphrase"), ("stranger.key", "its key"), ("no", "its key")]
)
def test_a_key_that_cannot_work_is_refused_at_once(strict_broker, keys, key, error):
    with pytest.raises(InputError, match=error):
        first_state(strict_broker, cert_file=f"{keys}/client.pem", key_file=f"{keys}/{key}")
