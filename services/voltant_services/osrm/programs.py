"""Where OSRM's programs are. They come in the wheel of osrm-bindings."""

import fcntl
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from voltant.errors import InputError
from voltant.travel.osrm_cache import cache_home

RELEASE = "26.10.0"  # that `install_programs` brings
_WHEEL_PYTHON = (3, 12)  # pip finds no wheel for an older Python, although the programs in it need no Python at all


def find_programs() -> Path:
    """The folder that holds `bin` and `share`."""
    if folder := _from_extra():
        return folder
    for home in _own_folders():
        if (home / "installed").exists():
            return home / "osrm"
    advice = 'install Voltant with the extra "[osm]" or "[all]"'
    if sys.version_info < _WHEEL_PYTHON:
        advice = "on Python 3.11 no extra can bring them, so run `voltant install-osrm` once"
    raise InputError(f"roads from an OpenStreetMap file need the programs of OSRM: {advice}")


def install_programs() -> Path:
    """Have pip put them beside this Python, or failing that in the cache folder, unless the extra brought them."""
    if folder := _from_extra():
        return folder
    beside_python, in_cache = _own_folders()
    home = beside_python if os.access(sys.prefix, os.W_OK) else in_cache
    home.mkdir(parents=True, exist_ok=True)
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "installed").exists():
            command = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--no-deps"]
            command += ["--python-version", "3.12", "--only-binary", ":all:", "--target", str(home)]
            if subprocess.run([*command, f"osrm-bindings=={RELEASE}"], check=False).returncode:
                raise InputError(f"pip could not install osrm-bindings {RELEASE}")
            (home / "installed").touch()
    return home / "osrm"


def _own_folders() -> tuple[Path, Path]:
    name = f"osrm-{RELEASE}"
    return Path(sys.prefix) / "share" / "voltant" / name, cache_home() / name


def _from_extra() -> Path | None:
    package = find_spec("osrm")
    if package and package.origin and (Path(package.origin).parent / "bin" / "osrm-routed").exists():
        return Path(package.origin).parent
    return None
