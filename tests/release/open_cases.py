"""Streams that are cut while something is open: a drift, a report, a bucket or an incident."""

import numpy as np
from adapter_helpers import steps, write_config
from scipy.signal import lfilter
from scipy.special import ndtri
from stored_cases import Case

from cpmonitor.adapters.monitor.keywords import make_plan
from cpmonitor.adapters.spark.settings import make_settings
from cpmonitor.adapters.spark.step import Rows, advance

# Not from a random generator, whose values a later NumPy may change under the fixtures.
_NOISE = ndtri(np.clip(steps(0, length=40_000), 1e-4, 1 - 1e-4)).reshape(4, -1)
_TIME = np.arange(_NOISE.shape[1])
#: So that a chance alarm is unlikely, whichever test looks beyond the window.
QUIET = {"arl0": 1_000_000}

DRIFT_START, DRIFT_END, DRIFT_RATE = 600, 1600, 0.02
SLOW_START, UNDECIDED_START = 5600, 600
#: Each stream also takes a plain step up, after the cut.
LAST_STEPS = {"drift": 2400, "restless": 4100, "slow shift": 9000, "undecided": 800}
_RAMP = DRIFT_RATE * (np.clip(_TIME, DRIFT_START, DRIFT_END) - DRIFT_START)
#: Values, cut and length.
_STREAMS = {
    "drift": (_NOISE[0] + _RAMP, 950, 2600),
    "restless": (_NOISE[2] + lfilter([0.12], [1, -0.985], _NOISE[3]), 4000, 8000),
    "slow shift": (_NOISE[0] + 0.28 * (_TIME >= SLOW_START), 6000, 9200),
    "undecided": (_NOISE[3] + 2.0 * (_TIME >= UNDECIDED_START), 632, 1000),
}
HORIZON_CASES = {
    name: Case(np.round(values + 15.0 * (LAST_STEPS[name] <= _TIME), 3)[:length], QUIET, cut)
    for name, (values, cut, length) in _STREAMS.items()
}


def _write_table(folder, table, rows):
    lines = [tuple(table), *zip(*(column[:rows].tolist() for column in table.values()), strict=True)]
    (folder / "feed.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))


# Requests, 20 a minute. The minute of the cut begins with a burst of slow ones that fail, which alone breaks the
# limits. The minute before it is open too, as it still takes late rows. Later the times triple.
MINUTES, CUT_MINUTE, SLOWER_MINUTE, BURST = 200, 120, 160, 30
_START = 1_740_960_000
_SECONDS = np.sort([*range(0, 60 * MINUTES, 3), *[60 * CUT_MINUTE] * BURST])
_BURST = (_TIME[: len(_SECONDS)] - 20 * CUT_MINUTE) // BURST == 0
_TOOK = np.exp(0.3 * _NOISE[0, : len(_SECONDS)]) * np.where(_SECONDS >= 60 * SLOWER_MINUTE, 3, 1)
REQUESTS = {
    "t": (_START + _SECONDS).astype("M8[s]").astype(str),
    "took": np.round(np.where(_BURST, 50, _TOOK), 3),
    "status": np.where(_BURST | (_NOISE[1, : len(_SECONDS)] > 1.8), 500.0, 200.0),
}
REQUESTS_CUT = 20 * CUT_MINUTE + BURST + 5
MEASURES = {"slow": "p95(took)", "errors": "share(status >= 500)", "traffic": "count()"}
LIMITS = {"slow": {"max": 20}, "errors": {"max": 0.5}, "traffic": {"min": 20, "max": 20}}


def minute(number):
    return str(np.datetime64(_START + 60 * number, "s"))


def requests_config(folder, rows=None):
    _write_table(folder, REQUESTS, rows)
    return write_config(folder, f"time: t, every: 1m, measures: {MEASURES}, limits: {LIMITS}", f"detector: {QUIET}")


def requests_batch(start, stop, saved):
    plan = make_plan(measures=MEASURES, every="1m")
    settings = make_settings("feed", [], "local", limits=LIMITS, options=QUIET, plan=plan)
    times, columns = (_START + _SECONDS[start:stop]) * 10**6, [REQUESTS[name][start:stop] for name in settings.numbers]
    return advance(settings, {"host": "A"}, Rows(np.ones(len(times), bool), times, None, columns), saved)


# One fault moves x before the cut and y after it, and then both come back.
X_MOVES, FAULT_CUT, Y_MOVES, BOTH_RETURN = 400, 460, 480, 800
FAULT = {
    name: np.round(noise + 8.0 * ((start <= _TIME) & (_TIME < BOTH_RETURN)), 3)[:1100]
    for name, noise, start in (("x", _NOISE[0], X_MOVES), ("y", _NOISE[1], Y_MOVES))
}


def fault_config(folder, rows=None):
    _write_table(folder, FAULT, rows)
    rest = f"http: 127.0.0.1:0\ndetector: {QUIET}\nalerts: [{{type: stdout, send: incidents}}]"
    return write_config(folder, "values: [x, y], incidents: {within: 200}", rest)


# Two gauges stop agreeing, too soon after the cut for a new model to have been learned. Neither shows it alone.
GAUGES_CUT, GAUGES_PART = 500, 560
GAUGES = {
    "left": _NOISE[0] + 0.1 * _NOISE[1],
    "right": np.where(_TIME < GAUGES_PART, 1, -1) * _NOISE[0] + 0.1 * _NOISE[2],
    "other": _NOISE[3],
}
GAUGES = {name: np.round(values[:700], 3) for name, values in GAUGES.items()}
GAUGE_ROWS = [dict(zip(GAUGES, row, strict=True)) for row in np.column_stack(list(GAUGES.values())).tolist()]


def gauges_config(folder, rows=None):
    _write_table(folder, GAUGES, rows)
    return write_config(folder, "values: [left, right, other], joint: true", f"detector: {QUIET}")
