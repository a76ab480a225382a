import gzip
import json
import math
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmonitor.adapters.feeds.lines import MAX_LINE_BYTES
from cpmonitor.adapters.feeds.reader import Reader
from cpmonitor.adapters.feeds.records import FeedError, Selection

X = Selection(("x",))


def read(*chunks, selection=X, restart=False):
    """The first value column, with None for missing, and the problems."""
    reader = Reader("f", selection)
    batches = []
    for chunk in chunks:
        batches.append(reader.feed(chunk))
        if restart:
            reader = Reader("f", selection, json.loads(json.dumps(reader.save())))
    batches.append(reader.finish())
    values = [value for batch in batches if batch.size for value in next(iter(batch.values.values()))]
    problems = sorted(problem for batch in batches for problem in batch.problems)
    return [None if math.isnan(value) else value for value in values], problems


@pytest.mark.parametrize(
    "data",
    [
        b"t,x\na,1.5\nb,2\n",
        b"t,x\na,1.5\nb,2",
        b"t,x\r\na,1.5\r\nb,2\r\n",
        b"t,x\ra,1.5\rb,2\r",
        b"\xef\xbb\xbfx,t\n1.5,a\n2,b\n",
        b'"t", "x"\n"a,b", "1.5"\nb, 2 \n',
        b"t , x \na,1.5\nb,2\n",
        b"\n,\nt,x\n\na,1.5\n,\nb,2\n\n",
        b"t,x\na,1.5\nt,x\nb,2\n",
        b't,x\n"two\nlines",1.5\nb,2\n',
        b't,x\n5" pipe,1.5\ncaf\xe9,2\n',
        b"t,x\na,1.5\n\0\0\0b,2\n",
        b'{"x": 1.5}\n\n{"t": [], "x": "2"}\n',
    ],
)
def test_ordinary_forms_give_the_same_values(data):
    assert read(data) == ([1.5, 2], [])


def test_missing_markers_keep_their_positions():
    expected = [None, None, None, 1, 0, math.inf], []
    assert read(b"t,x\na,\nb,NA\nc,nan\nd,TRUE\ne,false\nf,inf\n") == expected
    assert read(b'{}\n{"x":null}\n{"x":NaN}\n{"x":true}\n{"x":false}\n{"x":1e999}\n') == expected


@pytest.mark.parametrize(
    ("data", "values", "line", "reason"),
    [
        (b"t,x\na,1\nb\nc,3\n", [1, 3], 3, "1 field where the header has 2"),
        (b"t,x\na,1\nb,2,5\nc,3\n", [1, 3], 3, "3 fields"),
        (b't,x\na,1\n"b,2\nc,3\n', [1, 3], 3, "stray quote"),
        (b't,x\n"a\na",1\nb,2mm\n', [1, None], 4, "'2mm' in 'x' is not a number"),
        (b"t,x\na,1\nb,2\nTotal,3\n", [1, 2], 4, "marks a summary"),
        (b"t,x\na,1_0\n", [None], 2, "not a number"),
        (b'{"x":1}\n{"x":\n{"x":3}\n', [1, 3], 2, "not valid JSON"),
        (b'{"x":1}\n[2]\n', [1], 2, "not a JSON object"),
        (b'{"x":{"y":1}}\n', [None], 1, "not a number"),
        pytest.param(b'{"x":1}\n' + b"[" * 100_000, [1], 2, "nested too deeply", id="nesting"),
    ],
)
def test_a_bad_line_is_named_and_the_rest_is_read(data, values, line, reason):
    found, [problem] = read(data)
    assert (found, problem.line) == (values, line)
    assert reason in problem.reason


def test_a_stray_quote_holds_back_only_a_few_lines():
    records = Reader("f", X).feed(b't,x\n"a,0\n' + b"b,1\n" * 50)
    assert (records.size, len(records.problems)) == (50, 1)


@pytest.mark.parametrize("data", [b"m,x\ncaf\xe9,1\n", b'\n{"m": "caf\xe9", "x": 1}\n'])
def test_a_key_in_a_legacy_code_page_is_kept_and_reported(data):
    records = Reader("f", Selection(("x",), by=("m",))).feed(data)
    assert records.keys == {"m": [r"caf\xe9"]}
    assert [(problem.line, "not UTF-8" in problem.reason) for problem in records.problems] == [(2, True)]


def test_total_is_an_ordinary_key():
    assert read(b"m,x\nTotal,1\n", selection=Selection(("x",), by=("m",))) == ([1], [])


def test_a_json_record_without_its_key_is_skipped():
    values, [problem] = read(b'{"x":1,"m":7}\n{"x":2}\n', selection=Selection(("x",), by=("m",)))
    assert (values, problem.line) == ([1], 2)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ("t,x\n".encode("utf-16"), "UTF-16"),
        ("t,x\n".encode("utf-16-le"), "UTF-16"),
        (gzip.compress(b"t,x\n", mtime=0), "gzip"),
        (b"PK\x03\x04", "workbook"),
        (b"t;x\na;1,5\n", "semicolons"),
        (b"t\tx\n", "tabs"),
        (b"sep=,\nt,x\n", "remove that line"),
        (b'[{"x": 1}]\n', "JSON array"),
        (b"2024-01-01,1.5\n", "looks like data"),
        (b"Press log,\nt,x\n", "title"),
        (b"t,X\n", "did you mean 'X'"),
        (b"x,x\n", "several columns"),
    ],
)
def test_other_forms_are_refused_with_the_cause(data, reason):
    with pytest.raises(FeedError, match=reason):
        read(data)


def test_a_name_comes_before_a_column_number():
    assert read(b"a,b\n5,6\n", selection=Selection(("2",)))[0] == [6]
    assert read(b"2,b\n5,6\n", selection=Selection(("2",)))[0] == [5]


@pytest.mark.parametrize(("filler", "values", "bad"), [(b"7", [2], [2]), (b"\0", [1, 2], [])])
def test_an_endless_line_is_passed_in_bounded_memory(filler, values, bad):
    chunks = [b"t,x\n", *[filler * MAX_LINE_BYTES] * 30, b"a,1\nb,2\n"]
    tracemalloc.start()
    try:
        found, problems = read(*chunks)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (found, [problem.line for problem in problems]) == (values, bad)
    assert peak < 10 * MAX_LINE_BYTES


PIECES = [b"a,1", b"b,2.5", b"t,x", b'{"x":3}', b",", b" ", b'"', b"\n", b"\r", b"\r\n", b"\0", "µ".encode()]


@settings(max_examples=300, deadline=None)
@given(
    st.sampled_from([b"t,x\r\n", b'\xef\xbb\xbf{"x":0}\n']),
    st.lists(st.sampled_from(PIECES), max_size=80),
    st.lists(st.integers(0, 150), max_size=12),
)
def test_cuts_and_restarts_make_no_difference(start, pieces, cuts):
    data = start + b"".join(pieces)
    edges = [0, *sorted(cuts), len(data) + 150]
    chunks = [data[edges[index] : edges[index + 1]] for index in range(len(edges) - 1)]
    assert read(*chunks, restart=True) == read(data)
