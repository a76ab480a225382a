"""Lists the numbers in every ``fitted.py``, and moves one of them. Nothing here imports the package."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[2]
FOLDERS = ("cpmonitor", "adapters")


class Number(NamedTuple):
    #: Relative to the checkout.
    file: str
    name: str
    #: The indices or keys that lead to it, in a tuple or a dict.
    keys: tuple[Any, ...]
    value: float

    @property
    def label(self) -> str:
        return self.name + "".join(f"[{key}]" for key in self.keys)

    @property
    def variable(self) -> str:
        """The environment variable from which the scratch build reads it."""
        return f"ABLATION:{self.file}:{self.label}"


class Move(NamedTuple):
    number: Number
    value: float


class _Namespace(dict[str, Any]):
    """Moves the number as it is assigned, so that those which the file derives from it follow."""

    move: Move | None = None

    def __setitem__(self, name: str, value: Any) -> None:
        if self.move and name == self.move.number.name:
            value = _replaced(value, self.move.number.keys, self.move.value)
        super().__setitem__(name, value)


def _replaced(old: Any, keys: tuple[Any, ...], new: float) -> Any:
    if not keys:
        return new
    entries = dict(old) if isinstance(old, dict) else list(old)
    entries[keys[0]] = _replaced(old[keys[0]], keys[1:], new)
    return type(old)(entries)


def _entries(value: Any, keys: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], float]]:
    if isinstance(value, dict | tuple | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _entries(entry, (*keys, key))
    elif type(value) in (int, float):
        yield keys, value


def _read(root: Path, file: str, move: Move | None) -> dict[str, Any]:
    names = _Namespace()
    names.move = move
    exec(compile((root / file).read_text(encoding="utf-8"), file, "exec"), {}, names)
    return {name: value for name, value in names.items() if name.isupper()}


def numbers_in(root: Path, file: str, move: Move | None = None) -> list[Number]:
    names = _read(root, file, move)
    return [Number(file, name, keys, entry) for name, value in names.items() for keys, entry in _entries(value)]


def all_numbers(root: Path) -> list[Number]:
    paths = (path for folder in FOLDERS for path in sorted((root / folder).rglob("fitted.py")))
    return [number for path in paths for number in numbers_in(root, path.relative_to(root).as_posix())]


def select(numbers: list[Number], wanted: Sequence[str]) -> list[Number]:
    """Each word is a name, an entry such as ``CUT_SHARES[0]``, or the end of a file's or of its folder's path."""

    def matches(number: Number, word: str) -> bool:
        path, end = Path(number.file), Path(word).parts
        return word in (number.name, number.label) or end in (path.parts[-len(end) :], path.parent.parts[-len(end) :])

    if unknown := [word for word in wanted if not any(matches(number, word) for number in numbers)]:
        raise ValueError(f"no fitted number or file is called {', '.join(unknown)}")
    return [number for number in numbers if not wanted or any(matches(number, word) for word in wanted)]


def moves(number: Number) -> tuple[Move, Move]:
    """To half and to one and a half. A whole number is rounded away from where it was, and 0 goes to −1 and 1."""
    value = number.value
    step = type(value)(1) if not value else value / 2
    if isinstance(value, int):
        step = int(math.copysign(math.ceil(abs(step)), step))
    return Move(number, value - step), Move(number, value + step)


def apply(root: Path, move: Move) -> None:
    """Make this process see the move, both in Python and in the scratch build's compiled code."""
    if "cpmonitor" in sys.modules:
        raise RuntimeError("cpmonitor is already imported, so its modules have their own copies of the numbers")
    file = move.number.file
    name = "cpmonitor." + file.removeprefix("cpmonitor/").removesuffix(".py").replace("/", ".")
    sys.modules[name] = ModuleType(name)
    vars(sys.modules[name]).update(_read(root, file, move))
    os.environ.update({number.variable: repr(number.value) for number in numbers_in(root, file, move)})
