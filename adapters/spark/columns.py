"""The user's columns as the few plain ones that reach Python, and the alerts' JSON as typed columns."""

from collections.abc import Sequence

import pandas as pd
from pyspark.sql import Column, DataFrame, functions, types

from ..measures.plan import MeasurePlan
from ..text import quoted, suggestion
from .settings import Clock

_SIDE = "struct<n: bigint, mean: double, median: double, spread: double>"
ALERT = f"""
    id string, type string, feed string, field string, keys map<string, string>, message string, time string,
    location_time string, index bigint, location bigint, statistic double, pvalue double, kind string,
    direction string, before {_SIDE}, after {_SIDE}, location_range array<bigint>, threshold double,
    location_range_time array<string>, value double, limit double, repeats bigint,
    dropped struct<late: bigint, repeated: bigint, untimed: bigint>, gradual boolean, rate double,
    ended boolean, raised_by string, measure string, share boolean, category string, seasonal boolean,
    returned boolean, size double"""

_TIMESTAMPS = (types.TimestampType, types.TimestampNTZType)
_TEXTS = (types.StringType, types.CharType, types.VarcharType)
#: For each argument, the types that its columns may have, and their description.
_ACCEPTED = {
    "values": ((types.NumericType, types.BooleanType), "a numeric or boolean type"),
    "time": ((*_TIMESTAMPS, types.DateType, types.NumericType), "timestamp, date or a numeric type"),
    # The text of a timestamp depends on the session's zone, and that of a float on the JVM.
    "by": ((*_TEXTS, types.IntegralType, types.DecimalType, types.BooleanType, types.DateType), "string"),
    "text": ((*_TEXTS, types.NumericType, types.BooleanType, types.DateType), "string"),
    "order": ((types.IntegralType,), "an integer type"),
}
# What str.strip removes, as `scan` does from its keys.
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001))))


def readings(
    df: DataFrame, values: Sequence[str], time: str, by: Sequence[str], order: str | None, plan: MeasurePlan
) -> tuple[DataFrame, Clock]:
    """The columns `key`, `timed`, `time`, perhaps `order`, `value0`... and `text0`..., and what `time` counts."""
    # One column for any `by` keeps the state's schema the same, and the names in it keep other keys' state apart.
    pairs = [functions.array(functions.lit(name), _text(*_find(df, "by", name))) for name in by]
    key = functions.to_json(functions.array(*pairs)) if pairs else functions.lit("[]")
    moment, clock = _moment(*_find(df, "time", time))
    timed = moment.isNotNull()
    if clock == "real":
        timed &= functions.abs(moment) < float("inf")  # Spark sorts NaN above infinity
    # pandas would turn integers with a null among them into floats, which round nanoseconds.
    columns = {"key": key, "time": functions.coalesce(moment, functions.lit(0))}
    if order is not None:
        rank = _find(df, "order", order)[0].cast("bigint")
        timed &= rank.isNotNull()
        columns["order"] = functions.coalesce(rank, functions.lit(0))
    columns["timed"] = timed
    for at, name in enumerate(dict.fromkeys([*values, *plan.columns("column")])):
        columns[f"value{at}"] = _double(*_find(df, "values" if name in values else _user(plan, name), name, "values"))
    for at, name in enumerate(plan.columns("label")):
        columns[f"text{at}"] = _label(*_find(df, _user(plan, name), name, "text"))
    numbered = df.toDF(*(f"c{at}" for at in range(len(df.columns))))
    return numbered.select(*(column.alias(name) for name, column in columns.items())), clock


def alerts(lines: DataFrame) -> DataFrame:
    """A column for each field of the alerts in the column `json`, and that column."""
    return lines.select(functions.from_json("json", ALERT).alias("alert"), "json").select("alert.*", "json")


def _user(plan: MeasurePlan, column: str) -> str:
    """The argument whose expression names a column."""
    roots = {"where": plan.where, "reset": plan.reset} | {f"measures: {quoted(k)}": v for k, v in plan.measures.items()}
    return next(name for name, root in roots.items() if root and any(node.value == column for node in root.walk()))


def _find(df: DataFrame, argument: str, name: str, role: str = "") -> tuple[Column, types.DataType]:
    """A column by its position, so that Spark never parses its name or folds its case."""
    if not isinstance(name, str):
        raise TypeError(f"{argument} must be a column name, got {name!r}")
    if name not in df.columns:
        raise ValueError(f"{argument}: there is no column {quoted(name)}; {suggestion(name, df.columns)}")
    if df.columns.count(name) > 1:
        raise ValueError(f"{argument}: several columns are named {quoted(name)}; rename or drop all but one")
    at = df.columns.index(name)
    kind, (accepted, wanted) = df.schema[at].dataType, _ACCEPTED[role or argument]
    if not isinstance(kind, accepted):
        raise TypeError(f"{argument}: the column {quoted(name)} is of type {kind.simpleString()}; cast it to {wanted}")
    return functions.col(f"c{at}"), kind


def _text(column: Column, kind: types.DataType) -> Column:
    """A null key is the empty one, like an empty cell in a file."""
    text = functions.translate(functions.collate(column.cast("string"), "UTF8_BINARY"), "\xa0", " ")
    text = functions.coalesce(functions.btrim(text, functions.lit(_BLANKS)), functions.lit(""))
    return functions.pandas_udf(_one_spelling, "string")(text) if isinstance(kind, _TEXTS) else text


def _label(column: Column, kind: types.DataType) -> Column:
    """NaN is missing, like null."""
    floating = isinstance(kind, types.FloatType | types.DoubleType)
    return _text(functions.when(~functions.isnan(column), column) if floating else column, kind)


def _one_spelling(keys: pd.Series) -> pd.Series:
    """Of each accent, as in a file. Spark has no function for that."""
    return keys if "".join(keys).isascii() else keys.str.normalize("NFC")


def _double(column: Column, kind: types.DataType) -> Column:
    # Widened directly, the float 74.05 is 74.05000305, which is beyond a limit of 74.05.
    return (column.cast("string") if isinstance(kind, types.FloatType) else column).cast("double")


def _moment(column: Column, kind: types.DataType) -> tuple[Column, Clock]:
    """Times as numbers. As timestamps they would pass through the session's zone, where an hour can occur twice."""
    if isinstance(kind, types.TimestampType):
        return functions.unix_micros(column), "utc"
    if isinstance(kind, types.TimestampNTZType):
        days = functions.unix_date(column.cast("date")).cast("bigint")
        minutes = (days * 24 + functions.hour(column)) * 60 + functions.minute(column)
        micros = (functions.extract(functions.lit("SECOND"), column) * 10**6).cast("bigint")
        return minutes * (60 * 10**6) + micros, "local"
    if isinstance(kind, types.DateType):
        return functions.unix_date(column).cast("bigint"), "date"
    if isinstance(kind, types.IntegralType):
        return column.cast("bigint"), "integer"
    return _double(column, kind), "real"
