"""What the river classes need in order to be cloned, mutated and pickled."""

import abc
import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any, Self

from river import base

from cpmonitor import Detector

#: Of the state in a pickle: the parameters, and what ``_state`` returns.
#: Version 1 lacks the parameter "horizon" and the newer fields of a change, which take their defaults.
#: Version 2 lacks "spikes" and a change's size likewise. Each holds detectors of its own version.
PICKLE_VERSION = 3
DETECTOR_OPTIONS = tuple(inspect.signature(Detector.__init__).parameters)[1:]


class Parameter:
    """A parameter that takes effect when it is set, as that is all that a host's ``mutate`` does."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else instance._params[self.name]

    def __set__(self, instance: Any, value: Any) -> None:
        MutableEstimator.mutate(instance, {self.name: value})


class DetectorParameters:
    """The options of a ``Detector``, for a ``MutableEstimator`` that takes them all."""

    window, min_window, arl0, alpha, test = Parameter(), Parameter(), Parameter(), Parameter(), Parameter()
    dependence, season, direction, min_shift = Parameter(), Parameter(), Parameter(), Parameter()
    horizon, spikes = Parameter(), Parameter()


class MutableEstimator(base.Estimator):
    _params: dict[str, Any]

    @abc.abstractmethod
    def _adopt(self, params: dict[str, Any]) -> None:
        """Go on with these parameters, or raise an error and change nothing."""

    @abc.abstractmethod
    def _state(self) -> dict[str, Any]:
        """What has been learned, in built-in types alone."""

    @abc.abstractmethod
    def _load(self, state: dict[str, Any]) -> None: ...

    @property
    def _mutable_attributes(self) -> set[str]:
        return set(self._params)

    def mutate(self, new_attrs: dict[str, Any]) -> None:
        """Change parameters in place: all of them, or none if one is refused."""
        if not new_attrs.keys() <= self._params.keys():
            super().mutate({name: value for name, value in new_attrs.items() if name not in self._params})
        params = _overridden(self._params, {name: new_attrs[name] for name in new_attrs.keys() & self._params})
        self._adopt(params)
        self._params = params

    def clone(self, new_params: dict[str, Any] | None = None, include_attributes: bool = False) -> Self:
        """Return a fresh estimator with the same parameters. A callback is shared, not copied."""
        # Trees clone a detector for every attempted split, and river's own way reads the signature each time.
        if _parameter_names(type(self).__init__) == tuple(self._params):
            twin = type(self)(**self._params if include_attributes else _overridden(self._params, new_params or {}))
        else:
            twin = super().clone(None if include_attributes else new_params)
        if include_attributes:
            twin._params = self._params
            twin._adopt(self._params)
            twin._load(self._state())
            vars(twin).update(copy.deepcopy(self._added()))
            twin.mutate(new_params or {})
        return twin

    def _added(self) -> dict[str, Any]:
        """The attributes that a subclass or a user has set."""
        return {name: value for name, value in vars(self).items() if name not in _own_attributes(self._class())}

    def __getstate__(self) -> dict[str, Any]:
        return {"version": PICKLE_VERSION, "params": self._params, "state": self._state(), "added": self._added()}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if saved["version"] > PICKLE_VERSION:
            raise ValueError(
                f"this {type(self).__name__} was pickled in format version {saved['version']}, "
                f"and this cpmonitor reads up to {PICKLE_VERSION}: upgrade"
            )
        self._class().__init__(self, **saved["params"])
        self._load(saved["state"])
        vars(self).update(saved["added"])

    def _class(self) -> Any:
        """The public class, whatever subclass this is."""
        return next(kind for kind in type(self).__mro__ if MutableEstimator in kind.__bases__)


def detector_options(params: dict[str, Any]) -> dict[str, Any]:
    return {name: params[name] for name in DETECTOR_OPTIONS}


def _overridden(params: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """``arl0`` and ``alpha`` are two ways to say one thing, so each replaces the other."""
    rivals = [rival for name, rival in (("arl0", "alpha"), ("alpha", "arl0")) if changes.get(name) is not None]
    return params | {rival: None for rival in rivals if rival in params} | changes


@functools.cache
def _parameter_names(init: Callable[..., None]) -> tuple[str, ...]:
    return tuple(inspect.signature(init).parameters)[1:]


@functools.cache
def _own_attributes(kind: type) -> frozenset[str]:
    return frozenset(vars(kind()))


def init_arguments(variables: dict[str, Any]) -> dict[str, Any]:
    """The arguments of ``__init__``, from its variables on entry."""
    arguments = dict(variables)
    del arguments["self"]
    return arguments
