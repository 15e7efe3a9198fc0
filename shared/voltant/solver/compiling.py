"""Where compiled kernels are cached, and the first compile. Importing this does not import numba."""

import fcntl
import hashlib
import os
import shutil
import sys
import tempfile
import threading
import time
from functools import cache
from importlib.metadata import version
from pathlib import Path

_SOURCES = Path(__file__).parent / "kernels"
_ONE_THREAD = threading.Lock()
_KEPT_SECONDS = 86_400  # an outdated build may still be loading in another process


@cache
def cache_folder() -> Path:
    """One folder for each installation and state of the sources.

    numba's own key misses a change to a callee in another file, and the bounds-check switch.
    """
    installation = (str(_SOURCES), sys.version, version("numba"), os.environ.get("NUMBA_BOUNDSCHECK"))
    sources = [(path.read_bytes(), path.stat().st_mtime) for path in sorted(_SOURCES.rglob("*.py"))]
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home / "voltant")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # Compiled code is loaded from here, so a predictable name in a shared folder would not be safe.
        root = Path(tempfile.mkdtemp(prefix="voltant-"))
    folder = root / _digest(installation) / _digest(sources)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def is_compiled() -> bool:
    return (cache_folder() / "compiled").exists()


@cache
def compile_kernels() -> None:
    """Compile every kernel, or load it from the cache. Of several processes, one compiles and the others wait."""
    folder = cache_folder()
    with _ONE_THREAD, (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_SH if is_compiled() else fcntl.LOCK_EX)
        from voltant.solver import engine  # noqa: F401  (importing it registers every entry point)
        from voltant.solver.kernels.support.jit import compile_entry_points

        compile_entry_points()
        if not is_compiled():
            (folder / "compiled").touch()
            for other in folder.parent.iterdir():
                if other.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    shutil.rmtree(other, ignore_errors=True)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
