"""A step for river's pipelines that watches features."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Literal

from river import base

from cpmonitor import Change

from .category_detector import feature_change_from
from .feature_detectors import FeatureDetectors, Found
from .parameters import DetectorParameters, MutableEstimator, Parameter, detector_options, init_arguments
from .samples import TARGET, Target, feature_of, is_watchable, sample_values, split_frame, split_sample, with_columns


class DriftMonitor(DetectorParameters, MutableEstimator, base.MiniBatchTransformer):
    """A pipeline step that passes samples through, and tells which feature has changed.

    Each feature has its own detector, and all share one budget of false alarms. Features may come and go. The
    monitor learns only in `learn_one` and `learn_many`, and its positions count the samples learned, from 0.

    Parameters
    ----------
    features
        The names to watch. By default, every feature whose value is a number or a bool.
    watch_target
        Watch the target too, under the name "<target>". A label that is not a number is watched as a share of the
        samples, under a name like "<target>=spam".
    on_drift
        Called with the feature's name and the `cpmonitor.Change`, for each change.
    add_features
        Add "{name}_drift" for each watched feature: 1 when it has just gone up, −1 when down, fading to 0 over
        `window` samples. "any_drift" is the largest of them all, without its sign.
    forget_after
        A feature that is missing from more than this many samples in a row is dropped, and starts anew if it returns.
    window, min_window, test, dependence, season, direction, min_shift, horizon
        As for `WbarDrift`, for each feature.
    arl0
        Mean number of samples per false alarm of all the features together. By default 10,000.
    alpha
        In place of `arl0`: the level of each sample's tests together.
    categorical
        Watch categories too: True for every feature whose value is a text, or the features' names, whose values may
        then be codes or anything else. Such a feature's change is a `CategoryChange`, which names the category.
    max_categories
        A feature's categories beyond so many are watched as one, "<other>".
    spikes
        Also report single numbers far beyond a feature's own extremes, in `drifts` and to `on_drift`. They do not
        last, so `last_changes` and the added features leave them out. Categories have none.

    Examples
    --------
    >>> import random
    >>> from river import linear_model, preprocessing
    >>> from cpmonitor.adapters.river import DriftMonitor

    >>> def report(feature, change):
    ...     print(f"{feature}: {change.kind} {change.direction} from sample {change.location}")
    >>> monitor = DriftMonitor(on_drift=report)
    >>> model = monitor | preprocessing.StandardScaler() | linear_model.LinearRegression()

    >>> rng = random.Random(0)
    >>> for i in range(600):
    ...     x = {"speed": rng.gauss(50, 2), "heat": rng.gauss(20 if i < 500 else 25, 1)}
    ...     model.learn_one(x, x["speed"] + x["heat"])
    heat: level up from sample 500

    >>> round(monitor.last_changes["heat"].after.median)
    25
    """

    features, watch_target, on_drift = Parameter(), Parameter(), Parameter()
    add_features, forget_after = Parameter(), Parameter()
    categorical, max_categories = Parameter(), Parameter()

    def __init__(
        self,
        features: Iterable[Hashable] | None = None,
        watch_target: bool = False,
        on_drift: Callable[[Any, Change], object] | None = None,
        add_features: bool = False,
        forget_after: int = 10_000,
        window: int = 300,
        min_window: int | None = None,
        arl0: float | None = None,
        alpha: float | None = None,
        test: Literal["wbar", "wmax", "combined"] = "wbar",
        dependence: Literal["auto", "none"] = "auto",
        season: int | None = None,
        direction: Literal["both", "up", "down"] = "both",
        min_shift: float | str | Sequence[float | str] = 0,
        horizon: int | None = None,
        categorical: bool | Iterable[Hashable] = False,
        max_categories: int = 20,
        spikes: bool = False,
    ) -> None:
        self._params = init_arguments(locals())
        self._detectors, self._target = FeatureDetectors({}, 1, 1), Target()
        self._drifts: Found = []
        self._adopt(self._params)

    def _adopt(self, params: dict[str, Any]) -> None:
        callback, patience, most = params["on_drift"], params["forget_after"], params["max_categories"]
        if callback is not None and not callable(callback):
            raise TypeError(f"on_drift must be a function of a feature's name and its change, got {callback!r}")
        if isinstance(patience, bool) or not isinstance(patience, numbers.Integral) or patience < 1:
            raise ValueError(f"forget_after must be a whole number of samples, at least 1, got {patience!r}")
        if isinstance(most, bool) or not isinstance(most, numbers.Integral) or most < 1:
            raise ValueError(f"max_categories must be a whole number, at least 1, got {most!r}")
        if params["features"] is not None:
            params["features"] = _names(params["features"])
        if not isinstance(params["categorical"], bool):
            params["categorical"] = params["categorical"] is not None and _names(params["categorical"])
        self._detectors.configure(detector_options(params), int(patience), int(most))

    @property
    def _supervised(self) -> bool:
        return bool(self.watch_target)

    @property
    def drift_detected(self) -> bool:
        """Whether the last `learn_one` or `learn_many` found a change."""
        return bool(self._drifts)

    @property
    def drifts(self) -> list[tuple[Any, Change]]:
        """The feature and the change of everything that the last `learn_one` or `learn_many` found, in order."""
        return list(self._drifts)

    @property
    def last_changes(self) -> dict[Any, Change]:
        """The latest change of each watched feature that has had one."""
        last = self._detectors.last
        return {feature_of(name): last[name] for name in self._detectors.names if name in last}

    @property
    def watched(self) -> list[Any]:
        """The features that have a detector at present."""
        return list(dict.fromkeys(map(feature_of, self._detectors.names)))

    def learn_one(self, x: dict[Any, Any], y: Any = None) -> None:
        """Take one sample. If a value is refused, nothing is taken."""
        values: dict[Hashable, Any]
        if categorical := self._params["categorical"]:
            values = split_sample(x, self.features, categorical, self._detectors.count)
        else:
            values = sample_values(x, self.features, self._detectors.count)
        if self.watch_target:
            values |= self._target.values(y, self._detectors.count, self.forget_after)
        self._announce(self._detectors.take(values))

    def learn_many(self, X: Any, y: Any = None) -> None:
        """Take a data frame of samples, with the same outcome as `learn_one` on each row."""
        columns = split_frame(X, self.features, self.categorical, self._detectors.count)
        if self.watch_target and y is not None:
            columns |= self._target.columns(y, len(X), self._detectors.count, self.forget_after)
        self._announce(self._detectors.take_many(columns, len(X)))

    def _announce(self, found: Found) -> None:
        self._drifts = found = [(feature_of(name), change) for name, change in found] if found else found
        if found and self.on_drift is not None:
            for name, change in found:
                self.on_drift(name, change)

    def transform_one(self, x: dict[Any, Any]) -> dict[Any, Any]:
        """Return the sample, with drift features if `add_features` is set."""
        if not self.add_features:
            return x
        texts = str if self.categorical is True else ()
        watchable = (name for name, value in x.items() if is_watchable(value) or isinstance(value, texts))
        return x | self._drift_features(watchable, x)

    def transform_many(self, X: Any) -> Any:
        """Return the frame, with drift features if `add_features` is set: the same in every row."""
        if not self.add_features:
            return X
        watchable = map(feature_of, split_frame(X, None, self.categorical is True, 0))
        return with_columns(X, self._drift_features(watchable, X.columns))

    def _drift_features(self, watchable: Iterable[Hashable], taken: Iterable[Hashable]) -> dict[Any, float]:
        panel, fresh = self._detectors, {}
        for name, change in panel.last.items():
            # Whole 256ths add up exactly. river's scaler can find a negative variance in other constant columns.
            strength = math.ceil(256 * (1 - (panel.count - 1 - change.index) / panel.options["window"])) / 256
            if strength > 0:
                fresh[feature_of(name)] = strength if change.direction == "up" else -strength
        known = {*watchable, *map(feature_of, panel.names)}
        names = [name for name in taken if name in known] if self.features is None else list(self.features)
        if isinstance(self.categorical, list):
            names += self.categorical
        if self.watch_target:
            names += self._target.names() or [TARGET]
        added = {f"{name}_drift": fresh.get(name, 0.0) for name in names}
        if clashes := sorted(added.keys() & {*taken, "any_drift"} | {"any_drift"} & {*taken}):
            raise ValueError(f"add_features would overwrite {clashes[0]!r}: rename that feature")
        return added | {"any_drift": max(map(abs, fresh.values()), default=0.0)}

    def _state(self) -> dict[str, Any]:
        drifts = [(name, dataclasses.asdict(change)) for name, change in self._drifts]
        return {"panel": self._detectors.state(), "labels": dict(self._target.labels), "drifts": drifts}

    def _load(self, state: dict[str, Any]) -> None:
        self._detectors.load(state["panel"])
        self._target.labels = dict(state["labels"])
        self._drifts = [(name, feature_change_from(fields)) for name, fields in state["drifts"]]


def _names(given: Any) -> list[Hashable]:
    """A list, as river cannot clone an empty tuple."""
    return list(dict.fromkeys(given)) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
