"""Streams that are cut in mid-run, and the four kinds of state that hold them."""

import pickle
import sqlite3
from contextlib import closing
from typing import NamedTuple

import numpy as np
from adapter_helpers import alerts_in, command, csv_lines, state_as_sql, steps, write_config
from scipy.signal import lfilter
from scipy.special import ndtri

from cpmonitor import Detector
from cpmonitor.adapters.river import DriftMonitor, WbarDrift
from cpmonitor.adapters.spark.settings import make_settings
from cpmonitor.adapters.spark.step import Rows, advance

LENGTH, CUT, FIRST_STEP, LAST_STEP = 1500, 700, 300, 1100
_TIME = np.arange(LENGTH)
# Not from a random generator, whose values a later NumPy may change under the fixtures.
_NOISE = ndtri(np.clip(steps(0, length=3 * LENGTH)[-LENGTH:], 1e-4, 1 - 1e-4))
_STEPS = 6.0 * (_TIME >= FIRST_STEP) + 12.0 * (_TIME >= LAST_STEP)


class Case(NamedTuple):
    values: np.ndarray
    options: dict
    cut: int


#: At the cut, "pending" has a change that waits to be measured against `min_shift`,
#: and "under way" one that has begun and has not raised its alarm yet.
CASES = {
    "plain": (_NOISE + _STEPS, {}),
    "alpha": (_NOISE + _STEPS, {"alpha": 1e-5, "window": 100}),
    "season": (_NOISE + _STEPS + 10 * np.sin(2 * np.pi * _TIME / 24), {"season": 24}),
    "held": (np.repeat(_NOISE, 4)[:LENGTH] + _STEPS, {}),
    "autoregression": (lfilter([0.6], [1, -0.8], _NOISE) + _STEPS, {"test": "combined"}),
    "under way": (_NOISE + _STEPS + 1.5 * (_TIME >= CUT - 6), {}),
    "pending": (_NOISE + _STEPS + 2.2 * (_TIME >= CUT - 22), {"min_shift": 2, "dependence": "none"}),
}
CASES = {name: Case(np.round(values, 3), options, CUT) for name, (values, options) in CASES.items()}


def detector_at_cut(case, **options):
    detector = Detector(**case.options | options)
    detector.update_many(case.values[: case.cut])
    return detector


def river_at_cut(case):
    drift, monitor = WbarDrift(**case.options), DriftMonitor(**case.options)
    river_changes(drift, monitor, case.values[: case.cut])
    return pickle.dumps((drift, monitor), 4)


def river_changes(drift, monitor, values):
    drifts, monitored = [], []
    for x in values.tolist():
        drift.update(x)
        monitor.learn_one({"x": x})
        drifts += [drift.last_change] * drift.drift_detected
        monitored += [change for _, change in monitor.drifts]
    assert drifts == monitored
    return drifts


def spark_batch(case, start, stop, saved):
    rows = Rows(np.ones(stop - start, bool), np.arange(start, stop), None, [case.values[start:stop]])
    return advance(make_settings("feed", ["x"], "integer", options=case.options), {"machine": "A"}, rows, saved)


def daemon_config(case, folder, rows=None):
    (folder / "feed.csv").write_text("".join(csv_lines(case.values[:rows].tolist())))
    return write_config(folder, rest=f"http: 127.0.0.1:0\ndetector: {case.options}")


def daemon_state(config):
    """With its charts, and with its alerts still in the outbox."""
    return state_as_sql(config).replace(str(config.parent), "FOLDER")


def daemon_resumed(config, state, new_rows):
    """What the daemon sends when it goes on from a `daemon_state`: its outbox, and then the news."""
    with closing(sqlite3.connect(config.with_name("state.db"))) as db:
        db.executescript(state.decode().replace("FOLDER", str(config.parent)))
    result = command("run", config, "--once")
    assert f"{new_rows:,} new rows, 0 bad lines" in result.stderr
    assert "anew" not in result.stderr
    return alerts_in(result.stdout)
