"""Columns that release 1 passed over: in a run of its own, and in a new one."""

import shutil
from pathlib import Path

from tests.support.live import start_run

TEXTS = {"name": "Zoë Quill", "address": "Quince Lane 4", "phone": "+49 555 0199", "notes": "Mind the quokka"}


def first_release_with_more_columns(place):
    """Release 1 would have stored the same problem for this sheet, as it knew none of these headers."""
    shutil.copytree(Path(__file__).with_name("first_release"), place, dirs_exist_ok=True)
    sheet = place / "fleet" / "orders.csv"
    header, *rows = sheet.read_text().splitlines()
    lines = [f"{header},Name,Phone,Date,Order type", *(f"{row},Zoë,0341,someday,D" for row in rows)]
    sheet.write_text("\n".join(lines))
    return sheet


def test_a_first_release_run_resumes_and_carries_texts_without_logging_them(tmp_path, kernels):
    first_release_with_more_columns(tmp_path)
    with start_run(tmp_path, "fleet", "--day-seconds", 3600, "--threads", 1) as run, run.client() as client:
        assert "Resuming" in run.output()
        van = client.expect("fleet")["vehicles"][0]["row"]
        order = {"id": "new", "lat": van["lat"] + 0.01, "lon": van["lon"]} | TEXTS
        assert not client.ask("request", order | {"notes": TEXTS["notes"] * 300})["ok"]
        assert TEXTS["name"] in client.ask("request", order | {"latest": TEXTS["name"]})["error"]
        assert client.ask("request", order)["ok"]
        client.expect("fleet", lambda fleet: any(o["row"].items() >= order.items() for o in fleet["orders"]))
    logged = run.output() + "".join(log.read_text() for log in (run.folder / "logs").iterdir())
    assert "limit of 4,000 characters" in logged
    assert [word for word in ("Quill", "Quince", "555 0199", "quokka") if word in logged] == []
