"""The search's files as they run without a compiler give the same changes as when they are compiled."""

import dataclasses
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import events, needs_speed
from simulated_changes import eventful, step

import cpmonitor
from benchmarks import streams
from cpmonitor import Detector
from cpmonitor._online.horizon import search

pytestmark = [needs_speed, pytest.mark.skipif(search.__file__.endswith(".py"), reason="the search is not compiled")]

PROGRAM = """
import pickle, sys
from cpmonitor import Detector, backend
from cpmonitor._online.history import blocks
from cpmonitor._online.horizon import ordinary, search, shapes, spikes

assert backend() == "numpy" and all(one.__file__.endswith(".py") for one in (blocks, ordinary, search, shapes, spikes))
results = {}
for name, (values, options) in pickle.load(sys.stdin.buffer).items():
    try:
        results[name] = Detector(**options).update_many(values)
    except Exception as error:
        results[name] = error
pickle.dump(results, sys.stdout.buffer)
"""


def cases():
    rng, short = np.random.default_rng(0), {"window": 40, "spikes": True}
    noise, late = rng.normal(size=900), np.arange(900) >= 500
    return {
        "eventful": (eventful(), {"window": 60}),
        "auto, spikes": (streams.spiked(streams.normal)(rng, 900) + 5 * late, short | {"min_shift": "auto"}),
        "spread": (noise * (1 + 7 * late), short),
        "counts": (rng.poisson(1 + 5 * late).astype(float), short),
        "rare flags": (1.0 * (rng.random(4000) < 0.005 + step(4000, 3000, 0.08)), short),
        "constants": (np.repeat([0.0, 1.0, 1.0, -5.0, 0.0], 200), short),
        "infinite": (np.concatenate((noise[:300], [np.inf] * 100, noise[300:600], [-np.inf] * 100)), short),
        "both infinities": (np.where(late, np.copysign(np.inf, noise), noise), short),
        "largest": (np.where(late, 1e308, -1e308) + 1e306 * noise, short),
        "huge": (1e300 * (noise + 9 * late), short),
        "tiny": (1e-320 * (noise + 9 * late), short),
        "tiny, then huge": (noise * np.where(late, 1e300, 1e-300), short),
        "huge, then tiny": (noise * np.where(late, 1e-300, 1e300), short),
    }


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder, compiled = tmp_path_factory.mktemp("plain"), shutil.ignore_patterns("*.so", "*.pyd", "*.c", "__pycache__")
    shutil.copytree(Path(cpmonitor.__file__).parent, folder / "cpmonitor", ignore=compiled)
    # Without the site's hooks, through which an editable install would still find its compiled files.
    libraries = f"import sys; sys.path.append({str(Path(np.__file__).parents[1])!r})"
    command = [sys.executable, "-S", "-c", libraries + PROGRAM]
    done = subprocess.run(command, input=pickle.dumps(cases()), cwd=folder, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


def figures(changes):
    sides = [dataclasses.astuple(c.before) + dataclasses.astuple(c.after) for c in changes]
    return np.array([(c.size, c.rate or 0, *c.location_range, *more) for c, more in zip(changes, sides, strict=True)])


def test_the_changes_are_the_same(plain):
    """One test, so that several workers do not each run the slow side."""
    for name, (values, options) in cases().items():
        expected = Detector(**options).update_many(values)
        assert expected, name
        assert isinstance(plain[name], list), (name, plain[name])
        assert events(plain[name]) == events(expected), name
        assert figures(plain[name]) == pytest.approx(figures(expected), rel=1e-6, abs=0, nan_ok=True), name
