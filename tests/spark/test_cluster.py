"""Streaming queries on two executors, with simulated readings."""

import ipaddress
import json
import os
import runpy
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

from benchmarks.spark_session import CHANGELOG, ROCKSDB, STORE
from cpmonitor.adapters.cli import main
from cpmonitor.adapters.spark import detect_changes

SCHEMA = "timestamp timestamp, machine string, diameter double, force double"
EMPTY_BATCHES = "spark.sql.streaming.noDataMicroBatches.enabled"
MACHINES = ["A", "Presse Süd", "压机", None, *"BCDEFGHI"]
# The clocks in the session's zone go back during these readings.
START = datetime(2024, 10, 26, 20, tzinfo=UTC)


@pytest.fixture(autouse=True)
def tidy(spark):
    yield
    for query in spark.streams.active:
        query.stop()
    spark.conf.unset(STORE)
    spark.conf.unset(EMPTY_BATCHES)


def readings(steps, machines=MACHINES):
    rng, rows = np.random.default_rng(0), []
    for step in range(steps):
        for at, machine in enumerate(machines):
            level = (step + 10 * at) // 140 % 2
            force = None if rng.random() < 0.05 else rng.normal(10 + 3 * level)
            moment = (START + timedelta(minutes=step)).isoformat()
            diameter = round(rng.normal(74 + 0.02 * level, 0.005), 4)
            rows.append({"timestamp": moment, "machine": machine, "diameter": diameter, "force": force})
    return rows


def lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def deliver(folder, rows):
    """Move a file of shuffled rows into the folder."""
    folder.mkdir(exist_ok=True)
    (folder / ".part").write_text(lines(np.random.default_rng(1).permutation(rows)))
    (folder / ".part").rename(folder / f"{len(list(folder.iterdir()))}.json")


def start(alerts, folder):
    writer = alerts.writeStream.option("checkpointLocation", str(folder / "checkpoint"))
    return writer.start(str(folder / "alerts"), format="parquet")


def written(spark, folder):
    return [row.json for row in spark.read.parquet(str(folder / "alerts")).select("json").collect()]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def own_executors():
    """Only descendants of this process: the executors of the cluster that these tests started."""
    return [
        child
        for child in psutil.Process().children(recursive=True)
        if "CoarseGrainedExecutorBackend" in " ".join(child.as_dict(["cmdline"])["cmdline"] or [])
    ]


def test_alerts_equal_scans_through_a_restart_a_replay_and_a_killed_executor(spark, tmp_path):
    rows, inbox, hold, held = readings(600), tmp_path / "in", tmp_path / "hold", tmp_path / "held"
    parts = np.array_split(rows, 4)

    def pause(chunks):
        # Runs in the detectors' own task, after they have advanced and before their state is committed.
        for chunk in chunks:
            if hold.exists():
                (held / str(os.getpid())).touch()
            while hold.exists():
                time.sleep(0.05)
            yield chunk

    def run():
        source = spark.readStream.schema(SCHEMA).json(str(inbox))
        alerts = detect_changes(source, feed="line", values=["diameter", "force"], time="timestamp", by="machine")
        return start(alerts.select("json").mapInArrow(pause, "json string"), tmp_path)

    spark.conf.set(STORE, ROCKSDB)
    spark.conf.set(CHANGELOG, "true")
    deliver(inbox, parts[0])
    query = run()
    query.processAllAvailable()
    deliver(inbox, parts[1])
    query.processAllAvailable()
    query.stop()

    # As if the driver had died with the second batch written but not recorded, so that it runs again.
    for log in ("checkpoint/commits", "alerts/_spark_metadata"):
        for name in ("1", ".1.crc"):
            (tmp_path / log / name).unlink(missing_ok=name != "1")
    query = run()
    query.processAllAvailable()

    held.mkdir()
    hold.touch()
    deliver(inbox, parts[2])
    wait_for(lambda: any(held.iterdir()))
    executors = own_executors()
    assert len(executors) == 2
    (victim,) = set(psutil.Process(int(next(held.iterdir()).name)).parents()) & set(executors)
    victim.kill()
    hold.unlink()
    query.processAllAvailable()
    deliver(inbox, parts[3])
    query.processAllAvailable()
    assert victim not in own_executors()

    (tmp_path / "line.jsonl").write_text(lines(rows))
    columns = ["--column", "diameter", "--column", "force", "--time", "timestamp", "--by", "machine"]
    expected = CliRunner().invoke(main, ["scan", str(tmp_path / "line.jsonl"), *columns, "--json"]).stdout.splitlines()
    assert {json.loads(line)["index"] // 150 for line in expected} == {0, 1, 2, 3}
    assert sorted(written(spark, tmp_path)) == sorted(expected)


def test_without_keys_late_rows_are_counted_and_an_idle_stream_expires(spark, tmp_path):
    rows, inbox = readings(200, ["A"]), tmp_path / "in"

    def run(expire):
        source = spark.readStream.schema(SCHEMA).json(str(inbox)).withWatermark("timestamp", "1 minute")
        return start(detect_changes(source, feed="f", values="diameter", time="timestamp", expire=expire), tmp_path)

    def updates():
        return [progress.stateOperators[0].numRowsUpdated for progress in query.recentProgress]

    def taken():
        return sum(progress.numInputRows for progress in query.recentProgress)

    deliver(inbox, rows)
    query = run(timedelta(milliseconds=1))
    wait_for(lambda: sum(updates()) == 2)  # once for the rows, and once for what expiry leaves
    query.stop()
    deliver(inbox, rows)
    query = run(timedelta(days=1))
    wait_for(lambda: taken() == 200)
    deliver(inbox, [*rows[-3:], rows[0] | {"timestamp": None}])
    wait_for(lambda: taken() == 204)
    query.stop()

    alerts = sorted(map(json.loads, written(spark, tmp_path)), key=lambda alert: alert["type"])
    dropped, first, again = alerts
    assert dropped["dropped"] == {"late": 2, "repeated": 1, "untimed": 1}
    assert first.pop("id") != again.pop("id")
    assert first == again

    with pytest.raises(Exception, match="STATE_STORE_VALUE_SCHEMA_NOT_COMPATIBLE"):
        deliver(inbox, rows)
        run(None).awaitTermination(30)


def test_a_quiet_key_leaves_no_state_and_a_query_with_expire_can_end(spark, tmp_path):
    spark.conf.set(EMPTY_BATCHES, "false")
    for machine in "AB":
        deliver(tmp_path / "in", readings(5, [machine]))
    source = spark.readStream.schema(SCHEMA).option("maxFilesPerTrigger", 1).json(str(tmp_path / "in"))
    columns = {"values": "diameter", "time": "timestamp", "by": "machine"}
    alerts = detect_changes(source, feed="f", **columns, expire=timedelta(milliseconds=1))
    writer = alerts.writeStream.option("checkpointLocation", str(tmp_path / "checkpoint"))
    query = writer.trigger(availableNow=True).start(format="noop")
    assert query.awaitTermination(60)
    states = [progress.stateOperators[0] for progress in query.recentProgress]
    assert [(state.numRowsTotal, state.numRowsRemoved) for state in states] == [(1, 0), (1, 1)]


def test_the_example_job(spark, tmp_path, monkeypatch, capsys):
    deliver(tmp_path / "in", readings(200, ["A"]))
    monkeypatch.setattr(sys, "argv", ["spark_job.py", str(tmp_path / "in"), str(tmp_path / "out"), "--once"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "spark_job.py"))
    assert "the level of diameter [machine=A] went up at 2024-10-26T22:20:00+00:00" in capsys.readouterr().out


def test_the_cluster_listens_on_loopback_only(spark):
    sockets = [socket for child in psutil.Process().children(recursive=True) for socket in child.net_connections()]
    hosts = {socket.laddr.ip.removeprefix("::ffff:") for socket in sockets if socket.status == psutil.CONN_LISTEN}
    assert hosts
    assert all(ipaddress.ip_address(host).is_loopback for host in hosts)
