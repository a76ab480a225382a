"""One line -> named fields, for the formats in which each line names its own. A bad line raises ValueError."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from cpmonitor.adapters.feeds.records import Selection, compile_pattern

Fields: TypeAlias = dict[str, str]

MAX_JSON_DEPTH = 32

_TOO_DEEP = f"JSON nested too deeply (over {MAX_JSON_DEPTH} levels)"
_IN_QUOTES = r'(?:[^"\\]|\\.)*+'
_LOGFMT = re.compile(rf'([^\s="]++)=(?:"({_IN_QUOTES})"|(\S*+))|"{_IN_QUOTES}"|\S++')
_LTSV_LABEL = re.compile(r"[^\W\d][\w.-]*")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_COMBINED = re.compile(
    r"^(?P<host>\S++) \S++ (?P<user>\S++) \[(?P<time>[^\]]++)\] "
    rf'"(?:(?P<method>[A-Z]++) (?P<uri>[^\s"]++))?{_IN_QUOTES}" (?P<status>\d{{3}}) (?P<size>\d++|-)'
    rf'(?: "(?P<referer>{_IN_QUOTES})" "(?P<agent>{_IN_QUOTES})")?(?P<rest>.*)'
)


def splitter(form: str, selection: Selection) -> Callable[[str], Fields]:
    """The function that takes a line of this format apart."""
    if form == "jsonl":
        # Numbers stay text, so that a time or a key reads exactly as written, as it does in CSV.
        # They must then bear the decimal mark that was named for the quoted ones.
        comma = selection.decimal == "," or selection.thousands == "."
        fraction = (lambda text: text.replace(".", ",")) if comma else str
        return partial(_json, json.JSONDecoder(parse_float=fraction, parse_int=str, parse_constant=str, strict=False))
    if form == "regex":
        return partial(_groups, compile_pattern(selection.pattern or ""))
    return {"logfmt": _logfmt, "ltsv": _ltsv, "combined": _combined}[form]


def _json(decoder: json.JSONDecoder, text: str) -> Fields:
    try:
        entry = decoder.decode(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON at character {error.colno}") from None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    if not isinstance(entry, dict):
        raise ValueError("not a JSON object")
    if set(map(type, entry.values())) <= {str}:
        return entry
    fields: Fields = {}
    _flatten(entry, "", 1, fields)
    return fields


def _flatten(node: dict[str, Any] | list[Any], prefix: str, depth: int, fields: Fields) -> None:
    if depth > MAX_JSON_DEPTH:
        raise ValueError(_TOO_DEEP)
    if len(prefix) > 1024:
        raise ValueError("a nested field's name is longer than 1,024 characters")
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list):
            _flatten(value, f"{prefix}{key}.", depth + 1, fields)
        else:
            fields[f"{prefix}{key}"] = "" if value is None else value if isinstance(value, str) else json.dumps(value)


def _logfmt(text: str) -> Fields:
    fields = {
        key: bare.removesuffix(",") or re.sub(r'\\(["\\])', r"\1", in_quotes)
        for key, in_quotes, bare in _LOGFMT.findall(_COLOUR.sub("", text))
        if key
    }
    if not fields:
        raise ValueError("no key=value pair")
    return fields


def _ltsv(text: str) -> Fields:
    parts = [part.partition(":") for part in text.strip().split("\t")]
    if not all(colon and _LTSV_LABEL.fullmatch(label) for label, colon, _ in parts):
        raise ValueError("not label:value fields between tabs")
    return {label: value for label, _, value in parts}


def _groups(pattern: re.Pattern[str], text: str) -> Fields:
    if match := pattern.search(text):
        return match.groupdict("")
    raise ValueError("the pattern does not match")


def _combined(text: str) -> Fields:
    """What a server appends to the usual fields is named by its key=, or else extra1, extra2..."""
    match = _COMBINED.match(text)
    if match is None:
        raise ValueError("not in the combined log format")
    fields = match.groupdict("")
    for number, token in enumerate(_LOGFMT.finditer(fields.pop("rest")), 1):
        fields[token[1] or f"extra{number}"] = (token[2] or token[3] or "") if token[1] else token[0].strip('"')
    return fields
