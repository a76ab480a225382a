"""Which files a feed's path names."""

import glob
from pathlib import Path


def matches(path: Path) -> list[Path]:
    """The files that a path or a pattern names now, by name. `*`, `?`, `[...]` and `**` work as in a shell."""
    if path.is_file():  # A name such as "run[1].csv" means itself.
        return [path]
    names = glob.glob(str(path), recursive=True)  # noqa: PTH207
    return sorted(found for found in map(Path, names) if found.is_file())


def is_pattern(path: Path) -> bool:
    return any(character in str(path) for character in "*?[")


def folders_of(pattern: Path) -> set[Path]:
    """The folders that change when a new file comes to match."""
    folders: set[Path] = set()
    for parent in pattern.parents:
        if not is_pattern(parent) or parent.is_dir():
            return folders | {parent}
        folders.update(map(Path, glob.glob(f"{parent}/", recursive=True)))  # noqa: PTH207
    return folders
