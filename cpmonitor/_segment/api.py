"""The public function."""

from collections.abc import Iterable

import numpy as np

from cpmonitor._segment import choice
from cpmonitor._segment.noise import least_phi
from cpmonitor._segment.pieces import SHORTEST
from cpmonitor._segment.prepare import prepare
from cpmonitor._segment.rates import rate_changes
from cpmonitor._segment.season import without_season
from cpmonitor._segment.spread import spread_changes
from cpmonitor._values import Floats, Value, as_values


def segment(xs: Iterable[Value]) -> list[int]:
    """Find all the changes in a finished series.

    The series is taken to be a run of levels or of straight lines, plus AR(1) noise with one coefficient of at most
    0.95, plus isolated spikes and a cycle of up to 24 values. A change is a step, a bend, or a change in the size
    of the noise; a straight trend is none. The number of changes is chosen by penalised likelihood (after Schwarz,
    1978), so there is nothing to tune. Values are taken as equally spaced. A regime needs at least four values, and
    a noisy series some thirty.

    Returns the sorted 0-based positions of the first value of each new regime. None and NaN are skipped but
    counted. Anything else that is not a number is a TypeError.

    >>> segment([5.0] * 40 + [None] + [6.0] * 40)
    [41]
    >>> segment(range(100))
    []
    """
    values = as_values(xs)
    positions = np.flatnonzero(~np.isnan(values))
    if len(positions) < 2 * SHORTEST:
        return []
    y = prepare(values[positions])
    if not y.any():
        return []
    changes = _changes(without_season(y, positions))
    if np.isin(y, [y.min(), y.max()]).all():
        changes = rate_changes(y, changes)
    return sorted(int(positions[i]) for i in changes)


def _changes(y: Floats) -> list[int]:
    floor = least_phi(y)
    models = [choice.Model(y, sloped, floor) for sloped in (False, True)]
    model, edges = min(((model, model.best_edges()) for model in models), key=lambda fit: fit[0].score(fit[1]))
    if len(edges) > 2 and model.fit(edges)[1] >= choice.WANDER:
        return list(model.salient(edges)[1:-1])
    return [*edges[1:-1], *spread_changes(y, edges, model.sloped)]
