"""The manual's examples run as written, and its links lead somewhere.

Examples that need a running system or other files of their own are tested beside the part that they describe.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import msgspec
import pytest

from tests.support.benchmarks import solomon_text
from tests.support.transcripts import follow, free_port
from tests.support.web import DOCS, TUTORIALS_PLACE, examples
from voltant import Client
from voltant_services.study.design import Design

ROOT = DOCS.parent
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])
# Of two values for one option the later counts, so these shorten an example without changing its text.
HURRY = f"""
set -e
export VOLTANT_SEARCH_SECONDS=0.1 VOLTANT_SEARCH_THREADS=1
dask() {{ exec {sys.executable} -m dask "$@"; }}
voltant() {{
    case $1 in
        study) set -- "$@" --days 1 --ticks 2 --iterations-per-tick 1 --jobs 1 ;;
        bench) set -- "$@" --jobs 1 ;;
    esac
    {sys.executable} -m voltant_services.cli "$@"
}}
"""


def run_shell(script, folder):
    """Return its output. What it started in the background ends with it."""
    with (folder / "output.txt").open("w") as output:
        shell = subprocess.Popen(
            ["bash", "-c", HURRY + script], cwd=folder, stdout=output, stderr=output, start_new_session=True
        )
    try:
        shell.wait(300)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    text = (folder / "output.txt").read_text()
    assert shell.returncode == 0, text
    return text


def test_the_tutorial(tmp_path, kernels):
    pictures = []
    for picture in follow(DOCS / "tutorial.md", tmp_path):
        pictures.append(picture.file.name)
        if picture.file.name == "breakdown.png":  # the pages for programmers send their orders to this run
            with Client(picture.url) as client:
                assert client.quote(**json.loads(f"{{{TUTORIALS_PLACE}}}"), earliest="15:00", load=20)["feasible"]
    assert pictures == ["report.png", "phone.png", "breakdown.png"]
    assert (tmp_path / "stops.xlsx").exists()


def test_the_readme_plans_a_day_as_the_tutorial_does():
    [transcript] = examples("../README.md", "console")
    tutorial = "".join(examples("tutorial.md", "console"))
    assert [exchange for exchange in transcript.split("$ ") if exchange not in tutorial] == []


@pytest.mark.skipif(Path(sys.prefix).resolve() != ROOT.resolve() / ".venv", reason="the launcher would install .venv")
def test_the_readmes_launcher_is_voltant_run(tmp_path):
    """tests/services/live/test_replay.py plays the demo that `voltant run` then starts."""
    launcher, tests = (ROOT / line.split()[0] for line in examples("../README.md", "sh")[0].splitlines())
    assert "Usage: voltant run" in subprocess.check_output([launcher, "--help"], cwd=tmp_path, text=True, timeout=300)
    assert os.access(tests, os.X_OK)


def test_starting_from_a_sheet(tmp_path):
    (tmp_path / "monday.csv").write_text(*examples("how-to/own-sheet.md", "csv"))
    list(follow(DOCS / "how-to/own-sheet.md", tmp_path))
    assert (tmp_path / "fleet/orders.csv").read_text() == (tmp_path / "monday.csv").read_text()


def test_making_keys_and_a_drivers_token(tmp_path):
    for page in ("server.md", "drivers.md"):
        list(follow(DOCS / "how-to" / page, tmp_path))
    assert (tmp_path / "depot/keys/api.token").exists()
    assert list((tmp_path / "depot/keys/drivers").iterdir()) == []


def test_a_transcript_that_is_out_of_date_fails(tmp_path):
    (tmp_path / "page.md").write_text("```console\n$ echo 2 vans\n3 vans\n```\n")
    with pytest.raises(AssertionError, match="The page has:\n3 vans"):
        list(follow(tmp_path / "page.md", tmp_path))


def test_the_page_on_commands(tmp_path, kernels):
    (tmp_path / "instances").mkdir()
    (tmp_path / "instances" / "r101.txt").write_text(solomon_text(0))
    (tmp_path / "best.csv").write_text("instance,vehicles,distance\nr101,4,999\n")
    run_shell("".join(examples("commands.md", "sh")), tmp_path)
    assert all((tmp_path / name).exists() for name in ("gap.png", "records"))


def test_the_page_on_studies(tmp_path, kernels):
    port = free_port()
    script = "".join(examples("how-to/studies.md", "sh")).replace("8786", port)
    # The page's reader sees the scheduler start before typing the next line.
    ready = f"until (: </dev/tcp/127.0.0.1/{port}) 2>/dev/null; do kill -0 $!; sleep 0.1; done\n"
    output = run_shell(script.replace("dask worker", ready + "dask worker"), tmp_path)
    assert "Dask worker threads" in output
    [table] = examples("how-to/studies.md", "text")
    variants = re.compile(r"^\d vans?, \S+ \S+", re.MULTILINE)
    assert variants.findall(output) == variants.findall(table) != []
    assert (tmp_path / "runs/winter/report.html").exists()


def test_the_example_study_is_a_valid_one():
    design = msgspec.toml.decode((ROOT / "config/study.toml").read_text(), type=Design)
    assert design.vary.vans and design.vary.battery_kwh and design.vary.consumption


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link's file and its anchor, which may be empty."""
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / (file or page.name)).resolve(), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings_that_exist(page):
    assert [file for file, _ in links(page) if not file.exists()] == []
    assert [(file.name, anchor) for file, anchor in links(page) if anchor and anchor not in anchors(file)] == []


def test_the_index_names_every_page():
    index = DOCS / "README.md"
    named = {file for file, _ in links(index)}
    assert [page.name for page in DOCS.rglob("*.md") if page != index and page.resolve() not in named] == []


def test_the_changelog_begins_with_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert re.search(r"^## (.+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == version
