"""The link to a real broker that speaks TLS: it gets in when it should, and says why when it does not."""

import subprocess
from types import SimpleNamespace

import pytest

from tests.support.live import wait_for
from tests.support.mosquitto import PASSWORD, USER, Mosquitto
from voltant_services.gateway.mqtt import MqttLink
from voltant_services.gateway.settings import Source


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    place = tmp_path_factory.mktemp("tls")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out ca.pem"
    names = "-subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{request} {names}".split(), cwd=place, check=True, capture_output=True)
    broker = Mosquitto(place, f"certfile {place}/ca.pem\nkeyfile {place}/key.pem")
    yield broker
    broker.stop()


@pytest.mark.parametrize(
    ("password", "trusted", "expected"),
    [(PASSWORD, True, "subscribed"), ("wrong", True, "Not authorized"), (PASSWORD, False, "CERTIFICATE_VERIFY_FAILED")],
)
def test_connecting(broker, tmp_path, password, trusted, expected):
    (tmp_path / "password").write_text(password)
    files = {"password_file": str(tmp_path / "password"), "ca_file": str(broker.folder / "ca.pem") if trusted else ""}
    source = Source("ovms", {"a": "van"}, f"mqtts://127.0.0.1:{broker.port}", username=USER, **files)
    states = []

    def log(event, state):
        states.append(state)

    link = MqttLink(source, "ovms/#", print, SimpleNamespace(info=log, warning=log))
    try:
        assert expected in wait_for(lambda: states)[0]
        assert link.connected == (expected == "subscribed")
    finally:
        link.close()
