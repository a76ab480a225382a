"""The state file's format: making one, recognising one, and saying what is wrong with one."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

# Covers the tables and the JSON in them. A change needs a new number, a migration and a new test fixture.
# Format 1 lacks the tables in ADDED_TABLES. It has detectors of their version 1 and fewer fields, read as they are.
# Format 2 has detectors of their version 2, and neither a change's size nor the option `spikes`.
FORMAT = 3
_APPLICATION_ID = int.from_bytes(b"cpmo")
ADDED_TABLES = """
CREATE TABLE IF NOT EXISTS episodes (id TEXT PRIMARY KEY, feed TEXT NOT NULL, alert TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS firing (
    sink TEXT NOT NULL, id TEXT NOT NULL, alert TEXT NOT NULL, starts REAL NOT NULL, ends REAL,
    extended INTEGER NOT NULL, PRIMARY KEY (sink, id)
);
CREATE TABLE IF NOT EXISTS incidents (id TEXT PRIMARY KEY, feed TEXT NOT NULL, saved TEXT NOT NULL, closed REAL);
CREATE TABLE IF NOT EXISTS accepted (
    number INTEGER PRIMARY KEY AUTOINCREMENT, feed TEXT NOT NULL, stream TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS reached (sink TEXT, id TEXT, recipient TEXT, PRIMARY KEY (sink, id, recipient));
CREATE TABLE IF NOT EXISTS refusing (sink TEXT PRIMARY KEY, reason TEXT NOT NULL);
"""
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE feeds (name TEXT PRIMARY KEY, progress TEXT NOT NULL);
CREATE TABLE streams (
    feed TEXT NOT NULL, stream TEXT NOT NULL, detector BLOB NOT NULL, saved TEXT NOT NULL,
    PRIMARY KEY (feed, stream)
);
CREATE TABLE outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, sink TEXT NOT NULL, alert TEXT NOT NULL);
CREATE INDEX outbox_by_sink ON outbox (sink, number);
CREATE TABLE parked (number INTEGER PRIMARY KEY, sink TEXT NOT NULL, alert TEXT NOT NULL, reason TEXT NOT NULL);
CREATE TABLE marks (sink TEXT PRIMARY KEY, mark TEXT NOT NULL);
CREATE TABLE history (
    number INTEGER PRIMARY KEY, raised REAL NOT NULL, id TEXT NOT NULL, alert TEXT NOT NULL, chart BLOB
);
CREATE INDEX history_by_id ON history (id);
CREATE INDEX history_by_time ON history (raised);
{ADDED_TABLES}
"""
_DAMAGED = "put a backup back with 'cpmonitor restore', or move it away to start afresh"


class StateError(Exception):
    """The state cannot be used. The message names the file, the cause and the remedy."""


def create(path: Path) -> None:
    """Build the file under another name, so that an empty state is always damage and never a first start."""
    draft = Path(f"{path}.new")
    for leftover in (draft, Path(f"{draft}-journal"), Path(f"{path}-wal"), Path(f"{path}-shm")):
        leftover.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as db:
        # A stream takes several pages of the usual size, and each costs a write of its own.
        db.executescript(f"PRAGMA page_size = 8192; BEGIN; {_SCHEMA} COMMIT;")
    draft.replace(path)


def connect(path: Path, *, write: bool) -> sqlite3.Connection:
    """Open a state of this version's format or an earlier one."""
    # SQLite would take an empty file for a new database, and delete the write-ahead log beside it.
    if not path.stat().st_size:
        raise StateError(f"{path} is empty; {_DAMAGED}")
    db = sqlite3.connect(f"{path.absolute().as_uri()}?{_options(path, write)}", uri=True, check_same_thread=False)
    try:
        _check_format(db, path)
    except BaseException:
        db.close()
        raise
    return db


def _options(path: Path, write: bool) -> str:
    """With no log there is no daemon. Another user may not make a log, or the daemon could not write theirs."""
    if write:
        return "mode=rw"
    may_write = os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)
    return "mode=ro" if may_write or Path(f"{path.resolve()}-wal").exists() else "immutable=1"


def verify(path: Path) -> None:
    """Look at every page, read-only: closing a connection that may write would fold the log into a damaged file."""
    with closing(connect(path, write=False)) as db:
        if db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise StateError(f"{path} is damaged (SQLite's quick_check fails); {_DAMAGED}")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with the state into a StateError."""
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            remedy = "stop the other daemon, or give this config its own 'state'"
            raise StateError(f"{path} is in use; {remedy}") from error
        remedy = "check the path, its permissions and the free space"
        raise StateError(f"{path} cannot be used ({error}); {remedy}") from error
    except (sqlite3.DatabaseError, ValueError, KeyError) as error:
        raise StateError(f"{path} is damaged ({error}); {_DAMAGED}") from error


def _check_format(db: sqlite3.Connection, path: Path) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise StateError(f"{path} is not a cpmonitor state; {_DAMAGED}")
    found = db.execute("PRAGMA user_version").fetchone()[0]
    if not 1 <= found <= FORMAT:
        raise StateError(
            f"{path} has state format {found}, and this version reads up to format {FORMAT}; "
            "run the version that wrote it, or move it away to start afresh"
        )
