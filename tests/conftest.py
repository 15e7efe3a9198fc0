import gc
import os
from collections import defaultdict
from pathlib import Path

import pytest

from voltant.solver.compiling import compile_kernels, is_compiled

SUPPLIED = Path(__file__).parents[2] / "shared"


def pytest_configure():
    """Tests see the defaults, whatever the developer has set for their own fleet."""
    for name in [name for name in os.environ if name.startswith("VOLTANT_")]:
        del os.environ[name]
    os.environ["VOLTANT_CONFIG"] = os.devnull


def pytest_collection_modifyitems(items):
    """Long files start first, so that no worker is left with one when the others have finished."""
    fixtures = defaultdict(set)
    for item in items:
        fixtures[item.path].update(item.fixturenames)

    def turn(item):
        used = fixtures[item.path]
        return "browser" not in used, "kernels" not in used, item.path.parent.name not in ("simulation", "dispatch")

    items.sort(key=turn)
    gc.freeze()  # each full collection would walk through every library that any test imports


@pytest.fixture(scope="session")
def supplied():
    """The folder of benchmark data and its referee, beside the checkout."""
    if not (SUPPLIED / "referee.py").is_file():
        pytest.skip("needs the benchmark data in ../shared")
    return SUPPLIED


@pytest.fixture(scope="session")
def kernels():
    """For tests whose child processes search: the first compile must not count against their time-outs."""
    if not is_compiled():
        compile_kernels()


@pytest.fixture(scope="session")
def on_map(tmp_path_factory):
    """The [travel] section for the small map. All its users share one cache, so it is prepared once."""
    from tests.support.streets import SETTINGS, write_map
    from voltant_services.osrm.programs import install_programs

    install_programs()
    folder = tmp_path_factory.mktemp("map")
    return SETTINGS.format(file=write_map(folder / "towns.osm.pbf"), cache=folder / "cache")
