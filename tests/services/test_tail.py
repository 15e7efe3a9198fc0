"""What `voltant tail` shows of the log."""

import json

import pytest

from tests.support.dispatching import Office, order, scenario, van
from voltant.dispatch.output.changes import describe
from voltant.dispatch.output.messages import change_fields
from voltant_services.cli.live_changes import EVERYTHING, Selection, show_changes
from voltant_services.runtime.folder import RunFolder


@pytest.mark.parametrize(
    ("closes", "selection", "shown"),
    [(200, EVERYTHING, False), (200, Selection(vehicles=["A"]), True), (21, EVERYTHING, True)],
)
def test_a_delay_is_shown_if_something_comes_of_it_or_if_it_is_asked_for(tmp_path, capsys, closes, selection, shown):
    office = Office(scenario([order("a", 20, window=(0, closes))], [van()]))
    office.report(1, east=1)
    before = office.candidate
    office.report(9, east=3)
    folder = RunFolder(tmp_path)
    folder.plan_log.parent.mkdir()
    line = change_fields(office.problem, describe(office.problem, before, office.candidate), 2, 1)
    folder.plan_log.write_text(json.dumps(line) + "\n")
    show_changes(folder, as_json=False, last=None, going=lambda: False, selection=selection)
    assert ("van A is 6 min late" in capsys.readouterr().out) == shown
