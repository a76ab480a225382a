"""The parts of the build that pyproject.toml cannot state."""

from pathlib import Path

from setuptools import setup


def packages(folder: str, name: str) -> list[str]:
    """Every package below a folder, so that a new one cannot miss the wheel."""
    inits = sorted(Path(folder).rglob("__init__.py"))
    return [".".join((name, *init.parent.parts[1:])) for init in inits]


setup(
    packages=packages("cpmonitor", "cpmonitor") + packages("adapters", "cpmonitor.adapters"),
    package_dir={"cpmonitor": "cpmonitor", "cpmonitor.adapters": "adapters"},
    package_data={"": ["py.typed", "*.pyi", "*.json"]},
)
