"""The daemon's state in SQLite. Read positions, detectors and pending alerts move in one transaction."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from cpmonitor import Detector
from cpmonitor.adapters.monitor.alerts import Alert, to_json
from cpmonitor.adapters.monitor.streams import Stream, StreamId
from cpmonitor.adapters.monitor.timeline import Timeline

# Covers the tables and the JSON in them. A change needs a new number, a migration and a new test fixture.
FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"cpmo")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE feeds (name TEXT PRIMARY KEY, progress TEXT NOT NULL);
CREATE TABLE streams (
    feed TEXT NOT NULL, stream TEXT NOT NULL, detector BLOB NOT NULL, timeline TEXT NOT NULL,
    PRIMARY KEY (feed, stream)
);
CREATE TABLE outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, sink TEXT NOT NULL, alert TEXT NOT NULL);
CREATE INDEX outbox_by_sink ON outbox (sink, number);
"""
_DAMAGED = "restore it from a backup, or move it away to start afresh"


class StateError(Exception):
    """The state cannot be used. The message names the file, the cause and the remedy."""


class Store:
    """One state file, held by one daemon at a time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained(), ExitStack() as opened:
            path.parent.mkdir(parents=True, exist_ok=True)
            # A lock file of its own leaves the state readable to others. The lock dies with its process.
            lock = opened.enter_context(closing(sqlite3.connect(f"{path}.lock", timeout=0)))
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            if not path.exists():
                _create(path)
            self._db = opened.enter_context(closing(sqlite3.connect(path)))
            self._check_format()
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def progress(self, feed: str) -> dict[str, Any] | None:
        """What was last committed for a feed."""
        with self._explained():
            row = self._db.execute("SELECT progress FROM feeds WHERE name = ?", (feed,)).fetchone()
            return dict(json.loads(row[0])) if row else None

    def streams(self, feed: str) -> Iterator[tuple[StreamId, Stream]]:
        """A feed's saved streams."""
        with self._explained():
            query = "SELECT stream, detector, timeline FROM streams WHERE feed = ?"
            for identity, detector, timeline in self._db.execute(query, (feed,)).fetchall():
                field, keys = json.loads(identity)
                stream = Stream(Detector.from_bytes(detector), Timeline(json.loads(timeline)))
                yield StreamId(field, tuple(map(tuple, keys))), stream

    def forget(self, feed: str, streams: Sequence[StreamId]) -> None:
        """Drop streams that start anew."""
        with self._explained(), self._db:
            rows = [(feed, json.dumps(identity)) for identity in streams]
            self._db.executemany("DELETE FROM streams WHERE feed = ? AND stream = ?", rows)

    def commit(
        self,
        feed: str,
        progress: Mapping[str, Any],
        streams: Mapping[StreamId, Stream],
        alerts: Sequence[Alert],
        sinks: Sequence[str],
    ) -> None:
        """Record, all or nothing, how far a feed has come, the streams that moved and each sink's alerts."""
        stream_rows = (
            (feed, json.dumps(identity), stream.detector.to_bytes(), json.dumps(stream.timeline.save()))
            for identity, stream in streams.items()
        )
        alert_rows = ((sink, to_json(alert)) for alert in alerts for sink in sinks)
        with self._explained(), self._db:
            self._db.execute("REPLACE INTO feeds VALUES (?, ?)", (feed, json.dumps(progress)))
            self._db.executemany("REPLACE INTO streams VALUES (?, ?, ?, ?)", stream_rows)
            self._db.executemany("INSERT INTO outbox (sink, alert) VALUES (?, ?)", alert_rows)

    def pending(self, sink: str, most: int = 500) -> dict[int, Alert]:
        """The oldest alerts that a sink has not yet taken, by their number in the outbox."""
        with self._explained():
            query = "SELECT number, alert FROM outbox WHERE sink = ? ORDER BY number LIMIT ?"
            return {number: json.loads(alert) for number, alert in self._db.execute(query, (sink, most))}

    def delivered(self, sink: str, through: int) -> None:
        """Record that a sink has taken its alerts up to this number."""
        with self._explained(), self._db:
            self._db.execute("DELETE FROM outbox WHERE sink = ? AND number <= ?", (sink, through))

    def backlog(self) -> dict[str, int]:
        """How many alerts wait for each sink."""
        with self._explained():
            return dict(self._db.execute("SELECT sink, count(*) FROM outbox GROUP BY sink"))

    def _check_format(self) -> None:
        if self._db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise StateError(f"{self._path} is empty or not a cpmonitor state; {_DAMAGED}")
        found = self._db.execute("PRAGMA user_version").fetchone()[0]
        if found != FORMAT:
            raise StateError(
                f"{self._path} has state format {found}, and this version reads format {FORMAT}; "
                "run the version that wrote it, or move it away to start afresh"
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                remedy = "stop the other daemon, or give this config its own 'state'"
                raise StateError(f"{self._path} is in use; {remedy}") from error
            remedy = "check the path, its permissions and the free space, then start again"
            raise StateError(f"{self._path} cannot be used ({error}); {remedy}") from error
        except (sqlite3.DatabaseError, ValueError) as error:
            raise StateError(f"{self._path} is damaged ({error}); {_DAMAGED}") from error


def _create(path: Path) -> None:
    """Build the file under another name, so that an empty state is always damage and never a first start."""
    draft = Path(f"{path}.new")
    for leftover in (draft, Path(f"{path}-wal"), Path(f"{path}-shm")):
        leftover.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as db:
        db.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
    draft.replace(path)
