import pytest
from adapter_helpers import command, write_config

from cpmonitor.adapters.daemon.config import load_config

FEED = "feeds:\n  - name: a\n    path: a.csv\n    values: [x]\n"


def test_yaml_does_not_reinterpret_names_and_numbers(tmp_path):
    config = load_config(write_config(tmp_path, "values: [no, 010, 1.10], by: on, detector: {alpha: 1e-3}"))
    [feed] = config.feeds
    assert (feed.values, feed.by, config.options(feed)) == (["no", "010", "1.10"], ["on"], {"alpha": 0.001})


def test_a_feeds_options_go_over_the_shared_ones(tmp_path):
    shared = "detector: {window: 50, arl0: 1e6, season: null}"
    config = load_config(write_config(tmp_path, "values: x, detector: {alpha: 0.001}", shared))
    assert config.options(config.feeds[0]) == {"window": 50, "alpha": 0.001}


def test_paths_start_at_the_config_and_read_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("PLANT", "north")
    config = load_config(write_config(tmp_path, rest='alerts: [{type: file, path: "${PLANT}/a.jsonl"}]'))
    assert config.resolve(config.alerts[0].path) == tmp_path / "north/a.jsonl"


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("", "'feeds' is missing"),
        ("- a\n", "must hold 'key: value' entries"),
        (FEED + "    tme: t\n", "line 5: unknown key 'tme'; did you mean 'time'?"),
        (FEED + "detector:\n  windw:\n", "line 6: unknown key 'windw'"),
        (FEED + "    silence: 10m\n", "line 5: 'silence' is not supported"),
        (FEED + "http: 127.0.0.1:9464\n", "line 5: 'http' is not supported"),
        (FEED + "    format: logfmt\n", "line 5: 'format' should be 'auto', 'csv' or 'jsonl', not 'logfmt'"),
        (FEED + "alerts: [{type: webhook}]\n", "not 'webhook'"),
        (FEED + "alerts: [{type: file}]\n", "line 5: a file sink needs a 'path'"),
        (FEED + "alerts: [{type: file, path: a.csv}]\n", "already used by a feed"),
        (FEED + "alerts: [{type: stdout}, {type: stdout}]\n", "already used by a sink"),
        (FEED + "    path: b.csv\n", "line 5: 'path' is given twice"),
        (FEED + "  - {name: a, path: b.csv, values: x}\n", "line 5: two feeds are named 'a'"),
        (FEED + "detector: {window: many}\n", "line 5: 'window' should be a valid integer, not 'many'"),
        (FEED + "detector: {window: 3}\n", "line 5: detector: window"),
        (FEED + "state: ${CPMONITOR_UNSET}\n", "line 5: the environment has no 'CPMONITOR_UNSET'"),
        (FEED + "state: &a [*a]\n", "refers to itself"),
        (FEED.replace("a.csv", "a*.csv"), "line 3: wildcards"),
        (FEED.replace("a.csv", "*.csv"), "line 3: not valid YAML"),
        (FEED.replace("[x]", "[]"), "line 4: 'values' is empty"),
    ],
)
def test_a_bad_config_is_refused_before_anything_runs(tmp_path, text, error):
    path = tmp_path / "config.yaml"
    path.write_text(text)
    result = command("run", path, "--once")
    assert result.exit_code == 2
    assert error in result.stderr
    assert list(tmp_path.iterdir()) == [path]
