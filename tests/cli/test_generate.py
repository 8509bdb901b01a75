import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from analyzer import digital
from analyzer.generator import SIGNALS


def test_s16_scale_and_length(vk2, tmp_path):
    assert vk2("generate", "White", "-o", tmp_path / "a.S16", "--frames", 5).code == 0
    codes = np.fromfile(tmp_path / "a.S16", "<i2").reshape(5, 625, 1728)
    assert list(codes[0, 100, [60, 250, 800]]) == [-9830, 0, 22937]
    assert (codes[4] == codes[0]).all() and (codes[2] != codes[0]).any()


@pytest.mark.parametrize("name", ["bt801-5", "bt801-9"])
def test_a_signal_outside_the_gamut_gives_up_only_chroma(vk2, tmp_path, name):
    result = vk2("generate", name, "-o", tmp_path / "a.s16", "--frames", 1)
    assert result.code == 0 and "its chroma is at" in result.err
    mv = np.fromfile(tmp_path / "a.s16", "<i2").reshape(625, 1728) / 32.767
    assert 990 < mv.max() <= 1000
    assert (mv[100, 60], mv[16, 459]) == approx((-300, 700), abs=0.1)
    assert vk2("generate", name, "-o", tmp_path / "a.s16", "--level", 100).code == 2


def test_options_reach_the_signal(vk2, tmp_path):
    path = tmp_path / "a.s16"
    options = "--line 20=line-17 --line 17=off --level 50 --no-burst --rate 13.5e6 --frames 1"
    assert vk2("generate", "black", "-o", path, *options.split()).code == 0
    mv = np.fromfile(path, "<i2").reshape(625, 864) / 32.767
    assert mv[[16, 17, 19], 189] == approx([0, 280, 350], abs=0.5)
    assert np.ptp(mv[100, 80:110]) < 1


def test_standard_output_stops_quietly_when_the_reader_does():
    command = [sys.executable, "-m", "analyzer", "generate", "bars", "-o", "-", "--frames", "99999"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert np.frombuffer(process.stdout.read(200), "<i2")[60] == -9830
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_the_extension_chooses_component_or_composite(vk2, tmp_path):
    common = ("generate", "bt801-4", "--frames", 1, "-o")
    vk2(*common, tmp_path / "hd.yuv", "--raster", 720, "--bits", 10, "--chroma", 444)
    vk2(*common, tmp_path / "sd.yuv", "--standard", "ntsc")
    vk2(*common, tmp_path / "sd.s16", "--raster", 483)
    sizes = [(tmp_path / name).stat().st_size for name in ("hd.yuv", "sd.yuv", "sd.s16")]
    assert sizes == [1280 * 720 * 6, 720 * 483 * 2, 525 * 1716 * 2]


def test_an_image_as_the_signal(vk2, tmp_path):
    Image.new("L", (400, 300), 102).save(tmp_path / "grey.BMP")
    assert vk2("generate", tmp_path / "grey.BMP", "-o", tmp_path / "a.s16").code == 0
    assert np.fromfile(tmp_path / "a.s16", "<i2")[100 * 1728 + 800] / 32.767 == approx(280, abs=0.1)


def test_list_names_everything(vk2):
    names = {line.split()[0] for line in vk2("generate", "--list").out.splitlines()}
    assert names >= {*SIGNALS, *digital.SIGNALS}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("bars", "Give a signal and a file"),
        ("nothing -o a.s16", "--list"),
        ("bars -o a.mp4", "does not name a format"),
        ("bars -o a.yuv", "no component signal bars"),
        ("bars -o no/a.s16", "Cannot write"),
        ("bars -o a.s16 --level 150", "-450 to 1260 mV"),
        ("bars -o a.s16 --level nan", "--level cannot be"),
        ("bars -o a.s16 --frames 0", "1 or more"),
        ("bars -o a.s16 --frames 999999999", "GB"),
        ("bars -o a.s16 --standard ntsc --norm gost", "NTSC has no norm gost"),
        ("bars -o a.s16 --apl 50", "bars has no --apl"),
        ("bars -o a.s16 --line 17", "20=line-17"),
        ("bt801-1 -o a.s16 --raster 1080", "HD raster"),
        ("bt801-1 -o a.yuv --level 50", "leave out the composite options"),
        ("gone.png -o a.s16", "Cannot read gone.png"),
        ("text.png -o a.s16", "not an image"),
        ("loud.toml -o a.s16", "to 1200 mV"),
    ],
)
def test_refusals_are_one_sentence_and_leave_no_file(vk2, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text.png").write_text("words")
    (tmp_path / "loud.toml").write_text("[[bar]]\nstart_us = 12\nend_us = 22\nmv = 1200\n")
    result = vk2("generate", *arguments.split())
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert words in result.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["loud.toml", "text.png"]
