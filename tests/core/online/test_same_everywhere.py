"""The same values give the same events: on any back end, in any batches, and across a save."""

import copy
import dataclasses
import pickle
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from reference import events, needs_speed, one_by_one
from scenarios import SCENARIOS, scenario

from cpmonitor import Detector
from cpmonitor._engines import backends
from cpmonitor._online import storage

FIXTURES = Path(__file__).with_name("fixtures")
STORED = ["autoregression, spikes", "held", "season", "filters"]
#: These need the long history, which came with version 2.
STORED_SINCE_2 = ["drift", "restless"]
#: In "filters", a change is waiting here to be measured against min_shift.
SAVED_AT = 1130


@pytest.mark.parametrize("name", SCENARIOS)
def test_all_back_ends_agree(name, monkeypatch):
    values, options = scenario(name)
    results = []
    for backend in backends.AVAILABLE:
        monkeypatch.setattr(backends, "chosen", backend)
        detector = Detector(**options)
        results.append((detector.update_many(values), detector.learned, detector.threshold))
    (first, learned, threshold), *others = results
    assert first
    assert all([c.rate for c in changes] == pytest.approx([c.rate for c in first]) for changes, *_ in others)
    for changes, other_learned, other_threshold in others:
        assert events(changes) == events(first)
        assert [c.statistic for c in changes] == pytest.approx([c.statistic for c in first], abs=1e-9)
        assert [(c.before, c.after) for c in changes] == [(c.before, c.after) for c in first]
        assert np.hstack(dataclasses.astuple(other_learned)) == pytest.approx(np.hstack(dataclasses.astuple(learned)))
        assert other_threshold == pytest.approx(threshold, nan_ok=True)


@pytest.mark.parametrize("name", SCENARIOS)
def test_batches_equal_single_updates(name):
    values, options = scenario(name, seed=1)
    single, batched = Detector(**options), Detector(**options)
    cuts = np.sort(np.random.default_rng(0).integers(len(values), size=25))
    expected = one_by_one(single, values.tolist())
    assert expected
    assert [change for part in np.split(values, cuts) for change in batched.update_many(part)] == expected
    assert batched.to_bytes() == single.to_bytes()


@needs_speed
@pytest.mark.parametrize("name", SCENARIOS)
def test_restoring_at_every_position_equals_an_unbroken_run(name):
    values, options = scenario(name, seed=2, n=1000)
    unbroken, detector, changes = Detector(**options), Detector(**options), []
    for x in values:
        detector = Detector.from_bytes(detector.to_bytes())
        changes += detector.update_many([x])
    assert changes
    assert changes == unbroken.update_many(values)
    assert detector.to_bytes() == unbroken.to_bytes()


@pytest.mark.parametrize("name", STORED + STORED_SINCE_2)
def test_bytes_move_between_back_ends(name, monkeypatch):
    values, options = scenario(name, seed=3)
    expected, data, changes = Detector(**options).update_many(values), Detector(**options).to_bytes(), []
    for turn, part in enumerate(np.split(values, 12)):
        monkeypatch.setattr(backends, "chosen", backends.AVAILABLE[turn % len(backends.AVAILABLE)])
        detector = Detector.from_bytes(data)
        changes += detector.update_many(part)
        data = detector.to_bytes()
    assert events(changes) == events(expected)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))])
def test_copies_are_independent_and_whole(backend, duplicate):
    values, options = scenario("plain")
    original = Detector(**options)
    original.update_many(values[:400])
    twin = duplicate(original)
    expected = original.update_many(values[400:600])
    assert expected
    assert twin.count == 400
    assert twin.update_many(values[400:600]) == expected


@pytest.mark.parametrize(
    ("version", "name"),
    [(v, name) for v in range(1, storage.VERSION + 1) for name in STORED + STORED_SINCE_2 * (v >= 2)],
)
def test_every_stored_format_opens(backend, version, name):
    pickled, data, rest, expected = pickle.loads(fixture(version, name).read_bytes())
    assert int.from_bytes(data[4:6], "little") == version
    for detector in (pickled, Detector.from_bytes(data)):
        assert detector.count == SAVED_AT
        assert (detector._report_filter.unconfirmed is not None) == (name == "filters")
        if version == 1:  # which had the window alone
            assert [c.location for c in copy.copy(detector).update_many(rest)] == [c.location for c in expected]
            detector = detector.with_options(horizon=0)
        changes = detector.update_many(rest)
        if version == 2:  # whose horizon had other rules
            (change,), step = changes, expected[-1]
            assert (change.location, change.kind, change.direction) == (1350, "level", "up")
            assert change.index <= step.index
            assert change.before.median == pytest.approx(step.before.median, abs=0.5)
        else:
            assert [(c.location, c.before) for c in changes] == [(c.location, c.before) for c in expected]


@needs_speed
@pytest.mark.parametrize(("option", "value"), [("window", 100), ("horizon", 3000)])
def test_version_2_with_another_horizon_keeps_its_past(option, value):
    """Release f3887c7 wrote these with ``arl0=10**6``, after 6,000 normal values of mean 50 and deviation 2."""
    data, rng = (FIXTURES / f"detector-2-{option}-{value}.bin").read_bytes(), np.random.default_rng(1)
    assert int.from_bytes(data[4:6], "little") == 2
    detector = Detector.from_bytes(data)
    assert (detector.count, detector.options) == (6000, Detector(arl0=10**6, **{option: value}).options)
    assert copy.copy(detector).update_many(rng.normal(50, 2, 3000)) == []
    assert [c.location for c in copy.copy(detector).update_many(rng.normal(70, 2, 12))] == [6000]
    # Too small for the window, so it takes the stored blocks.
    (change,) = detector.update_many(rng.normal(50.7, 2, 2000))
    assert (change.direction, change.before.mean) == ("up", pytest.approx(50, abs=0.2))
    assert change.before.n > 500


def with_checksum(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "did not come from"),
        (lambda data: pickle.dumps(data), "did not come from"),
        (lambda data: data[:-1], "damaged or cut short"),
        (lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:], "damaged or cut short"),
        (lambda data: data[:4] + b"\x63\x00" + data[6:], "format version 99"),
        (lambda data: with_checksum(data[:-4].replace(b'"window":300', b'"window":  3')), "window must be"),
    ],
)
def test_bad_bytes_are_refused_with_the_cause(backend, spoil, message):
    detector = Detector()
    detector.update_many(np.arange(100) % 7)
    with pytest.raises(ValueError, match=f"cannot restore the detector: .*{message}"):
        Detector.from_bytes(spoil(detector.to_bytes()))


@needs_speed
@pytest.mark.parametrize("wrong", [-1, 1e6])
@pytest.mark.parametrize("field", ["carried", "fresh", "countdown", "filter.order", "hold.current", "hold.samples"])
def test_the_kernel_refuses_a_state_that_would_index_out_of_bounds(field, wrong):
    header, arrays = storage.unpack(Detector().to_bytes())
    state = part = storage.unflatten(arrays["engine"])
    *groups, name = field.split(".")
    for group in groups:
        part = part[group]
    part[name] = wrong
    with pytest.raises(ValueError, match="do not fit together"):
        Detector.from_bytes(storage.pack(header, arrays | {"engine": np.array(storage.flatten(state), float)}))


def fixture(version, name):
    return FIXTURES / f"detector-{version}-{name.split(',')[0]}.pickle"


def write_fixtures():
    """Run once for a new format version: ``PYTHONPATH=.:tests python tests/core/online/test_same_everywhere.py``."""
    FIXTURES.mkdir(exist_ok=True)
    for name in STORED + STORED_SINCE_2:
        values, options = scenario(name)
        detector = Detector(**options)
        detector.update_many(values[:SAVED_AT])
        rest = values[SAVED_AT:1500].tolist()
        expected = copy.copy(detector).update_many(rest)
        print(name, events(expected), file=sys.stderr)
        fixture(storage.VERSION, name).write_bytes(pickle.dumps((detector, detector.to_bytes(), rest, expected), 4))


if __name__ == "__main__":
    write_fixtures()
