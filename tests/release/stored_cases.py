"""Streams that are cut in mid-run, and the four kinds of state that hold them."""

import pickle

import numpy as np
from adapter_helpers import csv_lines, state_as_sql, steps, write_config
from scipy.signal import lfilter
from scipy.special import ndtri

from cpmonitor import Detector
from cpmonitor.adapters.river import DriftMonitor, WbarDrift
from cpmonitor.adapters.spark_settings import settle
from cpmonitor.adapters.spark_step import Rows, advance

LENGTH, CUT, FIRST_STEP, LAST_STEP = 1500, 700, 300, 1100
_TIME = np.arange(LENGTH)
# Not from a random generator, whose values a later NumPy may change under the fixtures.
_NOISE = ndtri(np.clip(steps(0, length=3 * LENGTH)[-LENGTH:], 1e-4, 1 - 1e-4))
_STEPS = 6.0 * (_TIME >= FIRST_STEP) + 12.0 * (_TIME >= LAST_STEP)

#: Values and options. At the cut, "pending" has a change that waits to be measured against `min_shift`,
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
CASES = {name: (np.round(values, 3), options) for name, (values, options) in CASES.items()}


def detector_at_cut(name):
    values, options = CASES[name]
    detector = Detector(**options)
    detector.update_many(values[:CUT])
    return detector


def river_at_cut(name):
    values, options = CASES[name]
    drift, monitor = WbarDrift(**options), DriftMonitor(**options)
    for x in values[:CUT].tolist():
        drift.update(x)
        monitor.learn_one({"x": x})
    return pickle.dumps((drift, monitor), 4)


def spark_batch(name, start, stop, saved):
    values, options = CASES[name]
    rows = Rows(np.ones(stop - start, bool), _TIME[start:stop], None, [values[start:stop]])
    return advance(settle("feed", ["x"], "integer", options=options), {"machine": "A"}, rows, saved)


def daemon_config(name, folder, rows):
    values, options = CASES[name]
    (folder / "feed.csv").write_text("".join(csv_lines(values[:rows].tolist())))
    return write_config(folder, rest=f"http: 127.0.0.1:0\ndetector: {options}")


def daemon_at_cut(name, folder):
    """With its charts, and with its alerts still in the outbox."""
    return state_as_sql(daemon_config(name, folder, CUT)).replace(str(folder), "FOLDER")
