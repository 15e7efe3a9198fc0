"""What clients can make the broker hold: connections and memory."""

import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest
import zmq

from tests.support.live import PATIENCE, wait_for
from voltant_services.broker import doors
from voltant_services.runtime.settings import LiveSettings

# ZMTP 3.1 without security, and the READY command that names the socket's type.
GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x01" + b"NULL".ljust(52, b"\0")
READY = b"\x04\x19\x05READY\x0bSocket-Type\0\0\0\x03"
MIB = 1 << 20
# Its loop never runs, as if the machine were too busy to give it a turn.
STARVED_BROKER = f"""
import re, sys, zmq
from voltant_services.broker.memory import limit_growth, resident_bytes
door = zmq.Context().socket(zmq.SUB)
door.subscribe(b"")
port = door.bind_to_random_port("tcp://127.0.0.1")
before = resident_bytes()
limit_growth({64 * MIB})
print(port, flush=True)
sys.stdin.readline()
print(int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024 - before)
"""


@pytest.fixture
def opened(monkeypatch):
    monkeypatch.setattr(doors, "HEARTBEAT_SECONDS", 0.05)
    monkeypatch.setattr(doors, "DEAD_SECONDS", 0.1)
    process = SimpleNamespace(
        keys=SimpleNamespace(server=lambda: None, allowed=dict),
        settings=SimpleNamespace(live=LiveSettings()),
        previous_port=lambda name: 0,
    )
    context = zmq.Context()
    yield doors.Doors(context, process)
    context.destroy(linger=0)


def connect(endpoint, kind):
    client = socket.create_connection(("127.0.0.1", int(endpoint.rpartition(":")[2])), timeout=PATIENCE)
    client.sendall(GREETING + READY + kind)
    return client


def test_a_subscriber_that_answers_no_heartbeat_is_let_go(opened):
    with connect(opened.open()["subscribe"], b"SUB") as client, client.makefile("rb") as until_closed:
        assert b"PING" in until_closed.read()


def test_a_publisher_is_probed_by_tcp_and_gets_no_heartbeat_which_could_abort_libzmq(opened):
    with opened.publish.context.socket(zmq.PUB) as client:
        client.connect(opened.open()["publish"])
        wait_for(lambda: client.send(b"hi") or opened.publish.poll(20))
        with socket.fromfd(opened.publish.recv(copy=False).get(zmq.SRCFD), socket.AF_INET, socket.SOCK_STREAM) as line:
            assert line.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    assert opened.publish.heartbeat_ivl == 0


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is stated for Linux")
def test_the_limit_on_memory_holds_without_the_brokers_loop():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STARVED_BROKER], **pipes) as broker:
        with socket.create_connection(("127.0.0.1", int(broker.stdout.readline())), timeout=PATIENCE) as client:
            client.sendall(GREETING + READY + b"PUB")
            frame_with_more_to_come = b"\x03" + (MIB // 2).to_bytes(8) + bytes(MIB // 2)
            with pytest.raises(ConnectionError):
                for _ in range(1_000):
                    client.sendall(frame_with_more_to_come)
        assert 32 * MIB < int(broker.communicate("\n")[0]) < 72 * MIB
