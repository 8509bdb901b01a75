"""What docs/python.md listed at release 1 is called in the same way, and gives the same fields."""

import inspect
import json
from operator import attrgetter

import pytest

import analyzer
from tests.release_1.support import CARD, assert_fields, table

API = table("api")


def parameters_of(name):
    return inspect.signature(attrgetter(name)(analyzer)).parameters


def lacking(thing, kind):
    return [name for name in API["members"][kind] if not hasattr(thing, name)]


@pytest.mark.parametrize("name", API["signatures"])
def test_signature(name):
    old, new = API["signatures"][name], parameters_of(name)
    for place, (key, was) in enumerate(old.items()):
        if was["kind"] == "VAR_KEYWORD":
            assert any(each.kind is each.VAR_KEYWORD for each in new.values())
            continue
        assert key in new
        assert new[key].kind.name in (was["kind"], "POSITIONAL_OR_KEYWORD")
        if was["kind"] == "POSITIONAL_OR_KEYWORD":
            assert list(new).index(key) == place
        if "default" in was:
            assert new[key].default == was["default"]
    for each in (new[key] for key in new.keys() - old.keys()):
        optional = each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        assert optional or each.default is not each.empty, f"{each.name} is new and required"


@pytest.mark.parametrize("name", ["BadInput", "DeviceFault", "NoVideo"])
def test_errors_are_user_errors(name):
    assert issubclass(getattr(analyzer, name), analyzer.UserError)


def test_result_and_reading(stored):
    options = {"rate": 13.5e6, "mv_per_code": 6, "standard": "ntsc", "norm": "itu"}
    result = analyzer.measure("bars.sigmf-data", channel="1", limits="studio", **options)
    assert isinstance(result, analyzer.Result)
    assert isinstance(result["bar_amplitude"], analyzer.Reading)
    assert lacking(result, "Result") == lacking(result["bar_amplitude"], "Reading") == []
    assert {name: result[name].unit for name in API["readings"]} == API["readings"]
    assert_fields("Result.to_json", json.loads(json.dumps(result.to_json())))


def test_reading_gives_its_optional_fields():
    reading = analyzer.Reading(1.0, "%", 0.5, "ok", "A note.", 5e5, True)
    assert_fields("Reading.to_json", reading.to_json())


def test_response(stored):
    response = analyzer.response("bars.sigmf-meta")
    assert isinstance(response, analyzer.Response)
    assert lacking(response, "Response") == lacking(response.curves, "Response.curves") == []
    assert_fields("Response.to_json", json.loads(json.dumps(response.to_json())))


def test_analyzer_takes_the_options_of_a_device(stored):
    with analyzer.Analyzer(CARD, input=1, signal="sinx", output=None, dtype=None) as vk2:
        assert lacking(vk2, "Analyzer") == []
        assert vk2.response(2).method == "sinx"
        hz, db = vk2.spectrum(17)
    assert len(hz) == len(db) > 0


def test_generate_takes_every_setting():
    mv = analyzer.generate(
        "multiburst", frames=1, rate=13.5e6, **API["settings"], lines={19: "line-17"}
    )
    assert (mv.dtype, mv.shape) == ("float32", (540_000,))
