"""The state file. Run this file as a script to write the fixture for a new format."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from adapter_helpers import alerts_in, command, csv_lines, steps, write_config

from cpmonitor.adapters.daemon.config import load_config
from cpmonitor.adapters.daemon.feed import Feed
from cpmonitor.adapters.daemon.store import FORMAT, Store

LINES = csv_lines(steps(0, 5, 2, length=50))
OPTIONS = "detector: {window: 40}"


def fixture_path(version):
    return Path(__file__).parent / "fixtures" / f"state-format-{version}.sql"


def write_fixture(folder):
    """A state with one alert pending, that stops inside a line and before the second change."""
    (folder / "feed.csv").write_text("".join(LINES[:100]) + LINES[100][:5])
    config = load_config(write_config(folder, rest=OPTIONS))
    with closing(Store(folder / "state.db")) as store, closing(Feed(config.feeds[0], config, store)) as feed:
        feed.step()
    with closing(sqlite3.connect(folder / "state.db")) as db:
        names = ("application_id", "user_version")
        pragmas = [f"PRAGMA {name} = {db.execute(f'PRAGMA {name}').fetchone()[0]};" for name in names]
        origin = "-- Written by: python tests/adapters/test_state_store.py"
        fixture_path(FORMAT).write_text("\n".join([origin, *pragmas, *db.iterdump(), ""]))


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_state_of_each_format_resumes(tmp_path, version):
    with closing(sqlite3.connect(tmp_path / "state.db")) as db:
        db.executescript(fixture_path(version).read_text())
    (tmp_path / "feed.csv").write_text("".join(LINES))
    result = command("run", write_config(tmp_path, rest=OPTIONS), "--once")
    assert "51 new rows, 0 bad lines" in result.stderr
    found = [(alert["location"], alert["location_time"]) for alert in alerts_in(result.stdout)]
    assert found == [(50, "t50"), (100, "t100")]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:5000], lambda data: bytes(len(data))],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_state_is_refused_and_left_as_it_is(tmp_path, damage):
    state = tmp_path / "state.db"
    Store(state).close()
    damaged = damage(state.read_bytes())
    state.write_bytes(damaged)
    result = command("run", write_config(tmp_path), "--once")
    assert (result.exit_code, state.read_bytes()) == (1, damaged)
    assert "move it away" in result.stderr


def test_a_newer_format_is_refused(tmp_path):
    Store(tmp_path / "state.db").close()
    with closing(sqlite3.connect(tmp_path / "state.db")) as db:
        db.execute(f"PRAGMA user_version = {FORMAT + 1}")
    assert f"has state format {FORMAT + 1}" in command("run", write_config(tmp_path), "--once").stderr


def test_a_second_daemon_is_refused(tmp_path):
    with closing(Store(tmp_path / "state.db")):
        assert "is in use" in command("run", write_config(tmp_path), "--once").stderr


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_fixture(Path(scratch))
