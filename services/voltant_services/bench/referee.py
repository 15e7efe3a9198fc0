"""A second judge of plans: a program of the user's, which exits with 0 to accept one."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from voltant.errors import InputError
from voltant.model.problem import Charging

# A script that takes the usual arguments, or a script followed by its own.
Referee = str | tuple[str, ...]
_USUAL_ARGUMENTS = ("{file}", "{plan}", "--charging", "{charging}")
_FIELD = re.compile(r"\{(\w+)\}")


def referee_of(script: Path | None, arguments: str | None) -> Referee | None:
    """`arguments` are split as a shell would split them, but no shell sees them."""
    if arguments is None:
        return str(script.resolve()) if script else None
    if script is None:
        raise InputError("--referee-args needs --referee")
    try:
        words = shlex.split(arguments)
    except ValueError as error:
        raise InputError(f"--referee-args: {error}") from None
    fields = set(_FIELD.findall(arguments))
    if "plan" not in fields or not fields <= {"file", "plan", "charging"}:
        raise InputError("--referee-args: it must hold {plan}, and may hold {file} and {charging}")
    return (str(script.resolve()), *words)


def ask_referee(referee: Referee, instance: str, plan: Path, charging: Charging) -> list[str]:
    """What it said, as a fault, if it did not accept the plan."""
    script, *arguments = (referee, *_USUAL_ARGUMENTS) if isinstance(referee, str) else referee
    values = {"file": instance, "plan": str(plan), "charging": charging}
    filled = [_FIELD.sub(lambda field: values[field[1]], argument) for argument in arguments]
    interpreter = [sys.executable] if script.endswith(".py") else []
    done = subprocess.run([*interpreter, script, *filled], capture_output=True, text=True, check=False)
    return [f"referee: {(done.stdout + done.stderr).strip()[-500:]}"] if done.returncode else []
