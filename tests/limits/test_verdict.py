import json

import pytest

import analyzer
from analyzer.limits import Bounds, Limit, Limits, load_limits
from drivers.errors import BadInput
from tests.monitoring.samples import result

WITHIN_ONE = Limit(Bounds(-1, 1), Bounds(-2, 2))
NAMES = ("bar_amplitude", "sync_amplitude", "secam_dr_amplitude")
LIMITS = Limits("mine", limits=dict.fromkeys(NAMES, WITHIN_ONE))


@pytest.mark.parametrize(
    ("values", "verdict", "unjudged"),
    [
        ({"bar_amplitude": 0, "sync_amplitude": 0}, "ok", []),
        ({"sync_amplitude": 0}, "incomplete", ["bar_amplitude"]),
        ({}, "incomplete", ["bar_amplitude", "sync_amplitude"]),
        ({"sync_amplitude": 1.5}, "warning", ["bar_amplitude"]),
        ({"sync_amplitude": 3}, "reject", ["bar_amplitude"]),
        ({"standard": "secam", "bar_amplitude": 0, "sync_amplitude": 0}, "incomplete", [NAMES[2]]),
    ],
)
def test_a_limit_with_nothing_to_judge(values, verdict, unjudged):
    judged = result(**values).judged(LIMITS)
    assert (judged.to_json()["verdict"], judged.to_json()["unjudged"]) == (verdict, unjudged)
    assert (judged.judged(None).verdict, judged.judged(None).unjudged) == (None, ())


def test_an_optional_limit_judges_but_is_not_missed(tmp_path):
    text = 'optional = ["bar_tilt"]\n[limits]\nbar_tilt = {reject = 1}\nsnr = {reject = 40}\n'
    (path := tmp_path / "mine.toml").write_text(text)
    load_limits(path).save(path)
    assert result(snr=50).judged(load_limits(path)).verdict == "ok"
    assert result(snr=50, bar_tilt=2).judged(load_limits(path)).verdict == "reject"
    path.write_text(text.replace('"bar_tilt"', '"bar_tlit"'))
    with pytest.raises(BadInput, match="use bar_tilt"):
        load_limits(path)


@pytest.mark.parametrize("command", ["measure", "report"])
def test_strict_fails_an_incomplete_verdict(vk2, hacktv, tmp_path, command):
    (path := tmp_path / "mine.toml").write_text("[limits]\nk_factor = {reject = 1}\n")
    arguments = (command, hacktv(frames=2, options=()), "--rate", 27e6, "--limits", path, "--json")
    lenient, strict = vk2(*arguments), vk2(*arguments, "--strict")
    assert (lenient.code, strict.code) == (0, 1)
    assert json.loads(lenient.out)["verdict" if command == "measure" else "status"] == "incomplete"


@pytest.mark.parametrize(
    ("standard", "black", "peak", "status"),
    [
        ("pal", 0, 700, "ok"),
        ("pal", 100, 700, "reject"),
        ("ntsc", 54, 714, "ok"),
        ("pal", 350, 350, "unchecked"),
        ("pal", 700, 700, "unchecked"),
        ("pal", -80, 300, "reject"),
    ],
)
def test_black_is_judged_where_the_picture_has_some(standard, black, peak, status):
    measured = result(standard=standard, black_level=black, peak_white=peak)
    assert measured.judged(load_limits("studio"))["black_level"].status == status


@pytest.mark.parametrize("mode", ["pal", "ntsc"])
def test_a_textbook_signal_meets_every_studio_limit(hacktv, mode):
    measured = analyzer.measure(hacktv(mode), rate=27e6, mv_per_code=1000 / 32767, limits="studio")
    assert (measured.verdict, measured.unjudged) == ("ok", ())
    assert measured["subcarrier_frequency"].status == measured["peak_white"].status == "ok"
