"""The API behind a real nginx, set up as the manual says."""

import shutil
import socket
import subprocess

import httpx
import pytest

from tests.support.commands import voltant
from tests.support.live import wait_for
from tests.support.mosquitto import PATH
from tests.support.web import client, events, examples, start_town

NGINX = shutil.which("nginx", path=PATH)
SURROUNDINGS = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    %s
}
"""


@pytest.mark.skipif(not NGINX, reason="nginx is not installed; scripts/test.sh installs it")
def test_the_pages_requests_pass_a_proxy_without_tls(kernels, tmp_path):
    voltant("keys", "--run-dir", tmp_path / "run")
    token = (tmp_path / "run/keys/api.token").read_text().strip()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    # What a browser sends to a site without TLS: Origin, but no Sec-Fetch-Site.
    page = {"Host": "dispatch.test:8000", "Origin": "http://dispatch.test:8000", "Authorization": f"Bearer {token}"}
    with start_town(tmp_path) as run, client(f"http://{address}", headers=page) as browser:
        [example] = examples("how-to/server.md", "nginx")
        example = example.replace("listen 80;", f"listen {address};")
        example = example.replace("http://127.0.0.1:8080", run.endpoints["http"])
        assert address in example and run.endpoints["http"] in example
        (tmp_path / "nginx.conf").write_text(SURROUNDINGS % example)

        def answers():
            assert nginx.poll() is None
            try:
                return browser.head("/healthz").status_code == 200
            except httpx.ConnectError:
                return False

        with subprocess.Popen([NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
            try:
                wait_for(answers, "nginx")
                assert browser.post("/api/orders", json={"id": "proxied", "lat": 48.59, "lon": 7.76}).is_success
                with browser.stream("GET", "/api/events") as stream:
                    assert any("proxied" in str(data) for _, data in events(stream))
            finally:
                nginx.terminate()
