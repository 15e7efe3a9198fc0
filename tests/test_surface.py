"""docs/reference.md lists what every later release must keep. This fails when something listed there is gone."""

import inspect
import json
import re
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args

import httpx
import pytest
import typer

import voltant
from tests.support.live import start_run
from voltant.dispatch.state import stored as stored_state
from voltant.formats import columns, day_sheet, grid_tables, plan_json, scenario_settings, stored
from voltant.generate.plane import schneider_text
from voltant.model.plan import Reason, StopKind
from voltant.night import document as night_document
from voltant.solver.ants import knowledge
from voltant.travel.osrm import OsrmSettings
from voltant.wire import outbound, topics
from voltant_services import batch, simulator
from voltant_services.cli.app import app
from voltant_services.gateway import recording
from voltant_services.gateway.ocpp import outlets
from voltant_services.gateway.ocpp.settings import Station
from voltant_services.gateway.settings import Fields, Kind, Source
from voltant_services.optimizer import archive, store
from voltant_services.runtime import folder, journal, scenario
from voltant_services.settings import setting_names
from voltant_services.study.days import Measures
from voltant_services.study.design import Design, Values
from voltant_services.web import description, night
from voltant_services.webhooks import outbox
from voltant_services.webhooks import settings as webhook_settings
from voltant_services.webhooks.events import Standing

REFERENCE = Path(__file__).parents[1] / "docs" / "reference.md"


def listed():
    """{section: {first cell: the names in the last cell}}"""
    sections = {}
    for section in REFERENCE.read_text().split("\n## ")[1:]:
        rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("|")][2:]
        sections[section.partition("\n")[0]] = {row[0].replace("`", ""): re.findall("`(.+?)`", row[-1]) for row in rows}
    return sections


def members(thing):
    if is_dataclass(thing):
        return [field.name for field in fields(thing)] + list(vars(thing))
    if inspect.isfunction(thing):
        return list(inspect.signature(thing).parameters)
    if thing is voltant.Client:
        return [*inspect.signature(thing).parameters, *vars(thing)]
    return [*getattr(thing, "__struct_fields__", ()), *(k for k, v in vars(thing).items() if isinstance(v, property))]


def keys(settings):
    """What a file may state. A property of the same class is no key."""
    return list(settings.__struct_encode_fields__)


def python_names(_):
    return {"voltant": voltant.__all__} | {name: members(getattr(voltant, name)) for name in voltant.__all__}


def commands(_):
    def walk(command, path):
        yield path, [flag for option in command.params for flag in option.opts + option.secondary_opts if "-" in flag]
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk(inner, f"{path} {name}")

    return dict(walk(typer.main.get_command(app), "voltant"))


def settings(_):
    found = {}
    for section, key in (name.split(".", 1) for name in setting_names()):
        found.setdefault(f"[{section}]", []).append(key)
    found |= {"a webhook receiver": keys(webhook_settings.Receiver), "its events": get_args(webhook_settings.Kind)}
    found["an OCPP station"] = keys(Station)
    return found | {"a gateway source": keys(Source), "its kinds": get_args(Kind), "its fields": keys(Fields)}


def input_files(_):
    return {
        "scenario.toml": keys(scenario_settings.ScenarioSettings),
        "its [defaults]": keys(scenario_settings.OrderDefaults),
        "its [night]": keys(grid_tables.NightSettings),
        "its [geocoder]": keys(scenario_settings.GeocoderSettings),
        "its [travel]": [
            "kind",
            "traffic",
            *dict.fromkeys(keys(scenario_settings.MatrixSettings) + keys(OsrmSettings)),
        ],
        **{
            name.lower(): getattr(columns, name).names
            for name in ("ORDERS", "VEHICLES", "CHARGERS", "SITES", "PRICES", "MATRIX", "CORRECTIONS")
        },
        "a study file": keys(Design),
        "its [vary]": keys(Values),
    }


def output_files(run):
    plan = json.loads((run["folder"] / "day.json").read_text())
    change = json.loads((run["folder"] / "logs" / "plans.jsonl").read_text().splitlines()[0])
    return {
        "a plan or a driven day": list(plan),
        "its summary": list(plan["summary"]),
        "a route": list(plan["routes"][0]),
        "a stop": members(description.Stop),
        "kinds of stop": get_args(StopKind),
        "reasons for an unserved order": get_args(Reason),
        "the run folder": [file.relative_to(run["folder"]).as_posix() for file in run["folder"].rglob("*")],
        "a line of logs/plans.jsonl": list(change),
        "one of its changes": list(change["changes"][0]),
        "status --json": list(run["status"]),
        "its processes": list(run["status"]["processes"]),
        "its endpoints": list(run["status"]["endpoints"]),
        "a day's export": day_sheet.HEADER,
        "a night": members(night.Night),
        "the night's summary": members(night.NightSummary),
        "one of its sessions": members(night.Session),
        "one of their periods": members(night.Period),
        "a study's days.csv": members(Measures),
    }


def messages(_):
    sent = {"ack": outbound.Ack, "answer": outbound.Answer, "plan": description.Plan, "fleet": outbound.Fleet}
    sent["night"] = night.Night
    sent["order"] = outbound.OrderReport
    results = {"a preview": outbound.Preview, "day": description.WholeDay, "calendar": outbound.Days}
    results |= {"an import": outbound.Imported, "a sheet's import": outbound.ImportReport}
    sent |= {f"the result of {asked}": kind for asked, kind in results.items()}
    found = {topic: members(kind) for topic, kind in (topics.INBOUND | sent).items()}
    found["a webhook's data"] = members(Standing)
    return {"topics in": list(topics.INBOUND), "topics out": topics.OUTBOUND} | found


def http(run):
    return {path: [method.upper() for method in methods] for path, methods in run["openapi"]["paths"].items()}


def formats(_):
    newest = {
        "plan and driven day": plan_json.FORMAT,
        "night": night_document.FORMAT,
        "messages": topics.WIRE_VERSION,
        "run folder": folder.FOLDER_VERSION,
        "its journal": journal.JOURNAL_VERSION,
        "the day's state in its journal": stored_state.FORMAT,
        "its index of archived orders": archive.INDEX_FORMAT,
        "its messages set aside": store.SET_ASIDE_FORMAT,
        "what its simulated vans drove": simulator.TRUTH_FORMAT,
        "its stored problem": stored.FORMAT,
        "its webhooks that wait": outbox.OUTBOX_FORMAT,
        "where its scenario is": scenario.SOURCE_FORMAT,
        "the limits that its charging stations hold": outlets.FORMAT,
        "its snapshots": knowledge.VERSION,
        "recordings": recording.VERSION,
        "results of bench and study": batch.VERSION,
    }
    return {name: [str(version)] for name, version in newest.items()}


SURFACE = {
    "Python": python_names,
    "Commands": commands,
    "Settings": settings,
    "Input files": input_files,
    "Output files": output_files,
    "Messages": messages,
    "HTTP": http,
    "Stored formats": formats,
}


def play_a_day(place):
    (place / "day.txt").write_text(schneider_text(6, 2, released=0.5))
    with start_run(place, place / "day.txt", "--day-seconds", 3) as run:
        status, openapi = run.status(), httpx.get(run.endpoints["http"] + "/openapi.json", trust_env=False).json()
        assert run.wait() == 0, run.output()
    return {"status": status, "openapi": openapi, "folder": run.folder}


@pytest.fixture(scope="module")
def run(tmp_path_factory, kernels):
    return play_a_day(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize("section", SURFACE)
def test_nothing_that_is_listed_has_disappeared(section, run):
    promised, found = listed()[section], SURFACE[section](run)
    assert promised
    assert [owner for owner in promised if owner not in found] == []
    assert [(owner, name) for owner, names in promised.items() for name in names if name not in found[owner]] == []
