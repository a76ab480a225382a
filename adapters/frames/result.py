"""Alerts -> a table of the user's library, with the same columns and types however many rows it has."""

from collections.abc import Callable
from typing import Any

import narwhals as nw
import numpy as np

from ..monitor.alerts import Alert, to_json
from ..monitor.streams import Monitor
from .reading import Reading
from .times import FrameTimes

_TEXT, _WHOLE, _REAL, _FLAG = nw.String(), nw.Int64(), nw.Float64(), nw.Boolean()
_SIDE = nw.Struct({"n": _WHOLE, "mean": _REAL, "median": _REAL, "spread": _REAL})
#: Those of the Spark step, in its order. None is a type that depends on the call.
COLUMNS: dict[str, Any] = {
    **dict.fromkeys(["id", "type", "feed", "field"], _TEXT),
    "keys": None,
    "message": _TEXT,
    "time": None,
    "location_time": None,
    **dict.fromkeys(["index", "location"], _WHOLE),
    **dict.fromkeys(["statistic", "pvalue"], _REAL),
    **dict.fromkeys(["kind", "direction"], _TEXT),
    **dict.fromkeys(["before", "after"], _SIDE),
    "location_range": nw.List(_WHOLE),
    "threshold": _REAL,
    "location_range_time": None,
    **dict.fromkeys(["value", "limit"], _REAL),
    "repeats": _WHOLE,
    "dropped": nw.Struct(dict.fromkeys(["late", "repeated", "untimed"], _WHOLE)),
    "gradual": _FLAG,
    "rate": _REAL,
    "ended": _FLAG,
    **dict.fromkeys(["raised_by", "measure"], _TEXT),
    "share": _FLAG,
    "category": _TEXT,
    **dict.fromkeys(["seasonal", "returned"], _FLAG),
    "size": _REAL,
    "json": _TEXT,
}
_MEMBER = {"location": _WHOLE, "index": _WHOLE, "back": _FLAG} | dict.fromkeys(["kind", "direction", "summary"], _TEXT)
_PANDAS_TYPES = {_TEXT: "string", _WHOLE: "Int64", _REAL: "float64", _FLAG: "boolean"}


def as_frame(
    alerts: list[Alert], library: nw.Implementation, times: FrameTimes | None, monitor: Monitor, reading: Reading
) -> Any:
    keys = nw.Struct(dict.fromkeys(reading.plan.by, _TEXT))
    kinds = COLUMNS | {"keys": keys}
    if monitor.incidents:
        member = {"field": _TEXT, "keys": keys} | _MEMBER
        kinds |= {"incident": _TEXT, "state": _TEXT, "alerts": _WHOLE, "streams": nw.List(nw.Struct(member))}
    elif monitor.joint:
        kinds["contributions"] = nw.Struct(dict.fromkeys([*reading.selection.watched, *reading.plan.measures], _REAL))
    cells: dict[str, list[Any]] = {name: [alert.get(name) for alert in alerts] for name in kinds}
    cells["json"] = list(map(to_json, alerts))
    if monitor.incidents:
        cells["keys"] = [alert["streams"][0]["keys"] for alert in alerts]
        cells["field"] = [alert["streams"][0]["field"] for alert in alerts]
        cells["streams"] = [[{name: one[name] for name in member} for one in streams] for streams in cells["streams"]]
    module = library.to_native_namespace()
    build = _pandas if library.is_pandas() else _polars if library.is_polars() else _pyarrow
    return build(module, cells, kinds, times, by_row=not reading.plan.seconds)


def _pandas(pd: Any, cells: dict[str, list[Any]], kinds: dict[str, Any], times: FrameTimes | None, by_row: bool) -> Any:
    def dated(texts: list[Any]) -> Any:
        if times is None:
            return pd.Series(texts, dtype=object)
        own = times.column.to_native()
        if by_row:
            rows = [-1 if row is None else row for row in times.rows_of(texts)]
            whole = own.convert_dtypes() if -1 in rows and own.dtype.kind in "iu" else own
            return pd.Series(whole.array.take(np.array(rows, np.intp), allow_fill=True))
        return pd.Series(list(map(times.value_of, texts)), dtype=object).astype(
            own.dtype if own.dtype != "category" else object
        )

    columns = {name: pd.Series(cells[name], dtype=_PANDAS_TYPES.get(kind, object)) for name, kind in kinds.items()}
    ranges = pd.Series(_ranges(cells, lambda texts: dated(texts).tolist()), dtype=object)
    return pd.DataFrame(
        columns | {name: dated(cells[name]) for name in ("time", "location_time")} | {"location_range_time": ranges}
    )


def _polars(pl: Any, cells: dict[str, list[Any]], kinds: dict[str, Any], times: FrameTimes | None, by_row: bool) -> Any:
    def dated(texts: list[Any]) -> Any:
        if times is None:
            return pl.Series(texts, dtype=pl.String)
        own = times.column.to_native()
        if by_row:
            return own.gather(pl.Series(times.rows_of(texts), dtype=pl.Int64))
        return pl.Series(list(map(times.value_of, texts)), dtype=own.dtype)

    schema = nw.Schema({name: kind for name, kind in kinds.items() if kind is not None}).to_polars()
    columns = {name: pl.Series(cells[name], dtype=kind) for name, kind in schema.items()}
    columns |= {name: dated(cells[name]) for name in ("time", "location_time")}
    ranges = _ranges(cells, lambda texts: dated(texts).to_list())
    columns["location_range_time"] = pl.Series(ranges, dtype=pl.List(columns["time"].dtype))
    return pl.DataFrame({name: columns[name] for name in kinds})


def _pyarrow(
    pa: Any, cells: dict[str, list[Any]], kinds: dict[str, Any], times: FrameTimes | None, by_row: bool
) -> Any:
    def dated(texts: list[Any]) -> Any:
        if times is None:
            return pa.array(texts, pa.string())
        own = times.column.to_native()
        if by_row:
            return own.take(pa.array(times.rows_of(texts), pa.int64()))
        return pa.array(list(map(times.value_of, texts)), own.type)

    schema = nw.Schema({name: kind for name, kind in kinds.items() if kind is not None}).to_arrow()
    columns = {field.name: pa.array(cells[field.name], field.type) for field in schema}
    columns |= {name: dated(cells[name]) for name in ("time", "location_time")}
    ranges = _ranges(cells, lambda texts: list(dated(texts)))
    columns["location_range_time"] = pa.array(ranges, pa.list_(columns["time"].type))
    return pa.table({name: columns[name] for name in kinds})


def _ranges(cells: dict[str, list[Any]], dated: Callable[[list[Any]], list[Any]]) -> list[Any]:
    ends = iter(dated([end for pair in cells["location_range_time"] for end in pair or ()]))
    return [pair and [next(ends), next(ends)] for pair in cells["location_range_time"]]
