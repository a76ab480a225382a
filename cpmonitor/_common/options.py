"""A detector's options, checked and with their defaults filled in."""

import math
import numbers
import re
from typing import Any, NamedTuple

MAX_WINDOW = 20_000
DEFAULT_ARL0 = 10_000
DEFAULT_MIN_WINDOW = 30
MAX_HORIZON = 30_000_000
_HORIZON_WINDOWS = 256


class Options(NamedTuple):
    window: int
    min_window: int
    arl0: float | None
    alpha: float | None
    test: str
    dependence: str
    season: int | None
    direction: str
    #: A number, or else the entries: "auto", percentages and numbers.
    min_shift: float | str | tuple[float | str, ...]
    horizon: int
    spikes: bool = False

    @property
    def looks_back(self) -> bool:
        """Whether the detector compares more than its window."""
        return self.horizon > self.window

    def keywords(self) -> dict[str, Any]:
        return self._asdict() | ({"min_shift": list(self.min_shift)} if isinstance(self.min_shift, tuple) else {})


class MinShift(NamedTuple):
    """The option ``min_shift``, taken apart."""

    amount: float = 0.0
    share: float = 0.0
    auto: bool = False
    #: Whether it holds for changes in spread and shape too.
    every_kind: bool = False

    @classmethod
    def of(cls, option: Any) -> "MinShift":
        entries = option if isinstance(option, list | tuple) else [option]
        texts = [entry for entry in entries if isinstance(entry, str)]
        amount = max((entry for entry in entries if not isinstance(entry, str)), default=0.0)
        share = max((float(text[:-1]) / 100 for text in texts if text != "auto"), default=0.0)
        return cls(amount, share, "auto" in texts, bool(texts))

    def at(self, level: float) -> float:
        """The least shift from a level, in the data's units."""
        return max(self.amount, self.share * abs(level)) if self.share else self.amount


def resolve(given: tuple[Any, ...]) -> Options:
    window, min_window, arl0, alpha, test, dependence, season, direction, min_shift, horizon, spikes = given
    window = check_integer("window", window, 10, MAX_WINDOW)
    if min_window is None:
        min_window = min(window, DEFAULT_MIN_WINDOW)
    if alpha is None:
        arl0 = check_number("arl0", DEFAULT_ARL0 if arl0 is None else arl0, 100, 10**9)
    elif arl0 is not None:
        raise ValueError("give arl0 (values per false alarm) or alpha (level of each window's test), not both")
    elif (alpha := check_number("alpha", alpha, 0, 1)) in (0, 1):
        raise ValueError(f"alpha must lie strictly between 0 and 1, got {alpha:g}")
    if not isinstance(spikes, bool):
        raise TypeError(f"spikes must be True or False, got {spikes!r}")
    options = Options(
        window,
        check_integer("min_window", min_window, 2, window),
        arl0,
        alpha,
        check_choice("test", test, "wbar", "wmax", "combined"),
        check_choice("dependence", dependence, "auto", "none"),
        None if season is None else check_integer("season", season, 2, 1_000_000),
        check_choice("direction", direction, "both", "up", "down"),
        _check_min_shift(min_shift),
        default_horizon(window, alpha) if horizon is None else check_integer("horizon", horizon, 0, MAX_HORIZON),
        spikes,
    )
    if not options.looks_back and (spikes or MinShift.of(options.min_shift).auto):
        raise ValueError(
            f"{'spikes' if spikes else 'min_shift=auto'} needs the stream's past, so horizon must be longer than "
            f"the window ({window}), got {options.horizon}" + (", the default with alpha" if horizon is None else "")
        )
    return options


def _check_min_shift(given: Any) -> float | str | tuple[float | str, ...]:
    if not isinstance(given, list | tuple):
        return _check_min_shift_entry(given)
    entries = tuple(map(_check_min_shift_entry, given))
    return entries if len(entries) > 1 else entries[0] if entries else 0.0


def _check_min_shift_entry(entry: Any) -> float | str:
    if isinstance(entry, numbers.Real) and not isinstance(entry, bool):
        return check_number("min_shift", entry, 0, math.inf)
    if isinstance(entry, str) and re.fullmatch(r"auto|([0-9]+\.?[0-9]*|\.[0-9]+) ?%", entry):
        return entry.replace(" ", "")
    raise TypeError(f"min_shift must be a number, 'auto', a percentage such as '5%' or a list of them, got {entry!r}")


def default_horizon(window: int, alpha: float | None) -> int:
    return _HORIZON_WINDOWS * window if alpha is None else 0


def with_defaults(window: int, arl0: float | None = None) -> Options:
    return resolve((window, None, arl0, None, "wbar", "auto", None, "both", 0, None, False))


def check_number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not low <= float(value) <= high or math.isinf(value):
        span = f"finite and at least {low:,}" if math.isinf(high) else f"from {low:,} to {high:,}"
        raise ValueError(f"{name} must be {span}, got {value!r}")
    return float(value)


def check_integer(name: str, value: Any, low: int, high: int) -> int:
    if not check_number(name, value, low, high).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    return int(value)


def check_choice(name: str, value: Any, *choices: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return str(value)
