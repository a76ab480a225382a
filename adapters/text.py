"""Wording shared by messages, tables and logs."""

import difflib
import math
import re
from collections.abc import Iterable
from typing import Any


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer a terminal or forge a line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str, most: int = 60) -> str:
    """Users' text, quoted and short enough to stand in a message."""
    return repr(text if len(text) <= most else text[:most] + "...")


def listed(names: Iterable[str], most: int = 12) -> str:
    """The first few of some names."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def counted(number: int, noun: str) -> str:
    """A number with its noun: '1 row', '2,000 rows'."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def option_text(value: object) -> str:
    """The value of a detector's option, as in a config."""
    if isinstance(value, list):
        return f"[{', '.join(map(option_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    by_folded = {other.casefold(): other for other in known}
    near = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f"did you mean {quoted(by_folded[near[0]])}?" if near else f"choose from {listed(by_folded.values())}"


def strict(fact: Any) -> Any:
    """JSON has no infinity or NaN."""
    if isinstance(fact, dict):
        return {name: strict(part) for name, part in fact.items()}
    if isinstance(fact, list | tuple):
        return [strict(part) for part in fact]
    return None if isinstance(fact, float) and not math.isfinite(fact) else fact


_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_PART = r"(\d{1,6}(?:\.\d+)?) ?(ms|min|[smhdw]) ?"


def seconds_in(length: object) -> float | None:
    """The seconds in '90s', '10m' or '1h30m', and None for anything else."""
    if not isinstance(length, str) or not re.fullmatch(f"(?:{_PART})+", length):
        return None
    return sum(float(number) * _SECONDS[unit] for number, unit in re.findall(_PART, length))
