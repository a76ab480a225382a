"""A program written against any release keeps working."""

import json

import pytest
from interface import describe
from record import FIXTURES


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return describe(tmp_path_factory.mktemp("interface"))


@pytest.fixture(params=sorted(FIXTURES.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_released_call_still_binds_the_same_way(today, released):
    assert released["signatures"].keys() <= today["signatures"].keys()
    for name, old in released["signatures"].items():
        new = today["signatures"][name]
        if old is not None:
            by_position = [parameter for parameter in old if "POSITIONAL" in parameter[1]]
            assert new[: len(by_position)] == by_position, name
            assert [parameter for parameter in new if parameter in old] == old, name
            assert all(parameter[2] is not None for parameter in new if parameter not in old), name


def test_every_released_flag_takes_what_it_took(today, released):
    for flag, (is_flag, repeatable, values, choices) in released["flags"].items():
        # Of several numbers for --min-shift the last still counts, which test_size_and_spikes.py checks.
        assert today["flags"][flag][:-1] == [is_flag, repeatable or flag == "scan --min-shift", values], flag
        assert set(choices) <= set(today["flags"][flag][-1]), flag


def test_every_released_config_key_has_its_default_and_no_new_one_is_required(today, released):
    assert released["config"].items() <= today["config"].items()
    required = [{key for key, default in keys["config"].items() if default == "required"} for keys in (today, released)]
    assert required[0] == required[1]


def test_every_released_alert_field_route_and_metric_is_there(today, released):
    assert set(released["served"]) - set(today["served"]) == set()


def test_spark_keeps_its_columns_in_their_order(today, released):
    assert today["spark"][: len(released["spark"])] == released["spark"]


def test_frames_keep_their_columns_with_their_types_and_order(today, released):
    for call, columns in released.get("frames", {}).items():
        assert [column for column in today["frames"][call] if column in columns] == columns, call
