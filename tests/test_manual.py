"""The examples of the README and of the pages on commands and studies, run as written but with less search."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.benchmarks import solomon_text
from tests.support.web import examples

ROOT = Path(__file__).parents[1]
# Of two values for one option the later counts, so these shorten an example without changing its text.
HURRY = f"""
set -e
export VOLTANT_SEARCH_SECONDS=0.1 VOLTANT_SEARCH_SECONDS_PER_TICK=0.002 VOLTANT_SEARCH_THREADS=1
dask() {{ exec {sys.executable} -m dask "$@"; }}
voltant() {{
    case $1 in
        study) set -- "$@" --vary orders=5 --days 1 --ticks 2 --iterations-per-tick 1 --jobs 1 ;;
        run) set -- "$@" --day-seconds 2 ;;
    esac
    {sys.executable} -m voltant_services.cli "$@"
}}
"""
pytestmark = pytest.mark.usefixtures("kernels")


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


def test_the_readme(tmp_path):
    # Outside the environment that the scripts keep, the real launcher would first install one.
    scripted = Path(sys.prefix).resolve() == ROOT.resolve() / ".venv"
    launcher = f"'{ROOT}/scripts/launch_all.sh' --day-seconds 2" if scripted else "voltant run"
    scripts = f"scripts/launch_all.sh() {{ {launcher}; }}\nscripts/test.sh() {{ : it is what runs this test; }}\n"
    output = run_shell(scripts + "".join(examples("../README.md", "sh")), tmp_path)
    assert output.count("Open http://127.0.0.1:") == output.count("The day is over") == 2
    assert (tmp_path / "report.html").exists()


def test_the_page_on_commands(tmp_path):
    (tmp_path / "instances").mkdir()
    (tmp_path / "instances" / "r101.txt").write_text(solomon_text(0))
    (tmp_path / "best.csv").write_text("instance,vehicles,distance\nr101,4,999\n")
    assert "keeps every rule" in run_shell("".join(examples("commands.md", "sh")), tmp_path)
    assert all((tmp_path / name).exists() for name in ("report.html", "day.json", "gap.png", "records"))


def test_the_page_on_studies(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    script = "".join(examples("how-to/studies.md", "sh")).replace("8786", str(port))
    # The page's reader sees the scheduler start before typing the next line.
    ready = f"until (: </dev/tcp/127.0.0.1/{port}) 2>/dev/null; do kill -0 $!; sleep 0.1; done\n"
    output = run_shell(script.replace("dask worker", ready + "dask worker"), tmp_path)
    assert "Dask worker threads" in output
    assert output.count("report.html") == 1 + script.count("voltant study")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files_that_exist(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readmes_table_names_every_page():
    table = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in table] == []
