"""The commands that start the live system and look at it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from voltant.errors import InputError, ServerUnavailable
from voltant_services.cli.options import Charging, Cluster, Config, Profile, Seed, SkipBadRows, Threads
from voltant_services.cli.terminal import PASSING_FAULT, note, say, say_table

if TYPE_CHECKING:
    from voltant_services.runtime.folder import RunFolder

USUAL_DAY_SECONDS = 240.0

RunDir = Annotated[
    Path | None, Option("--run-dir", metavar="DIR", help="The run folder. Default: the latest one under runs/.")
]


def find_run(run_dir: Path | None, config: Path | None = None) -> "RunFolder":
    """The folder that was named, or else the latest run, one that is going before one that has stopped."""
    from voltant_services.runtime.folder import RUNS, RunFolder
    from voltant_services.runtime.status import read_status
    from voltant_services.settings import load_settings

    if named := run_dir or load_settings(config).live.run_dir:
        return RunFolder(Path(named))
    folders = [RunFolder(file.parent) for file in RUNS.glob("*/connection.json")]
    if not folders:
        raise InputError(f"there is no run under {RUNS}/; start one with `voltant run`, or name it with --run-dir")
    return max(folders, key=lambda folder: (bool(read_status(folder).pid), folder.connection_file.stat().st_mtime))


def run(
    source: Annotated[
        Path | None, Argument(metavar="[INPUT]", help="A benchmark file or a scenario folder. Default: the demo day.")
    ] = None,
    run_dir: Annotated[
        Path | None, Option("--run-dir", metavar="DIR", help="Where the run is kept. Default: a folder under runs/.")
    ] = None,
    day_seconds: Annotated[
        float | None,
        Option(metavar="N", help="Play the day in N seconds. Default: 240, or the wall clock with --no-simulator."),
    ] = None,
    days: Annotated[int, Option(metavar="N", min=1, max=3650, help="Replay a scenario on N days in a row.")] = 1,
    wall_clock: Annotated[bool, Option("--wall-clock", help="Run in real time, even with simulated vans.")] = False,
    no_feed: Annotated[bool, Option("--no-feed", help="Leave out the input's later orders.")] = False,
    no_simulator: Annotated[bool, Option("--no-simulator", help="Leave out the simulated vans.")] = False,
    real: Annotated[
        list[str] | None, Option(metavar="VEHICLE", help="A van that sends its own telemetry. May be repeated.")
    ] = None,
    accept_loss: Annotated[
        bool, Option("--accept-loss", help="Go on although files of the run folder are lost or damaged.")
    ] = False,
    fresh: Annotated[
        bool, Option("--fresh", help="Start anew. The run that the folder holds is moved aside, and its keys stay.")
    ] = False,
    seed: Seed = None,
    profile: Profile = None,
    charging: Charging = None,
    threads: Threads = None,
    cluster: Cluster = None,
    skip_bad_rows: SkipBadRows = False,
    config: Config = None,
) -> None:
    """Run the live system. Run again, it resumes, and takes in what has been edited in the scenario."""
    from voltant_services.cli.live_run import play
    from voltant_services.runtime.folder import Mode
    from voltant_services.settings import load_settings

    search = {"seed": seed, "profile": profile, "threads": threads, "cluster": cluster}
    settings = load_settings(config, search=search, live={"real_vehicles": real or None})
    if day_seconds is not None and not 0.1 <= day_seconds <= 1e7:
        raise InputError("--day-seconds must be between 0.1 and 10000000")
    if wall_clock and day_seconds is not None:
        raise InputError("--wall-clock and --day-seconds cannot go together")
    if day_seconds is None and not (wall_clock or no_simulator):
        day_seconds = USUAL_DAY_SECONDS
    mode = Mode(day_seconds, days, feed=not no_feed, simulator=not no_simulator)
    path = run_dir or (Path(settings.live.run_dir) if settings.live.run_dir else None)
    try:
        survived = play(source, path, settings, mode, charging, skip_bad_rows, accept_loss=accept_loss, fresh=fresh)
    except ServerUnavailable as outage:
        note(f"error: {outage}")
        raise Exit(PASSING_FAULT) from None
    if not survived:
        raise Exit(3)


def status(
    run_dir: RunDir = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    config: Config = None,
) -> None:
    """Show whether a run is ready, its processes and where to connect."""
    import msgspec

    from voltant_services.runtime.status import read_status

    folder = find_run(run_dir, config)
    found = read_status(folder)
    if as_json:
        print(msgspec.json.encode(found).decode())
    elif found.pid is None:
        say(f"{folder.path}: {'the day is over' if folder.finished.exists() else 'nothing is running'}")
    else:
        say(f"{folder.path}: {'ready' if found.ready else 'not ready'}, at {found.now}")
        rows = [(name, one.pid or "-", one.state, one.restarts) for name, one in found.processes.items()]
        say_table(("process", "pid", "state", "restarts"), rows)
        for name, url in found.endpoints.items():
            say(f"{name:<10} {url}")
        for name, one in found.processes.items():
            if one.trouble:
                say(f"{name}: {one.trouble}")


def tail(
    run_dir: RunDir = None,
    as_json: Annotated[bool, Option("--json", help="Print the log's own lines.")] = False,
    lines: Annotated[int | None, Option("--lines", "-n", min=0, help="Start with only the last N changes.")] = None,
    follow: Annotated[bool, Option(help="Go on printing until the run stops.")] = True,
    vehicle: Annotated[
        list[str] | None, Option("--vehicle", "--van", metavar="ID", help="Only this van. May be repeated.")
    ] = None,
    order: Annotated[list[str] | None, Option(metavar="ID", help="Only this order. May be repeated.")] = None,
    cause: Annotated[
        list[str] | None, Option(metavar="KIND", help="Only this cause, such as late or served. May be repeated.")
    ] = None,
    config: Config = None,
) -> None:
    """Print the plan's changes and the finished stops, and follow them as they happen."""
    from typing import get_args

    from voltant.dispatch.causes import CauseKind
    from voltant_services.cli.live_changes import Selection, show_changes

    kinds = sorted({*get_args(CauseKind), "served"} - {"progress"})
    if unknown := [kind for kind in cause or () if kind not in kinds]:
        raise InputError(f"--cause: there is no cause {unknown[0]!r}; choose from {', '.join(kinds)}")
    selection = Selection(vehicle or (), order or (), cause or ())
    folder = find_run(run_dir, config)
    if not folder.lock.exists():
        raise InputError(f"{folder.path}: this is not a run folder")
    show_changes(folder, as_json=as_json, last=lines, going=lambda: follow and folder.in_use(), selection=selection)
