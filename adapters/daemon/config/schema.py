"""The keys of the daemon's config, and the type of each.

To add a key, add a field to its section's class here (a sink's keys are in `sink_schema.py`), and a row to
`docs/config.md`; a test compares the two.
"""

import os
import re
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FiniteFloat,
    PrivateAttr,
    SecretStr,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ...feeds.formats import FORMAT_NAMES
from ...feeds.options import DateOrder
from ...feeds.selection import Selection
from ...measures.plan import MeasurePlan
from ...monitor.incidents import Within
from ...monitor.keywords import parse_min_shift
from ...monitor.value_checks import ValueChecks
from ...text import seconds_in
from .addresses import page_address, split_address
from .secrets import Secrets
from .sink_schema import SinkConfig
from .value_types import Duration, FilePath, Name, Section


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


def _scientific(given: object) -> object:
    """`1e3` is a whole number too."""
    with suppress(ValueError):
        if isinstance(given, str) and "e" in given.lower() and float(given).is_integer():
            return int(float(given))
    return given


def _listenable(address: str) -> str:
    split_address(address)
    return address


def _typable(token: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]+", token.get_secret_value()):
        raise ValueError("'http_token' should be letters, digits and signs of ASCII, without spaces")
    return token


Names = Annotated[list[Name], BeforeValidator(_listed)]
Whole = Annotated[int, BeforeValidator(_scientific)]


def _one_or_several(given: object) -> str | list[str] | None:
    """Checked as a list, as a union would report each mistake once for each of its members."""
    names: list[str] = TypeAdapter(Names).validate_python(given)
    return names[0] if len(names) == 1 else names or None


def _count_or_length(given: object) -> object:
    """A length of time stays as it is written."""
    return given if seconds_in(given) is not None else TypeAdapter(Whole).validate_python(given)


def _least_shifts(given: object) -> object:
    entries = given if isinstance(given, list) else [given]
    if not all(isinstance(entry, str | float | int) for entry in entries):
        raise ValueError("'min_shift' should be a number, auto, a percentage such as 5%, or a list like [auto, 0.3]")
    return parse_min_shift(list(map(str, entries)))


class DetectorConfig(Section):
    """Keywords of Detector, which alone knows their defaults and ranges."""

    window: Whole | None = None
    min_window: Whole | None = None
    arl0: FiniteFloat | None = None
    alpha: FiniteFloat | None = None
    test: str | None = None
    dependence: str | None = None
    season: Annotated[int | str | None, BeforeValidator(_count_or_length)] = None
    direction: str | None = None
    min_shift: Annotated[list[float | str] | None, BeforeValidator(_least_shifts)] = None
    horizon: Whole | None = None
    spikes: bool | None = None

    def over(self, shared: "DetectorConfig") -> dict[str, Any]:
        """These keywords over the shared ones."""
        own = self.model_dump(exclude_none=True)
        # arl0 and alpha are two ways to set one thing, so either replaces both.
        replaced = {"arl0", "alpha"} if own.keys() & {"arl0", "alpha"} else set()
        return shared.model_dump(exclude_none=True, exclude=replaced) | own


def is_clock_season(key: str, value: object) -> bool:
    """Such a season is the measures' business, and not the detector's."""
    return key == "season" and isinstance(value, str)


class LimitConfig(Section):
    """The values that a column may take, both ends included."""

    min: FiniteFloat | None = None
    max: FiniteFloat | None = None

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs 'min', 'max' or both; add one")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("'min' is above 'max'; swap them")
        return self


class IncidentsConfig(Section):
    """How a feed's alerts are grouped."""

    within: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _true_takes_the_defaults(cls, given: object) -> object:
        return {} if str(given).lower() == "true" else given

    @field_validator("within")
    @classmethod
    def _is_a_length(cls, within: str) -> str:
        Within.parse(within)
        return within


class FeedConfig(Section):
    """Growing files of one kind. From `values` on, the keys are the fields of ReadOptions, which Selection checks."""

    name: Name
    path: FilePath
    start: Literal["beginning", "end"] = "beginning"
    detector: DetectorConfig = DetectorConfig()
    alerts: Annotated[Names, Field(min_length=1)] | None = None
    silence: Duration | None = None
    stream_silence: Duration | None = None
    stuck: Annotated[Whole, Field(ge=2)] | None = None
    limits: dict[str, LimitConfig] = Field(default={})
    max_streams: Annotated[Whole, Field(ge=1)] = 10_000
    expire: Duration | None = None
    reference: FilePath | None = None
    joint: bool = False
    incidents: IncidentsConfig = IncidentsConfig()

    where: Name | None = None
    measures: dict[str, Name] = Field(default={})
    every: Name | None = None
    lateness: Name | None = None
    reset: Name | None = None

    values: Names
    time: Annotated[str | list[str] | None, BeforeValidator(_one_or_several)] = None
    by: Names = Field(default=[])
    format: Literal[FORMAT_NAMES] = "auto"  # type: ignore[valid-type]
    pattern: Name | None = None
    encoding: Name | None = None
    delimiter: Name | None = None
    decimal: Name | None = None
    thousands: str | None = None
    header: Whole | None = None
    comment: str | None = None
    missing: Annotated[list[str], BeforeValidator(_listed)] = Field(default=[])
    date_order: DateOrder | None = None
    time_format: Name | None = None
    sheet: Name | None = None
    unit: Name | None = None
    wrapper: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _measures_need_no_values(cls, given: object) -> object:
        return (
            given | {"values": given.get("values") or []}
            if isinstance(given, dict) and given.get("measures")
            else given
        )

    @field_validator("values")
    @classmethod
    def _watches_something(cls, values: list[str], info: ValidationInfo) -> list[str]:
        if not values and info.data.get("measures") == {}:
            raise ValueError("'values' is empty; name a column, or add 'measures'")
        return values

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords of Selection that the feed sets."""
        given = self.model_dump(include={field.name for field in fields(Selection)}, exclude_defaults=True)
        return {key: tuple(value) if isinstance(value, list) else value for key, value in given.items()}

    @property
    def selection(self) -> Selection:
        """With the columns that the measures need."""
        return self.plan().selection(Selection(**self.reading))

    @property
    def measuring(self) -> dict[str, Any]:
        """The keywords of MeasurePlan that the feed sets."""
        return self.model_dump(include={"where", "measures", "every", "lateness", "reset", "by"}, exclude_defaults=True)

    def plan(self, season: int | str | None = None) -> MeasurePlan:
        return MeasurePlan(**self.measuring, season=season)

    @property
    def streams(self) -> list[str]:
        """The names of what is watched for each key."""
        return [*self.values, *self.measures]

    @property
    def watches(self) -> dict[str, ValueChecks]:
        """What to look for in each value column beside changes, if anything."""
        if not self.limits and self.stuck is None:
            return {}
        limits = {name: limit.model_dump() for name, limit in self.limits.items()}
        return {name: ValueChecks(**limits.get(name, {}), stuck=self.stuck) for name in self.streams}


class Config(Section):
    """The whole file. Paths are as written: `resolve` places them."""

    state: FilePath = ".cpmonitor/state.db"
    history: Duration = 30 * 86400.0
    http: Annotated[str, AfterValidator(_listenable)] | None = None
    http_token: Annotated[SecretStr, AfterValidator(_typable)] | None = None
    http_public: bool = False
    http_url: Annotated[str, AfterValidator(page_address)] | None = None
    detector: DetectorConfig = DetectorConfig()
    feeds: Annotated[list[FeedConfig], Field(min_length=1)]
    alerts: list[SinkConfig] = Field(default=[SinkConfig(type="stdout")], min_length=1)
    _folder: Path = Path()
    #: The types of the sinks that were left out for want of their secrets, and have no name of their own.
    _unnamed_sinks: tuple[str, ...] = ()
    _secrets: Secrets = Secrets({})
    _written: dict[tuple[str | int, ...], str] = PrivateAttr(default={})

    def resolve(self, path: str) -> Path:
        """Relative paths start at the config file, and `~` is the home folder."""
        return self._folder / os.path.expanduser(path)  # noqa: PTH111 (pathlib's raises for `~$book.csv`)

    def options(self, feed: FeedConfig) -> dict[str, Any]:
        """A feed's Detector keywords: its own over the shared ones."""
        return {
            key: value for key, value in feed.detector.over(self.detector).items() if not is_clock_season(key, value)
        }

    def plan(self, feed: FeedConfig) -> MeasurePlan:
        return feed.plan(feed.detector.over(self.detector).get("season"))

    def sinks(self, feed: FeedConfig) -> list[str]:
        """The names of the sinks that get a feed's alerts."""
        return [sink.name for sink in self.alerts if feed.alerts is None or sink.name in feed.alerts]

    def incident_sinks(self, feed: FeedConfig) -> list[str]:
        """Those of them that get incidents in place of their alerts."""
        return [sink.name for sink in self.alerts if sink.send == "incidents" and sink.name in self.sinks(feed)]

    def may_have_sink(self, name: str) -> bool:
        """Whether this may be the default name of a sink whose address is not in the environment."""
        return name.rpartition("-")[0] in self._unnamed_sinks

    def conceal(self, text: str) -> str:
        """A message with `${NAME}` in place of any text that the environment supplied."""
        return self._secrets.conceal(text)

    def hidden(self, *location: str | int) -> str | None:
        """An entry as it is written, if the environment supplied any of its value."""
        return self._written.get(location)


SECTIONS: dict[str, type[Section]] = {
    "detector": DetectorConfig,
    "feeds": FeedConfig,
    "alerts": SinkConfig,
    "incidents": IncidentsConfig,
}
