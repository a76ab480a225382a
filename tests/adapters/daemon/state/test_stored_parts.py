"""The further parts of a state, from format 2 on: measures, baselines, a joint model, an open incident and charts.

Run this file as a script to write the fixture.
"""

import gzip
import sqlite3
import tempfile
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from adapter_helpers import alerts_in, command, state_as_sql, steps, write_config

from cpmonitor.adapters.daemon.state.file_format import FORMAT

NOISE, CUT = steps(0, length=3600), 1053
TIMES = [(datetime(2025, 3, 14) + timedelta(minutes=row)).isoformat() for row in range(1800)]
LINES = ["t,x,y\n", *(f"{t},{NOISE[n] + 3 * (900 <= n < 1200):.4f},{NOISE[-n]}\n" for n, t in enumerate(TIMES))]
FEEDS = {
    "joint": "values: [x, y], time: t, joint: true",
    "buckets": "time: t, every: 5m, measures: {high: p95(x), many: share(x > 0.9)}",
}
REST = "http: 127.0.0.1:0\ndetector: {arl0: 1000000}\nalerts: [{type: stdout, send: incidents}]"


def fixture_path(version):
    return Path(__file__).parent / "fixtures" / f"state-format-{version}-all-parts.sql.gz"


def write_fixture(scratch):
    scripts = []
    for name, feed in FEEDS.items():
        (folder := scratch / name).mkdir()
        (folder / "feed.csv").write_text("".join(LINES[:CUT]))
        scripts.append(state_as_sql(write_config(folder, feed, REST)))
    fixture_path(FORMAT).write_bytes(gzip.compress("\f".join(scripts).encode(), mtime=0))


@pytest.mark.parametrize("version", range(2, FORMAT + 1))
def test_the_open_incident_closes_when_its_streams_are_back(tmp_path, version):
    scripts = gzip.decompress(fixture_path(version).read_bytes()).decode().split("\f")
    for (name, feed), script in zip(FEEDS.items(), scripts, strict=True):
        (folder := tmp_path / name).mkdir()
        with closing(sqlite3.connect(folder / "state.db")) as db:
            db.executescript(script)
        (folder / "feed.csv").write_text("".join(LINES))
        result = command("run", write_config(folder, feed, REST), "--once")
        assert f"{len(LINES) - CUT} new rows" in result.stderr and "anew" not in result.stderr
        first, *_, last = messages = alerts_in(result.stdout)
        assert len({message["incident"] for message in messages}) == 1
        assert (first["state"], last["state"], first["location_time"]) == ("open", "closed", TIMES[900])
        assert len(last["streams"]) == 2 and all(stream["back"] for stream in last["streams"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_fixture(Path(name))
