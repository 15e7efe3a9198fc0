"""Running the command line as a user does."""

import os
import subprocess
import sys

VOLTANT = [sys.executable, "-m", "voltant_services.cli"]


def voltant(*arguments, exits=0, cwd=None, env=None, timeout=300):
    """Run a command to its end, and insist on its exit code and on no traceback."""
    command = [*VOLTANT, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | (env or {}), timeout=timeout
    )
    assert done.returncode == exits, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done
