import re
import tomllib
from pathlib import Path

import msgspec
import pytest

from voltant.errors import InputError
from voltant_services.settings import Settings, load_settings

SHIPPED = Path(__file__).parents[2] / "config" / "voltant.toml"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "voltant.toml"


def test_the_shipped_file_lists_every_setting_at_its_default():
    assert tomllib.loads(SHIPPED.read_text()) == msgspec.json.decode(msgspec.json.encode(Settings()))


def test_the_environment_overrides_the_file_and_flags_override_both(file, monkeypatch):
    file.write_text('[search]\nseed = 1\nthreads = 1\nprofile = "paper"')
    monkeypatch.setenv("VOLTANT_SEARCH_SEED", "2")
    monkeypatch.setenv("VOLTANT_SEARCH_THREADS", "2")
    search = load_settings(file, search={"seed": 0, "threads": None}).search
    assert (search.seed, search.threads, search.profile) == (0, 2, "paper")


def test_environment_values_are_read_by_the_type_of_their_setting(monkeypatch):
    monkeypatch.setenv("VOLTANT_DISPATCH_STAY_OUT", "false")
    monkeypatch.setenv("VOLTANT_LIVE_REAL_VEHICLES", '["007", "van 2"]')
    monkeypatch.setenv("VOLTANT_LIVE_RUN_DIR", "2026")
    settings = load_settings()
    assert not settings.dispatch.stay_out
    assert (tuple(settings.live.real_vehicles), settings.live.run_dir) == (("007", "van 2"), "2026")


def test_the_file_in_the_working_folder_is_found(tmp_path, monkeypatch):
    (tmp_path / "config").mkdir()
    (tmp_path / "config" / "voltant.toml").write_text("search.seed = 9", encoding="utf-8-sig")
    monkeypatch.delenv("VOLTANT_CONFIG")
    monkeypatch.chdir(tmp_path)
    assert load_settings().search.seed == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[search]\nthraeds = 2", "unknown key search.thraeds; did you mean search.threads?"),
        ("[serach]\nthreads = 2", "unknown key serach; did you mean search?"),
        ("[live]\nseed = 2", "unknown key live.seed; did you mean search.seed?"),
        ("seed = 2", "unknown key seed; did you mean search.seed?"),
        ("[web]\nzzz = 2", "the keys here are host, port"),
        ('[gateway.sources.a]\nkind = "traccar"\ndevice = {}', "did you mean gateway.sources.a.devices?"),
        ('[search]\nprofile = "fast"', "one of default, paper"),
        ("[search]\nthreads = -1", "search.threads: expected a whole number from 0 to 256"),
        ("[search]\nseconds = nan", "search.seconds"),
        ("search = 3", "search: expected a map"),
        ("[search]\nseed = = 2", "line 2"),
    ],
)
def test_a_fault_names_the_file_and_the_key(file, text, message):
    file.write_text(text)
    with pytest.raises(InputError, match=re.escape(f"{file}: ") + ".*" + re.escape(message)):
        load_settings(file)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("VOLTANT_SEARCH_THREAD", "2", "did you mean VOLTANT_SEARCH_THREADS?"),
        ("VOLTANT_SERCH_THREADS", "2", "did you mean VOLTANT_SEARCH_THREADS?"),
        ("VOLTANT_SEARCH_THREADS", "many", "VOLTANT_SEARCH_THREADS: search.threads: expected a whole number"),
        ("VOLTANT_CONFIG", "missing.toml", "missing.toml: No such file"),
    ],
)
def test_a_fault_in_the_environment_names_the_variable(monkeypatch, name, value, message):
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=re.escape(message)):
        load_settings()
