"""Addresses in messages, with a stand-in for a Nominatim server that the test can hold up."""

import os
import signal
import subprocess

import httpx
import pytest

from tests.support.commands import VOLTANT
from tests.support.live import start_run, wait_for, write_fleet
from tests.support.streets import nominatim, result
from voltant.model.problem import Place

pytestmark = pytest.mark.usefixtures("kernels")
ANSWERS = {
    "Quince Lane 4": [result(Place(13.41, 52.51), "Quince Lane", "4")],
    "Quince Lane 9": [result(Place(13.42, 52.51), "Quince Lane")],
    "Quince Lane 1": [result(Place(13.43, 52.51), "Quince Lane", "1")],
    "Quince Way 1": [result(Place(13.3, 52.5), "Quince Way", "1"), result(Place(13.5, 52.5), "Quince Way", "1", "Aue")],
    "Quince Down 1": 500,
}


def write(folder, server):
    with (write_fleet(folder) / "scenario.toml").open("a") as file:
        file.write(f'[geocoder]\nurl = "{server.url}"\ncache = "cache"\nrequests_per_second = 100\n')
    return folder


def test_addresses_are_looked_up_beside_the_loop_and_only_once(tmp_path):
    with nominatim(ANSWERS) as server, start_run(tmp_path, write(tmp_path / "day", server), "--no-simulator") as run:
        with run.client() as client, httpx.Client(base_url=run.endpoints["http"], timeout=60, trust_env=False) as http:

            def where(order):
                row = http.get(f"/api/orders/{order}").json()["row"]
                return row["lon"], row.get("address_match")

            # While the server keeps silent, other messages go on, and one about the same order waits its turn.
            assert client.ask("request", {"id": "first", "lat": 52.5, "lon": 13.41})["ok"]
            server.open.clear()
            client.send("request", {"id": "a", "address": "Quince Lane 4", "ref": "placed"})
            client.send("amend", {"id": "a", "service_min": 7, "ref": "amended"})
            wait_for(lambda: server.asked)
            assert client.ask("request", {"id": "other", "lat": 52.5, "lon": 13.42})["ok"]
            assert not [body for _, body in client.heard if body.get("ref") in ("placed", "amended")]
            server.open.set()
            acks = [client.expect("ack", lambda ack: ack["id"] == "a") for _ in range(2)]
            assert [(ack["ref"], ack["ok"]) for ack in acks] == [("placed", True), ("amended", True)]
            assert where("a") == (13.41, "house")

            assert http.post("/api/quotes", json={"address": "Quince Lane 1"}).json()["feasible"]
            assert http.patch("/api/orders/a", json={"address": "Quince Lane 9"}).status_code == 200
            assert where("a") == (13.42, "street")
            unclear = http.post("/api/orders", json={"id": "b", "address": "Quince Way 1"})
            assert unclear.status_code == 422
            assert "«1, Quince Way, Aue (52.50000, 13.50000)»" in unclear.json()["error"]
            assert http.post("/api/orders", json={"id": "b", "address": "Quince Down 1"}).status_code == 503

            sheet = "id,address\ni1,Quince Lane 1\ni2,Quince Way 1\n"
            report = http.post("/api/import?skip_bad_rows=true", content=sheet).json()
            assert [row["outcome"] for row in report["orders"]] == ["new", "refused"]
            assert "row 3, column address" in report["faults"][0] and where("i1") == (13.43, "house")
            assert http.post("/api/import", content="id,address\ni3,Quince Down 1\n").status_code == 503

            assert not client.ask("address", {"address": "Quince Lane 9", "lat": 13.425, "lon": 52.51})["ok"]
            assert client.ask("address", {"address": "9 QUINCE LN", "lat": 52.51, "lon": 13.425})["ok"]
            assert client.ask("request", {"id": "c", "address": "Quince Lane 9"})["ok"]
            assert where("a") == where("c") == (13.425, "corrected")

            server.open.clear()
            asked = len(server.asked)
            (tmp_path / "day" / "corrected-addresses.csv").unlink()
            os.kill(run.pid("optimizer"), signal.SIGKILL)
            assert client.ask("cancel", {"id": "other"})["ok"]
            assert where("a") == where("c") == (13.425, "corrected")
            assert len(server.asked) == asked
        run.stop()
    logs = "".join(path.read_text() for path in (run.folder / "logs").iterdir()) + run.output()
    assert "(an address) fits more than one place" in logs
    assert "quince" not in logs.lower()


def test_the_system_log_gets_no_address_from_a_table(tmp_path):
    with nominatim(ANSWERS) as server, (tmp_path / "journal").open("w") as journal:
        (write(tmp_path / "day", server) / "orders.csv").write_text("id,address\na,Quince Way 1\n")
        stream = os.fstat(journal.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"}
        done = subprocess.run([*VOLTANT, "run", "day"], cwd=tmp_path, stderr=journal, env=env, timeout=60)
    said = (tmp_path / "journal").read_text()
    assert (done.returncode, "row 2, column address" in said, "Quince" in said) == (2, True, False)
