"""A real scheduler and real worker processes, on loopback."""

import dataclasses
import json
import signal
import socket
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.support.commands import voltant
from tests.support.live import start_run, wait_for
from voltant.formats.load import load_problem
from voltant.generate.plane import schneider_text
from voltant.model.check import evaluate
from voltant.model.objective import rank
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.planner import Planner
from voltant_services.cluster.planner import SPLIT_FROM_ORDERS, ClusterPlanner

OPTIONS = SearchOptions(threads=1)
SLICE, NO_STEP = Budget(seconds=0.05), Budget(iterations=0)
NO_DASHBOARD = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def search_until(planner, condition, budget=SLICE):
    def step():
        planner.search(budget)
        return condition()

    wait_for(step)


def generated(folder, orders):
    (folder / "day.txt").write_text(schneider_text(orders))
    return load_problem(folder / "day.txt")


def assert_sound(problem, plan):
    assert evaluate(problem, plan).faults == []
    assert not plan.unserved


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, kernels):
    folder, processes = tmp_path_factory.mktemp("dask"), []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *NO_DASHBOARD, "--scheduler-file", "scheduler.json"]
        processes.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        scheduler, file = start("scheduler", "--port", "0"), folder / "scheduler.json"
        workers = [start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".") for _ in range(2)]
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield SimpleNamespace(address=json.loads(file.read_text())["address"], scheduler=scheduler, workers=workers)
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def planner(cluster):
    with closing(ClusterPlanner(OPTIONS, cluster.address)) as planner:
        wait_for(lambda: planner.helpers == 2)
        yield planner


def test_plans_migrate_and_the_problem_is_sent_only_once(planner, tmp_path):
    """The owner takes no step of its own here, so every gain comes from a worker."""
    whole = generated(tmp_path, 60)
    planner.update(dataclasses.replace(whole, orders=whole.orders[:50]))
    inserted = rank(whole, planner.plan())
    search_until(planner, lambda: planner.traffic.problems == 2 and rank(whole, planner.plan()) < inserted, NO_STEP)
    later = dataclasses.replace(whole, orders=whole.orders[10:])
    planner.update(later)
    jobs = planner.traffic.jobs
    search_until(
        planner, lambda: planner.traffic.jobs >= jobs + 4, NO_STEP
    )  # the first two answer the problem as it was
    assert planner.traffic.problems == 2
    assert_sound(later, planner.plan())


def test_a_large_plan_improves_in_groups_through_the_loss_of_a_worker_and_then_of_all(cluster, planner, tmp_path):
    """Last to use the cluster, since it destroys it."""
    problem, alone = generated(tmp_path, SPLIT_FROM_ORDERS), Planner(OPTIONS)
    planner.update(problem)
    alone.update(problem)
    planner.search(Budget(seconds=0.2))
    killed, frozen = cluster.workers
    killed.kill()
    search_until(planner, lambda: planner.helpers == 1 and planner.traffic.jobs)
    search_until(planner, lambda: rank(problem, planner.plan()) < rank(problem, alone.plan()))
    assert_sound(problem, planner.plan())

    frozen.send_signal(signal.SIGSTOP)
    before = rank(problem, planner.plan())
    search_until(planner, lambda: rank(problem, planner.plan()) < before)

    cluster.scheduler.kill()
    search_until(planner, lambda: not planner.helpers)
    steps = planner.steps
    planner.search(Budget(seconds=0.2))
    assert planner.steps > steps
    assert_sound(problem, planner.plan())


def test_solve_starts_its_own_workers(tmp_path, kernels):
    generated(tmp_path, 30)
    done = voltant("solve", "day.txt", "--seconds", 1, "--cluster", "local", "--out", "plan.json", cwd=tmp_path)
    assert "Dask worker threads:" in done.stderr
    assert "failed" not in done.stderr
    voltant("check", "day.txt", "plan.json", cwd=tmp_path)


def test_solve_searches_alone_when_no_scheduler_answers(tmp_path, kernels):
    generated(tmp_path, 30)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        done = voltant("solve", "day.txt", "--iterations", 5, "--cluster", address, cwd=tmp_path)
    assert "searching alone" in done.stderr
    assert "0 unserved" in done.stdout


def test_the_live_optimizer_drives_a_sound_day_with_workers(tmp_path, kernels):
    day = tmp_path / "day.txt"
    day.write_text(schneider_text(30, released=0.5))
    with start_run(tmp_path, day, "--day-seconds", 6, "--cluster", "local") as run:
        assert run.wait() == 0, run.output()
    log = (run.folder / "logs" / "optimizer.log").read_text()
    assert "Dask worker threads" in log
    assert "failed" not in log
    voltant("check", day, run.folder / "day.json")
