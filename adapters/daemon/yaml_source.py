"""YAML as text with line numbers.

Scalars are left as text for the config's schema to convert, because YAML's own guesses turn a column
named `no` into False and `010` into 8, yet leave `1e-3` a string.
"""

import os
import re
from pathlib import Path

import yaml

from cpmonitor.adapters.text import quoted

Location = tuple[str | int, ...]


class ConfigError(Exception):
    """The config cannot be used. Each argument names a place, a cause and a remedy."""


class YamlSource:
    """A YAML file's `data`, with `${NAME}` filled in, and the line of each entry."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines: dict[Location, int] = {}
        try:
            root = yaml.compose(path.read_bytes(), Loader=yaml.SafeLoader)
            self.data = {} if root is None else self._convert(root, ())
        except OSError as error:
            raise ConfigError(f"{path}: {error.strerror}") from None
        except yaml.MarkedYAMLError as error:
            place = f"{path}, line {error.problem_mark.line + 1}" if error.problem_mark else path
            cause = ", ".join(filter(None, [error.context, error.problem]))
            hint = "indent with spaces, and put quotes around text that holds any of * : # { } [ ] @ %"
            raise ConfigError(f"{place}: not valid YAML ({cause}); {hint}") from None
        except yaml.YAMLError:
            raise ConfigError(f"{path}: not UTF-8 text, or holds control characters; save it as UTF-8") from None
        except RecursionError:
            raise ConfigError(f"{path}: nested without end; remove the alias that refers to itself") from None

    def place(self, location: Location) -> str:
        """The file and line of an entry, or of the nearest one around it."""
        while location and location not in self._lines:
            location = location[:-1]
        return f"{self._path}, line {self._lines[location]}" if location else str(self._path)

    def _convert(self, node: yaml.Node, location: Location) -> object:
        self._lines.setdefault(location, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*location, index)) for index, item in enumerate(node.value)]

        def variable(match: re.Match[str]) -> str:
            if match[1] not in os.environ:
                raise ConfigError(f"{self.place(location)}: the environment has no {quoted(match[1])}; set it")
            return os.environ[match[1]]

        return re.sub(r"\$\{([^}]*)\}", variable, node.value)

    def _mapping(self, node: yaml.MappingNode, location: Location) -> dict[str, object]:
        entries: dict[str, object] = {}
        for key, value in node.value:
            place = f"{self._path}, line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode):
                raise ConfigError(f"{place}: a key must be a plain name; put quotes around text in braces")
            if key.value in entries:
                raise ConfigError(f"{place}: {quoted(key.value)} is given twice; keep one")
            self._lines[(*location, key.value)] = key.start_mark.line + 1
            is_null = value.tag == "tag:yaml.org,2002:null"
            entries[key.value] = None if is_null else self._convert(value, (*location, key.value))
        return entries
