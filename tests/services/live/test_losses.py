"""A run folder that has lost something is refused, and one that has not never is."""

import dataclasses
import json
import os
import shutil
import signal
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.commands import voltant
from tests.support.live import holds, start_run, wait_for, write_fleet
from voltant.dispatch.output.record import day_record
from voltant.dispatch.policy import Policy
from voltant.dispatch.state import day as dispatch_state
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.model.plan import TimedPlan
from voltant_services.optimizer.archive import record_day
from voltant_services.runtime.folder import Mode, RunFolder
from voltant_services.runtime.journal import OWNERS, Journal, journal_files
from voltant_services.runtime.witness import read_witness, write_witness
from voltant_services.supervisor import prepare
from voltant_services.supervisor.losses import find_losses, refuse
from voltant_services.supervisor.prepare import Day, accept_losses, first_release_run, furnish

SLOW_DAY = ("--day-seconds", 3000)
PAGE = 4096
FIRST_RELEASE = Path(__file__).with_name("first_release")


def order(name):
    return {"id": name, "lat": 52.51, "lon": 13.41, "earliest": "15:00"}


def back_up(folder, copy):
    """As the manual says to while the run is up."""
    (copy / "journal").mkdir(parents=True)
    for name in ("run.json", "problem.msgpack"):
        shutil.copy(folder / name, copy)
    for name in ("journal/simulator.sqlite", "journal/optimizer.sqlite", "journal/publisher.sqlite"):
        with closing(sqlite3.connect(folder / name)) as source, closing(sqlite3.connect(copy / name)) as target:
            source.backup(target)


@pytest.fixture(scope="module")
def killed(tmp_path_factory, kernels):
    """fleet/; run/, killed after it took the orders "first" and "second"; backup/, taken between the two."""
    place = tmp_path_factory.mktemp("killed")
    write_fleet(place / "fleet")
    with start_run(place, "fleet", *SLOW_DAY) as run, run.client() as client:
        assert client.ask("request", order("first"))["ok"]
        client.expect("plan", holds("first"))
        back_up(run.folder, place / "backup")
        assert client.ask("request", order("second"))["ok"]
        (place / "version").write_text(str(client.expect("plan", holds("second"))["version"]))
        run.process.kill()
        wait_for(lambda: not RunFolder(run.folder).in_use(), "every process to go")
    return place


@pytest.fixture
def folder(killed, tmp_path):
    shutil.copytree(killed, tmp_path, dirs_exist_ok=True)
    return RunFolder(tmp_path / "run")


@pytest.fixture
def old_folder(tmp_path):
    shutil.copytree(FIRST_RELEASE, tmp_path, dirs_exist_ok=True)
    return RunFolder(tmp_path / "run")


def files_in(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def lost_files(folder):
    before = files_in(folder.path)
    losses = find_losses(folder)
    assert files_in(folder.path) == before
    return [loss.path.name for loss in losses]


def day_of(folder):
    return Day("fleet", load_problem(folder.path.parent / "fleet"), Mode(3000))


def accept(folder):
    told = []
    accept_losses(folder, day_of(folder), find_losses(folder), None, told.append)
    furnish(folder, day_of(folder), None)
    assert lost_files(folder) == []
    return "\n".join(told)


def reboot(folder):
    for path in map(folder.witness, OWNERS):
        write_witness(path, dataclasses.replace(read_witness(path), boot=b"another"))


def settle(path):
    """Move everything from the -wal file into the database."""
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA wal_checkpoint")


def delete(path):
    path.unlink()


def delete_with_its_wal(path):
    for file in journal_files(path):
        file.unlink()


def delete_the_wal(path):
    Path(f"{path}-wal").unlink()


def cut_the_wal(path):
    os.truncate(f"{path}-wal", 6 * PAGE)


def empty(path):
    os.truncate(path, 0)


def cut(path):
    if path.suffix == ".sqlite":
        settle(path)
    os.truncate(path, path.stat().st_size // 2)


def overwrite_a_page(path):
    settle(path)
    with path.open("r+b") as file:
        file.seek(2 * PAGE)
        file.write(b"\xa5" * PAGE)


def change_a_word(path):
    """The file stays well-formed."""
    if path.suffix == ".sqlite":
        settle(path)
    path.write_bytes(path.read_bytes().replace(b"v0", b"v7").replace(b"false", b"true"))


def put_back_an_older_copy(path):
    delete_with_its_wal(path)
    shutil.copy(path.parents[2] / "backup/journal" / path.name, path)


HARMS = [delete, empty, cut, change_a_word]
JOURNAL_HARMS = [*HARMS, delete_with_its_wal, delete_the_wal, cut_the_wal, overwrite_a_page, put_back_an_older_copy]


@pytest.mark.parametrize("rebooted", [False, True])
@pytest.mark.parametrize("owner", ["optimizer", "publisher"])
@pytest.mark.parametrize("harm", JOURNAL_HARMS)
def test_a_harmed_journal_is_found_and_can_be_done_without(folder, harm, owner, rebooted):
    path = folder.journal(owner)
    writes = read_witness(folder.witness(owner)).writes
    harm(path)
    if rebooted:
        reboot(folder)
    assert lost_files(folder) == [path.name]
    left = {file.name: file.read_bytes() for file in journal_files(path)}
    assert "lost" in accept(folder)
    assert {file.name: data for file, data in files_in(folder.lost).items()}.items() >= left.items()
    with closing(Journal.of(folder, owner)) as journal:
        assert journal.writes > writes


@pytest.mark.parametrize("name", ["run.json", "problem.msgpack"])
@pytest.mark.parametrize("harm", HARMS)
def test_a_harmed_input_is_found_and_made_again(folder, harm, name):
    whole = (folder.path / name).read_bytes()
    journals = files_in(folder.journals)
    harm(folder.path / name)
    assert lost_files(folder) == [name]
    other = Day("other", load_problem(FIRST_RELEASE / "fleet"), Mode(3000))
    with pytest.raises(InputError, match="can be made again only"):
        accept_losses(folder, other, find_losses(folder), None, print)
    assert "nothing is lost" in accept(folder)
    assert (folder.path / name).read_bytes() == whole
    assert files_in(folder.journals) == journals


def test_journals_are_set_aside_when_nothing_tells_what_they_were_for(folder):
    folder.manifest.unlink()
    folder.problem.unlink()
    assert lost_files(folder) == ["run.json", "problem.msgpack"]
    assert "send them again" in accept(folder)
    assert len(list(folder.lost.glob("*/*.sqlite"))) == 3


def test_an_older_copy_of_all_the_journals_is_found(folder):
    shutil.rmtree(folder.journals)
    shutil.copytree(folder.path.parent / "backup/journal", folder.journals)
    assert lost_files(folder)[:2] == ["optimizer.sqlite", "publisher.sqlite"]


def test_the_count_stays_above_every_version_when_the_witness_is_lost_too(folder):
    shutil.rmtree(folder.journals)
    shutil.rmtree(folder.path / "witness")
    folder.plan_log.write_text(folder.plan_log.read_text().splitlines(keepends=True)[0])
    accept(folder)
    with closing(Journal.of(folder, "publisher")) as journal:
        assert journal.writes > int((folder.path.parent / "version").read_text())


def test_unsynced_writes_may_be_lost_only_with_the_machine(folder):
    wal = Path(f"{folder.journal('optimizer')}-wal")
    with closing(Journal.of(folder, "optimizer")) as journal:
        journal.append(9.0, ["acknowledged"])
        on_disk = {file: file.read_bytes() for file in (folder.journal("optimizer"), wal)}
        journal.checkpoint(9.1, synced=False, dispatcher=b"newer")
    for file, data in on_disk.items():
        file.write_bytes(data)
    assert lost_files(folder) == ["optimizer.sqlite"]
    reboot(folder)
    assert lost_files(folder) == []
    for torn in (b"", bytes(57), b"\xff" * 57):
        folder.witness("optimizer").write_bytes(torn)
        assert lost_files(folder) == []


def test_a_backup_and_a_killed_run_have_lost_nothing(folder):
    assert lost_files(folder) == []
    assert lost_files(RunFolder(folder.path.parent / "backup")) == []


@pytest.mark.parametrize("step", ["write_private", "sync_folder", "write_manifest"])
def test_a_first_start_or_a_migration_that_is_cut_short_has_lost_nothing(old_folder, monkeypatch, step):
    new_folder = RunFolder(old_folder.path.with_name("new"))
    new_folder.path.mkdir()
    for folder in (new_folder, old_folder):
        with monkeypatch.context() as patch, suppress(ZeroDivisionError):
            patch.setattr(prepare, step, lambda *_: 1 / 0)
            furnish(folder, day_of(folder), None)
        assert lost_files(folder) == []
        furnish(folder, day_of(folder), None)
        assert lost_files(folder) == []  # with no simulator's journal in the new one
        assert json.loads(folder.manifest.read_bytes())["version"] == 2


def test_a_migration_keeps_every_value_and_counts_on_from_the_version(old_folder):
    def rows(owner):
        with closing(sqlite3.connect(old_folder.journal(owner))) as database:
            return [database.execute(f"SELECT * FROM {table}").fetchall() for table in ("states", "entries")]

    before = [rows(owner) for owner in OWNERS]
    furnish(old_folder, day_of(old_folder), None)
    assert [rows(owner) for owner in OWNERS] == before
    with closing(Journal.of(old_folder, "publisher")) as journal:
        assert journal.writes == journal.state("plan", dict)["version"] >= 3


@pytest.mark.parametrize("owner", ["optimizer", "publisher"])
@pytest.mark.parametrize("harm", [delete, empty, cut, overwrite_a_page, lambda path: Path(f"{path}-shm").touch()])
def test_a_harmed_journal_of_the_first_release_is_found(old_folder, harm, owner):
    harm(old_folder.journal(owner))
    assert lost_files(old_folder) == [f"{owner}.sqlite"]
    accept(old_folder)


@pytest.mark.parametrize(("minutes", "lost"), [(1, []), (10, ["optimizer.sqlite"])])
def test_a_journal_of_the_first_release_may_be_behind_the_log_by_a_power_cut_only(old_folder, minutes, lost):
    last = json.loads(old_folder.plan_log.read_text().splitlines()[-1])
    with old_folder.plan_log.open("a") as log:
        for minute in range(minutes + 1):
            timestamp = datetime(2030, 1, 1, tzinfo=UTC) + timedelta(minutes=minute)
            print(json.dumps(last | {"timestamp": timestamp.isoformat(), "now": "2026-06-01T15:00:00+02:00"}), file=log)
    assert lost_files(old_folder) == lost
    with old_folder.plan_log.open("a") as log:
        print(json.dumps(last | {"version": 500}), file=log)
    assert "publisher.sqlite" in lost_files(old_folder)


@pytest.mark.parametrize("migrated", [False, True])
@pytest.mark.parametrize("name", ["run.json", "problem.msgpack"])
def test_a_harmed_input_of_the_first_release_is_made_again(old_folder, name, migrated):
    if migrated:
        furnish(old_folder, day_of(old_folder), None)
    cut(old_folder.path / name)
    assert lost_files(old_folder) == [name]
    day, _ = first_release_run(old_folder.path.parent / "fleet", old_folder.path, Mode(3000), load_problem)
    accept_losses(old_folder, day, find_losses(old_folder), None, print)
    assert len(furnish(old_folder, day, None).orders) == 4
    assert lost_files(old_folder) == []
    assert json.loads(old_folder.manifest.read_bytes())["read_by"] == 1


def test_a_folder_of_the_first_release_may_be_put_back_over_its_migrated_self(old_folder):
    furnish(old_folder, day_of(old_folder), None)
    with closing(Journal.of(old_folder, "optimizer")) as journal:
        journal.append(9.0, ["later"])
    shutil.copytree(FIRST_RELEASE / "run", old_folder.path, dirs_exist_ok=True)
    assert lost_files(old_folder) == []
    furnish(old_folder, day_of(old_folder), None)
    assert lost_files(old_folder) == []


@pytest.mark.parametrize("harm", JOURNAL_HARMS[:-1])
def test_a_harmed_journal_of_the_simulator_is_no_reason_to_refuse(folder, harm):
    harm(folder.journal("simulator"))
    refuse(folder, find_losses(folder))
    assert "The simulated vans go on from where the optimizer has them" in accept(folder)


def test_a_day_that_is_archived_is_not_written_again(folder):
    """A process that has lost its journal starts on the first day, and records each day as it turns."""
    problem = day_of(folder).problem
    process = SimpleNamespace(folder=folder)
    record = day_record(dispatch_state.Day(problem, Policy()))
    assert record.plan.unserved and record_day(process, record, archive=True)
    archived = files_in(folder.archive)
    assert record_day(process, record._replace(plan=TimedPlan()), archive=True)
    assert len(archived) == 4
    assert files_in(folder.archive) == archived


def test_the_command_refuses_and_starts_no_other_folder(folder):
    place = folder.path.parent
    (place / "runs").mkdir()
    shutil.move(folder.path, place / "runs/fleet")
    shutil.rmtree(place / "runs/fleet/journal")
    change_a_word(place / "runs/fleet/problem.msgpack")
    before = files_in(place)
    refusal = voltant("run", "fleet", *SLOW_DAY, cwd=place, exits=2).stderr
    assert "runs/fleet/journal/optimizer.sqlite: is missing" in refusal
    assert "runs/fleet/problem.msgpack: is damaged" in refusal
    assert "--accept-loss" in refusal
    assert files_in(place) == before


def test_a_run_goes_on_from_an_older_copy_when_told_to_and_stops_at_a_loss_while_it_is_up(folder):
    place = folder.path.parent
    put_back_an_older_copy(folder.journal("optimizer"))
    with start_run(place, "fleet", *SLOW_DAY, "--accept-loss") as run, run.client() as client:
        plan = client.expect("plan", lambda plan: not holds("second")(plan))
        assert holds("first")(plan)
        assert plan["version"] > int((place / "version").read_text())
        assert "optimizer.sqlite: is behind" in run.output()

        folder.journal("simulator").unlink()
        os.kill(pid := run.pid("simulator"), signal.SIGKILL)
        wait_for(lambda: run.pid("simulator") not in (pid, None), "a new simulator")
        run.wait_until_ready()

        delete_the_wal(folder.journal("optimizer"))
        os.kill(run.pid("optimizer"), signal.SIGKILL)
        assert run.wait() == 2
    assert f"warning: {folder.journal('simulator')}: is missing" in run.output()
    assert f"error: {folder.journal('optimizer')}: is behind" in run.output()
    assert "Traceback" not in run.output()
