import csv
import json

import numpy as np
import pytest
from PIL import Image

from analyzer.labs.table import STANDS


def test_the_list(vk2):
    stands = {stand["name"]: stand for stand in json.loads(vk2("lab", "--list", "--json").out)}
    assert list(stands) == list(STANDS)
    assert all(
        stand["title"] and stand["points"] and stand["controls"] for stand in stands.values()
    )
    assert "Gamma" in vk2("lab", "--list").out
    assert "Camera gamma: 0.5 … 1 [0.9]" in vk2("lab", "gamma", "--list").out


def test_figures(vk2):
    done = vk2("lab", "gamma", "--set", "corrector-gamma=0,5", "--set", "screen_type=LCD", "--json")
    result = json.loads(done.out)
    assert result["figures"]["overall_gamma"] == {"value": pytest.approx(1.26), "unit": ""}
    assert result["controls"]["screen_type"] == "lcd"
    assert "Overall gamma: 1.26" in vk2("lab", "gamma", "--set", "corrector_gamma=0.5").out


def test_with_no_display_the_figures_are_printed(vk2, monkeypatch):
    monkeypatch.setattr("analyzer.cli.window.has_display", lambda: False)
    done = vk2("lab", "gamma")
    assert "no display" in done.err and "Overall gamma: 2.52" in done.out


def test_a_signal_is_written_as_generate_writes_it(vk2, tmp_path):
    ours, theirs = tmp_path / "lab.s16", tmp_path / "generate.s16"
    vk2("lab", "pal-decoder", "--point", "input", "-o", ours, "--frames", 2)
    vk2("generate", "bars", "-o", theirs, "--frames", 2)
    assert ours.read_bytes() == theirs.read_bytes()


def test_a_chart_and_a_picture_from_a_clip(vk2, tmp_path):
    vk2("lab", "gamma", "--point", "transfer", "-o", tmp_path / "curve.csv")
    rows = [
        r
        for r in csv.reader((tmp_path / "curve.csv").read_text().splitlines())
        if r[0] == "Overall"
    ]
    x, y = np.array([row[1:] for row in rows], float).T / 100
    assert y == pytest.approx(x.clip(0) ** 2.52, abs=1e-4)
    clip, frames = (
        tmp_path / "two.y4m",
        [bytes([y]) * 64 * 64 + bytes([128]) * 64 * 64 for y in (16, 235)],
    )
    clip.write_bytes(b"FRAME\n".join([b"YUV4MPEG2 W64 H64 F25:1 C422\n", *frames]))
    for frame, grey in ((0, 0), (1, 255), (9, 255)):
        settings = "--set", f"source={clip}", "--set", f"source_frame={frame}"
        vk2("lab", "gamma", *settings, "--point", "before", "-o", tmp_path / "frame.png")
        assert Image.open(tmp_path / "frame.png").getpixel((360, 288)) == grey


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("nosuch", "choose from make-up"),
        ("--set a=1", "Name the stand"),
        ("gamma --set flare", "CONTROL=VALUE"),
        ("gamma --set nosuch=1", "camera_gamma"),
        ("gamma --set flare=nan", "from 0 to 100"),
        ("gamma --set source=nosuch.png", "neither a signal nor a file"),
        ("gamma --point display", "-o signal.s16"),
        ("gamma --point nosuch -o x.s16", "scene, camera"),
        ("gamma --point transfer -o x.s16", "end the name in .csv"),
        ("gamma --point display -o nowhere/x.s16", "Cannot write"),
        ("gamma --point display -o x.csv --frames 3", "leave out --frames"),
    ],
)
def test_a_mistake_is_explained(vk2, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    done = vk2("lab", *arguments.split())
    assert done.code == 2 and words in done.err and not list(tmp_path.glob("*.s16"))
