"""The daemon's config: its keys, and the checks that it passes before anything runs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from cpmonitor import Detector
from cpmonitor.adapters.daemon.yaml_source import ConfigError, Location, YamlSource
from cpmonitor.adapters.feeds.records import Format, Selection
from cpmonitor.adapters.text import quoted, suggestion

Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Names = Annotated[list[Name], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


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

    window: int | None = None
    min_window: int | None = None
    arl0: float | None = None
    alpha: float | None = None
    test: str | None = None
    dependence: str | None = None
    season: int | None = None
    direction: str | None = None
    min_shift: float | None = None


class FeedConfig(Section):
    """One growing file."""

    name: Name
    path: Name
    format: Format = "auto"
    values: Annotated[Names, Field(min_length=1)]
    time: Name | None = None
    by: Names = []
    start: Literal["beginning", "end"] = "beginning"
    detector: DetectorConfig = DetectorConfig()

    @property
    def selection(self) -> Selection:
        return Selection(tuple(self.values), self.time, tuple(self.by), self.format)


class SinkConfig(Section):
    """One place that alerts go to."""

    type: Literal["stdout", "file"]
    path: Name | None = None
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

    state: Name = ".cpmonitor/state.db"
    detector: DetectorConfig = DetectorConfig()
    feeds: Annotated[list[FeedConfig], Field(min_length=1)]
    alerts: Annotated[list[SinkConfig], Field(min_length=1)] = [SinkConfig(type="stdout")]
    _folder: Path = Path()

    def resolve(self, path: str) -> Path:
        """Relative paths start at the config file."""
        return self._folder / path

    def options(self, feed: FeedConfig) -> dict[str, Any]:
        """A feed's Detector keywords: its own over the shared ones."""
        own = feed.detector.model_dump(exclude_none=True)
        # arl0 and alpha are two ways to set one thing, so either replaces both.
        replaced = {"arl0", "alpha"} if own.keys() & {"arl0", "alpha"} else set()
        return self.detector.model_dump(exclude_none=True, exclude=replaced) | own


_SECTIONS: dict[str, type[Section]] = {"detector": DetectorConfig, "feeds": FeedConfig, "alerts": SinkConfig}
_UNSUPPORTED_KEYS = {"http", "silence", "limits", "pattern", "url", "secret"}


def load_config(path: Path) -> Config:
    """Read and check a config, or raise a ConfigError that lists its faults."""
    source = YamlSource(path)
    try:
        config = Config.model_validate(source.data)
    except ValidationError as error:
        faults = [(details["loc"], _explain(details)) for details in error.errors()]
    else:
        config._folder = path.parent
        faults = list(_conflicts(config))
    if faults:
        raise ConfigError(*dict.fromkeys(f"{source.place(location)}: {fault}" for location, fault in faults))
    return config


def _explain(details: ErrorDetails) -> str:
    names = [part for part in details["loc"] if isinstance(part, str)]
    key = quoted(names[-1]) if names else "the config"
    match details["type"]:
        case "extra_forbidden" if names[-1] in _UNSUPPORTED_KEYS:
            return f"{key} is not supported in this version; remove it"
        case "extra_forbidden":
            section = _SECTIONS[names[-2]] if len(names) > 1 else Config
            return f"unknown key {key}; {suggestion(names[-1], section.model_fields)}"
        case "missing":
            return f"{key} is missing; add it"
        case "too_short" | "string_too_short":
            return f"{key} is empty; fill it in"
        case "model_type":
            return f"{key} must hold 'key: value' entries"
        case "value_error":
            return str(details["ctx"]["error"])
    given = f", not {quoted(details['input'])}" if isinstance(details["input"], str) else ""
    return f"{key} {details['msg'].removeprefix('Input ').partition(', unable')[0]}{given}"


def _conflicts(config: Config) -> Iterator[tuple[Location, str]]:
    """Faults that no single value shows."""
    names = [feed.name for feed in config.feeds]
    for index, feed in enumerate(config.feeds):
        if feed.name in names[:index]:
            yield ("feeds", index, "name"), f"two feeds are named {quoted(feed.name)}; rename one"
        if "*" in feed.path or "?" in feed.path:
            yield (
                ("feeds", index, "path"),
                "wildcards in 'path' are not supported in this version; name one file",
            )
        try:
            Detector(**config.options(feed))
        except (TypeError, ValueError) as error:
            own = feed.detector.model_fields_set
            yield ("feeds", index, "detector") if own else ("detector",), f"detector: {error}"

    taken: dict[Path | None, str] = {config.resolve(feed.path).absolute(): "a feed" for feed in config.feeds}
    outputs: list[tuple[Location, str | None, str]] = [(("state",), config.state, "the state")]
    outputs += [(("alerts", index), sink.path, "a sink") for index, sink in enumerate(config.alerts)]
    for location, written, user in outputs:
        target = None if written is None else config.resolve(written).absolute()
        if target in taken:
            yield (
                location,
                f"{quoted(written or 'stdout')} is already used by {taken[target]}; choose another",
            )
        taken[target] = user
