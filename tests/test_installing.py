import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_file_and_needs_no_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    site = tmp_path / "lib" / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for package in (ROOT / "shared" / "voltant", ROOT / "services" / "voltant_services"):
        files = [file for file in package.rglob("*.*") if file.is_file() and "__pycache__" not in file.parts]
        assert [file for file in files if not (site / file.relative_to(package.parent)).exists()] == []

    code = "from voltant_services import settings as s; assert s.load_settings() == s.Settings(); print(s.__file__)"
    elsewhere = {name: value for name, value in os.environ.items() if name != "VOLTANT_CONFIG"}
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=site, env=elsewhere, text=True)
    assert Path(loaded.strip()).is_relative_to(site)
