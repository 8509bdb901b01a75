import re

import pytest

from analyzer.digital.check import check_file
from analyzer.generator import SignalSettings, render
from analyzer.limits import load_limits
from analyzer.recordings import open_recording
from analyzer.support.language import set_language, tr
from drivers.errors import BadInput, SettingNeeded


def play(path):
    render(SignalSettings(signal=str(path)))


def check(path):
    check_file("bt801-4", path)


@pytest.fixture
def russian():
    set_language("ru")
    yield
    set_language("en")


@pytest.mark.parametrize(
    ("read", "name", "content", "own_words"),
    [
        (load_limits, "a.toml", None, ""),
        (load_limits, "a.toml", "origin = ", "TOML"),
        (load_limits, "a.toml", "origin = 3", "origin"),
        (load_limits, "a.toml", "[limits]\njiter = {reject = 1}", "limits jiter jitter"),
        (play, "a.toml", "[[pulse]]\nat_us = 20\nmv = 9000", "pulse mv"),
        (play, "a.toml", "[[pulse]]\nat_us = 2\nmv = 700", "pulse at_us"),
        (play, "a.toml", "[[test_line]]\nname = 'x'", "test_line PAL line"),
        (open_recording, "a.csv", "1\n2\n3\nx\n4\n5\n", "CSV"),
        (open_recording, "a.sigmf-meta", '{"global": {}}', "global core datatype"),
        (check, "a.yuv", "123", "raster bits chroma size"),
    ],
)
def test_a_refusal_holds_no_english(russian, tmp_path, read, name, content, own_words):
    path = tmp_path / name
    if content:
        path.write_text(content)
    with pytest.raises(BadInput) as refusal:
        read(path)
    text = tr(refusal.value).replace(str(path), "")
    assert set(re.findall("[A-Za-z_]{2,}", text)) <= set(own_words.split()), text


@pytest.mark.parametrize(
    ("name", "options", "setting_helps"),
    [
        ("a.xyz", {}, True),
        ("a.tbc", {}, True),
        ("a.s16", {"dtype": "s13"}, True),
        ("a.s16", {"channel": 2}, True),
        ("a.s16", {"rate": -1}, True),
        ("a.s16", {"mv_per_code": 0}, True),
        ("a--b.wav", {}, False),
    ],
)
def test_a_refusal_says_whether_a_setting_would_help(tmp_path, name, options, setting_helps):
    (tmp_path / name).write_bytes(bytes(range(200)))
    with pytest.raises(BadInput) as refusal:
        open_recording(tmp_path / name, **options)
    assert isinstance(refusal.value, SettingNeeded) == setting_helps
