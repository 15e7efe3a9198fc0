"""`voltant run` from start to end, as the person at the terminal sees it."""

import json
import queue
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from voltant.errors import InputError
from voltant.formats.faults import redirected
from voltant.formats.load import load_problem
from voltant.formats.scenario import ROW_SKIPPED
from voltant.model.problem import Charging, Problem
from voltant_services.cli.live_changes import show_changes
from voltant_services.cli.terminal import compile_with_notice, note, say
from voltant_services.runtime.folder import Manifest, Mode, RunFolder, read_json
from voltant_services.runtime.geocoder import store_geocoder
from voltant_services.runtime.scenario import with_edits
from voltant_services.runtime.status import Status
from voltant_services.settings import Settings
from voltant_services.supervisor.editing import store_edit, store_source
from voltant_services.supervisor.losses import find_losses, refuse
from voltant_services.supervisor.prepare import (
    DEMO,
    Day,
    accept_losses,
    check_exposure,
    claim,
    first_release_run,
    furnish,
)
from voltant_services.supervisor.supervise import CrashLoopError, Supervisor

_MOST_EDITS_SHOWN = 200


def play(
    source: Path | None,
    path: Path | None,
    settings: Settings,
    mode: Mode,
    charging: Charging | None,
    skip: bool,
    *,
    accept_loss: bool,
    fresh: bool,
) -> bool:
    """False if the supervisor gave up. Raises RoadsUnavailable if a new run lacks roads that it cannot get now."""
    outages: list[InputError] = []
    load = partial(load_problem, charging=charging, skip_bad_rows=skip, on_road_outage=outages.append)
    skipped: list[str] = []

    def hear(text: str, kind: type[Warning]) -> None:
        warnings.warn(text, kind, stacklevel=2)
        if text.endswith(ROW_SKIPPED):
            skipped.append(text)

    if source is None:
        day = Day(DEMO, None, mode)
        if settings.noise.trackers == "auto":  # the demo shows vans as real ones are
            settings = replace(settings, noise=replace(settings.noise, trackers="mixed"))
    elif not fresh and (earlier := first_release_run(source, path, mode, load)):
        day, path = earlier
    else:
        with redirected(hear):
            day = Day(str(source), load(source), mode)
    if mode.days > 1 and (mode.day_seconds is None or (day.problem and day.problem.calendar is None)):
        raise InputError("--days needs a scenario folder that is replayed")
    if settings.search.cluster:
        from voltant_services.cluster.connection import check_address

        check_address(settings.search.cluster)
    folder, lock = claim(day, path, note, fresh)
    if folder.finished.exists():
        say(f"The day in {folder.path} is over already. To play it again, add --fresh or choose another --run-dir.")
        _sum_up(folder)
        return True
    if outages:
        # A day that has begun was checked against the map then, and its vans cannot wait for the server.
        if not folder.manifest.exists():
            raise outages[-1]
        _warn(f"{outages[-1]}; legs are estimated in a straight line until it is back")
    check_exposure(folder, settings)
    losses = find_losses(folder)
    if not accept_loss:
        refuse(folder, losses)
    make_demo = partial(_demo, folder, charging)
    accept_losses(folder, day, losses, make_demo, _warn)
    resumed = folder.manifest.exists()
    problem = furnish(folder, day, make_demo)
    store_geocoder(folder, day.problem or problem)
    if problem.calendar:
        store_source(folder, source or folder.path / "demo")
    if resumed and day.problem and problem.calendar and day.read_by > 1:
        store_edit(folder, day.problem, bool(skipped), _warn)
    problem = with_edits(folder, problem)
    if unknown := set(settings.live.real_vehicles) - problem.vehicle_by_id.keys():
        note(f"warning: the input has no vehicle {min(unknown)}; it has {', '.join(list(problem.vehicle_by_id)[:10])}")
    if problem.calendar and not resumed and read_json(folder.manifest, Manifest).moved_days:
        note(f"The input's date has passed, so it is planned for {problem.calendar.day}.")
    compile_with_notice()
    say(f"{'Resuming' if resumed else 'Starting'} {source or DEMO} in {folder.path}")
    screen = _Screen(folder, resumed)
    try:
        ended = Supervisor(folder, lock, problem, (settings, mode), tell=screen.tell, on_ready=screen.greet).run()
    except CrashLoopError as error:
        note(f"error: {error}")
        return False
    finally:
        screen.close()
    if ended:
        folder.finished.touch()
    with suppress(OSError):  # whoever read the output has gone
        _sum_up(folder) if ended else say("Stopped. The same command resumes the day.")
    return True


def _warn(text: str) -> None:
    note(f"warning: {text}")


def _tell_of_edits(folder: RunFolder) -> None:
    try:
        report = json.loads(folder.edit_report.read_bytes())
    except (FileNotFoundError, ValueError):
        return
    applied, refused = report["applied"], report["refused"]
    if applied or refused:
        say("The scenario has been edited since the last start.")
    for line in applied[:_MOST_EDITS_SHOWN]:
        say(f"  {line}")
    if len(applied) > _MOST_EDITS_SHOWN:
        say(f"  ... and {len(applied) - _MOST_EDITS_SHOWN:,} more")
    for line in refused:
        _warn(line)
    folder.edit_report.unlink()


def _demo(folder: RunFolder, charging: Charging | None) -> Problem:
    from voltant.generate.city import write_city

    if not (folder.manifest.exists() and (folder.path / "demo").exists()):
        write_city(folder.path / "demo", day=date.today())
    return load_problem(folder.path / "demo", charging=charging)


def _sum_up(folder: RunFolder) -> None:
    day = json.loads(folder.day.read_bytes())
    summary = day["summary"]
    stops = [stop for route in day["routes"] for stop in route["stops"] if stop["kind"] == "order"]
    left_out = {entry["id"] for entry in day["unserved"]}
    stops = [stop for stop in stops if stop["id"] not in left_out]
    served = str(len(stops))
    if assumed := sum(stop.get("evidence") == "assumed" for stop in stops):
        served += f" ({assumed} only assumed)"
    figures = f"unserved {summary['unserved']}, vehicles {summary['vehicles']}, distance {summary['distance']:.2f}"
    if late := sum(bool(stop.get("late")) for stop in stops):
        figures += f", late stops {late}"
    say(f"The day is over: served {served}, {figures}.")
    say(f"What was driven is in {folder.day}, and {folder.report} replays it.")


class _Screen:
    """Prints from a thread, so that a terminal that has stopped reading cannot hold up the supervisor."""

    def __init__(self, folder: RunFolder, resumed: bool) -> None:
        self._folder, self._resumed = folder, resumed
        self._waiting: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._began, self._closed = threading.Event(), False
        self._thread = threading.Thread(target=self._print, daemon=True)
        self._thread.start()

    def tell(self, text: str) -> None:
        self._waiting.put(lambda: _warn(text))

    def greet(self, status: Status) -> None:
        def greeting() -> None:
            _tell_of_edits(self._folder)
            say(f"Open {status.endpoints['http']} to watch and steer the day. Ctrl-C stops it.")
            say(f"Publish to {status.endpoints['publish']}, subscribe at {status.endpoints['subscribe']}")

        self._waiting.put(greeting)
        self._began.set()

    def close(self) -> None:
        self._closed = True
        self._thread.join(2)

    def _going(self) -> bool:
        while not self._waiting.empty():
            self._waiting.get()()
        return not self._closed

    def _print(self) -> None:
        with suppress(OSError):
            while self._going():
                if self._began.wait(0.1):
                    show_changes(self._folder, as_json=False, last=0 if self._resumed else None, going=self._going)
