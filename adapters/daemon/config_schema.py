"""The keys of the daemon's config, and the type of each."""

import os
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    TypeAdapter,
    model_validator,
)

from cpmonitor.adapters.daemon.config_secrets import Secrets
from cpmonitor.adapters.feeds.records import DateOrder, Format, Selection


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


def _scientific(given: object) -> object:
    """`1e3` is a whole number too."""
    with suppress(ValueError):
        if isinstance(given, str) and "e" in given.lower() and float(given).is_integer():
            return int(float(given))
    return given


def _no_escapes(path: str) -> str:
    if any(char < " " or char == "\x85" for char in path):
        raise ValueError("the path holds a control character, as \\t or \\n in double quotes makes; use single quotes")
    return path


Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Names = Annotated[list[Name], BeforeValidator(_listed)]
FilePath = Annotated[Name, AfterValidator(_no_escapes)]
Whole = Annotated[int, BeforeValidator(_scientific)]


def _one_or_several(given: object) -> str | list[str] | None:
    """Checked as a list, as a union would report each mistake once for each of its members."""
    names: list[str] = TypeAdapter(Names).validate_python(given)
    return names[0] if len(names) == 1 else names or None


class Section(BaseModel):
    """A mapping in the config. A key without a value counts as absent."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_empty(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None or key not in cls.model_fields}


class DetectorConfig(Section):
    """Keywords of Detector, which alone knows their defaults and ranges."""

    window: Whole | None = None
    min_window: Whole | None = None
    arl0: FiniteFloat | None = None
    alpha: FiniteFloat | None = None
    test: str | None = None
    dependence: str | None = None
    season: Whole | None = None
    direction: str | None = None
    min_shift: FiniteFloat | None = None

    def over(self, shared: "DetectorConfig") -> dict[str, Any]:
        """These keywords over the shared ones."""
        own = self.model_dump(exclude_none=True)
        # arl0 and alpha are two ways to set one thing, so either replaces both.
        replaced = {"arl0", "alpha"} if own.keys() & {"arl0", "alpha"} else set()
        return shared.model_dump(exclude_none=True, exclude=replaced) | own


class FeedConfig(Section):
    """One growing file. From `values` on, the keys are the fields of Selection, which knows their ranges."""

    name: Name
    path: FilePath
    start: Literal["beginning", "end"] = "beginning"
    detector: DetectorConfig = DetectorConfig()

    values: Annotated[Names, Field(min_length=1)]
    time: Annotated[str | list[str] | None, BeforeValidator(_one_or_several)] = None
    by: Names = []
    format: Format = "auto"
    pattern: Name | None = None
    encoding: Name | None = None
    delimiter: Name | None = None
    decimal: Name | None = None
    thousands: str | None = None
    header: Whole | None = None
    comment: str | None = None
    missing: Annotated[list[str], BeforeValidator(_listed)] = []
    date_order: DateOrder | None = None
    time_format: Name | None = None
    sheet: Name | None = None
    unit: Name | None = None

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords of Selection that the feed sets."""
        given = self.model_dump(include={field.name for field in fields(Selection)}, exclude_defaults=True)
        return {key: tuple(value) if isinstance(value, list) else value for key, value in given.items()}

    @property
    def selection(self) -> Selection:
        return Selection(**self.reading)


class SinkConfig(Section):
    """One place that alerts go to."""

    type: Literal["stdout", "file"]
    path: FilePath | None = None
    format: Literal["json", "text"] = "json"

    @model_validator(mode="after")
    def _path_goes_with_file(self) -> Self:
        if self.type == "file" and self.path is None:
            raise ValueError("a file sink needs a 'path'; add it")
        if self.type == "stdout" and self.path is not None:
            raise ValueError("a stdout sink takes no 'path'; remove it, or use 'type: file'")
        return self

    @property
    def name(self) -> str:
        """What the state files this sink's pending alerts under."""
        return self.type if self.path is None else f"{self.type} {self.path}"


class Config(Section):
    """The whole file. Paths are as written: `resolve` places them."""

    state: FilePath = ".cpmonitor/state.db"
    detector: DetectorConfig = DetectorConfig()
    feeds: Annotated[list[FeedConfig], Field(min_length=1)]
    alerts: Annotated[list[SinkConfig], Field(min_length=1)] = [SinkConfig(type="stdout")]
    _folder: Path = Path()
    _secrets: Secrets = Secrets({})
    _written: dict[tuple[str | int, ...], str] = {}

    def resolve(self, path: str) -> Path:
        """Relative paths start at the config file, and `~` is the home folder."""
        return self._folder / os.path.expanduser(path)  # noqa: PTH111 (pathlib's raises for `~$book.csv`)

    def options(self, feed: FeedConfig) -> dict[str, Any]:
        """A feed's Detector keywords: its own over the shared ones."""
        return feed.detector.over(self.detector)

    def conceal(self, text: str) -> str:
        """A message with `${NAME}` in place of any text that the environment supplied."""
        return self._secrets.conceal(text)

    def hidden(self, *location: str | int) -> str | None:
        """An entry as it is written, if the environment supplied any of its value."""
        return self._written.get(location)


SECTIONS: dict[str, type[Section]] = {"detector": DetectorConfig, "feeds": FeedConfig, "alerts": SinkConfig}
