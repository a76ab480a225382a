"""The types of value, and the kind of mapping, that every section of the config is built from."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

_SECONDS = {"ms": 0.001, "s": 1, "": 1, "m": 60, "h": 3600, "d": 86400}


def _no_escapes(path: str) -> str:
    if any(char < " " or char == "\x85" for char in path):
        raise ValueError("the path holds a control character, as \\t or \\n in double quotes makes; use single quotes")
    return path


def _seconds(given: object) -> float:
    parts = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(ms|s|m|h|d|)", str(given).strip())
    if not parts or not float(parts[1]):
        raise ValueError("a length of time is a number above 0 and its unit; write it like 30s, 10m, 2h or 7d")
    return float(parts[1]) * _SECONDS[parts[2]]


Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
FilePath = Annotated[Name, AfterValidator(_no_escapes)]
Duration = Annotated[float, BeforeValidator(_seconds)]


class Section(BaseModel):
    """A mapping in the config. A key without a value counts as absent."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_empty(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None or key not in cls.model_fields}
