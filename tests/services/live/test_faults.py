"""The promises of docs/operating.md, each against the fault that it is about."""

import os
import re
import resource
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import zmq

from tests.support.commands import voltant
from tests.support.live import PATIENCE, holds, start_run, wait_for
from voltant.generate.plane import schneider_text
from voltant.wire.limits import MAX_BROKER_GROWTH_BYTES

SLOW_DAY = ("--day-seconds", 3000)


def order(name):
    return {"id": name, "x": 50, "y": 55, "earliest": 600}


def is_alive(pid):
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


def test_each_process_comes_back_after_a_kill_or_a_hang(tmp_path, benchmark):
    with (
        start_run(tmp_path, benchmark, *SLOW_DAY, env={"VOLTANT_LIVE_HANG_SECONDS": "4"}) as run,
        run.client() as client,
    ):
        endpoints, names = run.endpoints, list(run.status()["processes"])
        for name in names:
            assert client.ask("request", order(f"before {name}"))["ok"]
            os.kill(pid := run.pid(name), signal.SIGSTOP if name == "feed" else signal.SIGKILL)
            assert client.ask("request", order(f"after {name}"))["ok"]
            plan = client.expect("plan", holds(f"after {name}"))
            wait_for(lambda name=name, pid=pid: run.pid(name) not in (pid, None), f"a new {name}")
            run.wait_until_ready()
        assert all(holds(f"before {name}")(plan) for name in names)
        versions = [body["version"] for topic, body in client.heard if topic == "plan"]
        assert versions == sorted(versions)
        assert run.endpoints == endpoints
        pids = [run.pid(name) for name in names]
        assert run.stop(signal.SIGINT) == 0
        assert not any(map(is_alive, pids))
        run.wait_for_output("the feed hangs")


def test_a_killed_supervisor_leaves_no_orphan_and_the_same_command_resumes(tmp_path, benchmark):
    arguments = benchmark, "--day-seconds", 150
    with start_run(tmp_path, *arguments) as run, run.client() as client:
        assert "another run is using" in voltant("run", *arguments, "--run-dir", run.folder, exits=2).stderr
        wait_for(lambda: len(list(run.folder.glob("snapshots/*.msgpack"))) > 1, "two snapshots")
        before = client.expect("plan")
        pids = [process["pid"] for process in run.status()["processes"].values()]
        os.kill(run.pid("feed"), signal.SIGSTOP)
        assert client.ask("request", order("kept"))["ok"]
        run.process.kill()
        wait_for(lambda: not any(map(is_alive, pids)), "the orphans to go")
        assert not run.status()["ready"]

    *_, older, newest = sorted(run.folder.glob("snapshots/*.msgpack"))
    newest.write_bytes(newest.read_bytes()[:40])
    (other := tmp_path / "other.txt").write_text(schneider_text(20, 9, seed=4))
    assert "a different input" in voltant("run", other, "--run-dir", run.folder, exits=2).stderr
    with start_run(tmp_path, *arguments) as run, run.client() as client:
        plan = client.expect("plan", holds("kept"))
        assert plan["version"] > before["version"]
        assert run.status()["now"] >= plan["now"] >= before["now"]
    assert f'"snapshot": "{older.name}", "event": "warm_start"' in (run.folder / "logs/optimizer.log").read_text()


def test_a_disk_that_takes_nothing_refuses_orders_and_the_plan_is_still_served(tmp_path, benchmark):
    with start_run(tmp_path, benchmark, *SLOW_DAY) as run, run.client() as client:
        assert client.ask("request", order("stored"))["ok"]
        client.expect("plan", holds("stored"))
        pids = [run.process.pid, *(process["pid"] for process in run.status()["processes"].values())]
        for pid in pids:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        refusal = client.ask("request", order("refused"))
        assert (refusal["ok"], refusal["refusal"]) == (False, "unavailable")
        assert "disk is full" in refusal["error"]
        with httpx.Client(base_url=run.endpoints["http"], trust_env=False) as web:
            answer = web.post("/api/orders", json=order("refused"))
            assert (answer.status_code, "disk is full" in answer.text) == (503, True)
        assert client.ask("request", order("stored"))["ok"]
        assert not holds("refused")(client.expect("plan", holds("stored")))
        wait_for(lambda: run.status()["processes"]["optimizer"]["trouble"], "the trouble to show")
        for pid in pids:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert client.ask("request", order("refused"))["ok"]
        client.expect("plan", holds("refused"))
        assert not any(process["restarts"] for process in run.status()["processes"].values())


def test_a_message_of_endless_frames_costs_its_sender_the_connection(tmp_path, benchmark):
    """The broker's loop lets go at one limit. On a busy machine it may be too late, and the system does at another."""

    def peak():
        return 1024 * int(re.search(r"VmHWM:\s+(\d+) kB", Path(f"/proc/{run.pid('broker')}/status").read_text())[1])

    with start_run(tmp_path, benchmark, *SLOW_DAY) as run, run.client() as client:
        at_rest = peak()
        for attempt in range(1, 4):
            with run.client() as hog:
                assert hog.ask("quote", order("hog"))
                with hog.publisher.get_monitor_socket(zmq.EVENT_DISCONNECTED) as disconnections:
                    hog.publisher.send_multipart([b"request", *[bytes(500_000)] * 20_000], copy=False)  # 10 GB
                    assert disconnections.poll(PATIENCE * 1000)
            assert client.ask("request", order(f"after {attempt}"))["ok"]
            assert peak() < at_rest + 1.05 * MAX_BROKER_GROWTH_BYTES


def test_the_supervisor_gives_up_on_a_crash_loop(tmp_path, benchmark):
    with start_run(tmp_path, benchmark, *SLOW_DAY, ready=False) as run:
        killed = {None}

        def kill_each_new_feed():
            if (pid := run.status()["processes"].get("feed", {}).get("pid")) not in killed:
                killed.add(pid)
                os.kill(pid, signal.SIGKILL)
            return run.process.poll() is not None

        wait_for(kill_each_new_feed, "the supervisor to give up")
    assert run.process.returncode == 3
    assert "giving up: the feed keeps failing" in run.output()


def test_a_day_of_chaos(kernels):
    command = [sys.executable, "-m", "scripts.chaos", "--days", "1", "--day-seconds", "8"]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    assert '"kill all": 1' in done.stdout
