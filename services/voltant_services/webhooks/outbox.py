"""The messages that have yet to be delivered, and what has been told of each order. One write changes both."""

import sqlite3
import time
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import msgspec

from voltant.errors import InputError
from voltant_services.webhooks.events import News, Told
from voltant_services.webhooks.settings import Receiver

OUTBOX_FORMAT = 1
_TABLES = f"""
BEGIN;
CREATE TABLE told (id TEXT PRIMARY KEY, body BLOB NOT NULL);
CREATE TABLE messages (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL, receiver TEXT NOT NULL, order_id TEXT NOT NULL, body BLOB NOT NULL,
    made REAL NOT NULL, attempts INTEGER NOT NULL DEFAULT 0, due REAL NOT NULL DEFAULT 0
);
CREATE INDEX by_order ON messages (receiver, order_id, number);
CREATE INDEX by_time ON messages (receiver, due, number);
PRAGMA user_version = {OUTBOX_FORMAT};
COMMIT;
"""
_NEXT = """
SELECT number, id, body, attempts FROM messages AS this WHERE receiver = ? AND due <= ? AND NOT EXISTS (
    SELECT 1 FROM messages WHERE receiver = this.receiver AND order_id = this.order_id AND number < this.number
) ORDER BY due, number LIMIT 1
"""


class Webhook(NamedTuple):
    number: int
    id: str
    body: bytes
    attempts: int


class Outbox:
    """A write that the disk does not take raises sqlite3.OperationalError, and changes nothing."""

    def __init__(self, path: Path, receivers: Mapping[str, Receiver]) -> None:
        self._receivers = receivers
        path.touch(mode=0o600)
        try:
            self._database = sqlite3.connect(path)
            version = self._database.execute("PRAGMA user_version").fetchone()[0]
            if version > OUTBOX_FORMAT:
                raise InputError(f"{path}: has format {version}; this release reads up to {OUTBOX_FORMAT}")
            self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
            if version == 0:
                self._database.executescript(_TABLES)
            rows = self._database.execute("SELECT id, body FROM told")
            self.told = {name: msgspec.json.decode(body, type=Told) for name, body in rows}
            with self._database:
                self._database.execute("UPDATE messages SET due = 0")  # the restart may have been to mend the address
        except sqlite3.OperationalError as error:
            raise InputError(f"{path}: {error}") from None
        except (sqlite3.DatabaseError, msgspec.DecodeError) as error:
            advice = "move it away to go on without the webhooks that were waiting in it"
            raise InputError(f"{path}: is damaged ({error}); {advice}") from None

    def add(self, news: News) -> None:
        now = datetime.now(UTC)
        with self._database:
            for kind, standing in news.events:
                body = msgspec.json.encode({"type": f"order.{kind}", "timestamp": now, "data": standing})
                for name, receiver in self._receivers.items():
                    if kind in receiver.events:
                        self._database.execute(
                            "INSERT INTO messages (id, receiver, order_id, body, made) VALUES (?, ?, ?, ?, ?)",
                            (f"msg_{uuid.uuid4().hex}", name, standing.id, body, now.timestamp()),
                        )
            for name, told in news.told.items():
                self._database.execute("DELETE FROM told WHERE id = ?", [name])
                if told:
                    self._database.execute("INSERT INTO told VALUES (?, ?)", (name, msgspec.json.encode(told)))
        for name, told in news.told.items():
            if told:
                self.told[name] = told
            else:
                self.told.pop(name, None)

    def next_due(self, receiver: str) -> Webhook | None:
        """Those about one order go in sequence. One that keeps failing holds up no other order's."""
        row = self._database.execute(_NEXT, (receiver, time.time())).fetchone()
        return Webhook(*row) if row else None

    def delivered(self, webhook: Webhook) -> None:
        with self._database:
            self._database.execute("DELETE FROM messages WHERE number = ?", [webhook.number])

    def put_off(self, webhook: Webhook, seconds: float) -> None:
        with self._database:
            change = "UPDATE messages SET attempts = attempts + 1, due = ? WHERE number = ?"
            self._database.execute(change, (time.time() + seconds, webhook.number))

    def waiting(self) -> dict[str, tuple[int, float]]:
        """For each receiver that has any: how many, and for how many seconds the oldest has waited."""
        rows = self._database.execute("SELECT receiver, count(*), min(made) FROM messages GROUP BY receiver")
        return {receiver: (count, time.time() - made) for receiver, count, made in rows}

    def close(self) -> None:
        self._database.close()
