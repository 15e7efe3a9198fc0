"""The past days that the forecast learns from: those that the settings name, and the run's own archive."""

import dataclasses
import sqlite3
import warnings
from contextlib import suppress
from datetime import date, timedelta

from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.formats.rows import order_from_row
from voltant.model.problem import Calendar, Problem
from voltant_services.optimizer.archive import archived_rows
from voltant_services.runtime.folder import RunFolder

_DAYS_BACK = (7, 1, 14, 2, 3, 21, 4, 5, 6, 28)  # the last week, and today's weekday in the last four; best first
_MOST_ORDERS = 5_000  # once it has this many, it reads no further day
_NOT_NEEDED = ("vehicle", "name", "phone", "notes", "address", "drop_address", "address_match", "drop_address_match")


class History:
    def __init__(self, folder: RunFolder, named: tuple[str, ...]) -> None:
        self._folder = folder
        self._named = [load_problem(path) for path in named]
        self._read: dict[date, Problem | None] = {}

    def before(self, today: Problem) -> list[Problem]:
        if today.calendar is None:
            return self._named
        read, self._read = self._read, {}
        orders = 0
        for when in (today.calendar.day - timedelta(days=back) for back in _DAYS_BACK):
            if orders < _MOST_ORDERS:
                past = self._read[when] = read.get(when) or self._archived(today, when)
                orders += len(past.orders) if past else 0
        return [*self._named, *filter(None, self._read.values())]

    def _archived(self, today: Problem, when: date) -> Problem | None:
        """None if the archive does not have that day's orders whole. The first release kept only their places."""
        assert today.calendar is not None
        past = dataclasses.replace(today, calendar=Calendar(when, today.calendar.timezone), orders=())
        with suppress(OSError, sqlite3.Error, InputError), warnings.catch_warnings(action="ignore"):
            rows = archived_rows(self._folder, when)
            if rows and all("service_min" in row for row in rows):
                cells = ({name: cell for name, cell in row.items() if name not in _NOT_NEEDED} for row in rows)
                return dataclasses.replace(past, orders=tuple(order_from_row(past, row) for row in cells))
        return None
