"""What the supervisor hears from a process that is not ready yet."""

import socket
import subprocess
import sys

import msgspec
import pytest

from voltant_services.runtime.clock import Clock
from voltant_services.runtime.folder import Mode
from voltant_services.runtime.process import Briefing
from voltant_services.runtime.status import Beat
from voltant_services.settings import Settings

START = """
import threading
from voltant_services.runtime.process import run_process

def serve(process):
    while {works}:
        pass
    print(flush=True)
    threading.Event().wait()

run_process("slow", serve)
"""


@pytest.fixture
def start(tmp_path):
    ours, theirs = socket.socketpair()
    children = []

    def start(works):
        (tmp_path / "logs").mkdir()
        command = [sys.executable, "-c", START.format(works=works), tmp_path]
        children.append(subprocess.Popen(command, stdin=theirs, stdout=subprocess.PIPE))
        ours.sendall(msgspec.json.encode(Briefing(Settings(), Mode(), Clock(0.0))) + b"\n")
        return children[0], ours

    with ours, theirs:
        yield start
        for child in children:
            with child:
                child.kill()


def test_a_start_that_computes_keeps_beating(start):
    _, line = start(works=True)
    line.settimeout(60)
    with line.makefile("rb") as beats:
        assert [msgspec.json.decode(beats.readline(), type=Beat).ready for _ in range(3)] == [False] * 3


def test_a_start_that_only_waits_falls_silent(start):
    child, line = start(works=False)
    child.stdout.readline()
    line.settimeout(0.7)
    with pytest.raises(TimeoutError):
        for _ in range(4):  # those of its loading may still be on their way
            line.recv(1 << 16)


def test_a_process_logs_without_loading_rich_and_can_still_load_it():
    code = (
        "import sys, voltant_services.runtime.logs; assert not {'rich', 'pygments'} & sys.modules.keys(); import rich"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
