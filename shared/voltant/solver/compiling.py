"""Where compiled kernels are cached, and the first compile. Importing this does not import numba."""

import fcntl
import hashlib
import os
import platform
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
_KEPT_SECONDS = 30 * 86_400  # since a build was last loaded


@cache
def cache_folder() -> Path:
    """One folder for each state of the sources, which all installations of them share.

    numba's own key misses a change to a callee in another file, and the bounds-check switch.
    """
    compiler = (sys.version, version("numba"), platform.machine(), os.environ.get("NUMBA_BOUNDSCHECK"))
    sources = [(path.relative_to(_SOURCES), path.read_bytes()) for path in sorted(_SOURCES.rglob("*.py"))]
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home / "voltant")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # Compiled code is loaded from here, so a predictable name in a shared folder would not be safe.
        root = Path(tempfile.mkdtemp(prefix="voltant-"))
    folder = root / "kernels" / _digest((compiler, sources))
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
        os.utime(folder)
        if not is_compiled():
            (folder / "compiled").touch()
            for other in folder.parent.iterdir():
                if other.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    shutil.rmtree(other, ignore_errors=True)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
