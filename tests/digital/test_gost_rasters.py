"""GOST's rasters and the thinner chroma formats, as ffmpeg reads them."""

import numpy as np
import pytest

from analyzer.digital import write_signal
from analyzer.digital.check import FormatOptions, check_file
from drivers.errors import BadInput
from tests.digital.tools import compared, ffmpeg, kinds, needs_ffmpeg, through

pytestmark = needs_ffmpeg
BARS = "bt801-bars-100"


def read_by_ffmpeg(path, form, size):
    done = ffmpeg("-i", path, "-frames:v", 1, "-pix_fmt", form, "-f", "rawvideo", "-")
    words = np.frombuffer(done.stdout, "<u2" if form.endswith("le") else "u1")
    return words.reshape(3, size[1], size[0]), done.stderr.decode()


@pytest.mark.parametrize(
    ("raster", "size", "span", "scan"),
    [
        ("gost-625", (960, 576), 896, "top first"),
        ("gost-825", (1280, 768), 876, "progressive"),
        ("gost-1250", (1920, 1080), 896, "top first"),
    ],
)
def test_size_scan_and_levels(tmp_path, raster, size, span, scan):
    path = tmp_path / "bars.y4m"
    write_signal(BARS, path, raster, bits=10)
    planes, log = read_by_ffmpeg(path, "yuv444p10le", size)
    assert scan in log and "DAR 16:9" in log
    middles = (size[0] * (np.arange(8) + 0.5) / 8).astype(int)
    luma = np.array([1, 0.9278, 0.7874, 0.7152, 0.2848, 0.2126, 0.0722, 0])
    assert planes[0, 100, middles].tolist() == np.round(64 + span * luma).tolist()
    assert planes[1, 100, middles[[1, 6]]].tolist() == [64, 960]
    result = check_file(BARS, path)
    assert result.verdict == "exact" and result.raster == size[1]
    assert result.bars[1].received_xy == pytest.approx((0.419, 0.505), abs=0.002)


def test_white_at_240_is_not_excused_in_a_file_that_may_be_1080(tmp_path):
    write_signal(BARS, tmp_path / "bars.uyvy", "gost-1250")
    result = check_file(BARS, tmp_path / "bars.uyvy")
    assert kinds(result) == {"level"} and "gost-1250" in result.notes[-1]
    assert check_file(BARS, tmp_path / "bars.uyvy", FormatOptions("GOST-1250")).exact


def test_a_path_that_stops_at_235_clips_gost_625(tmp_path):
    write_signal("bt801-4", sent := tmp_path / "ramp.y4m", "gost-625")
    result = check_file("bt801-4", through(sent, "lutyuv=y='min(val,235)':u=val:v=val"))
    assert kinds(result) == {"clipping"} and "gost-625" in result.notes[-1]


@pytest.mark.parametrize(
    ("chroma", "raster", "size"),
    [("420", 576, (720, 576)), ("420", "gost-825", (1280, 768)), ("411", 483, (720, 483))],
)
def test_thin_chroma_is_the_same_picture_to_ffmpeg_and_checks_as_exact(
    tmp_path, chroma, raster, size
):
    for name, form in (("thin.y4m", chroma), ("thin.yuv", chroma), ("full.y4m", "444")):
        write_signal("moving-card", tmp_path / name, raster, chroma=form, frames=2)
    thin, log = read_by_ffmpeg(tmp_path / "thin.y4m", "yuv444p", size)
    full, _ = read_by_ffmpeg(tmp_path / "full.y4m", "yuv444p", size)
    assert f"yuv{chroma}p" in log and np.array_equal(thin[0], full[0])
    assert np.abs(thin[1:].astype(int) - full[1:]).mean() < 0.5
    raw = ffmpeg("-i", tmp_path / "thin.y4m", "-f", "rawvideo", "-").stdout
    assert raw == (tmp_path / "thin.yuv").read_bytes()
    for name in ("thin.y4m", "thin.yuv"):
        result = check_file("moving-card", tmp_path / name)
        assert result.exact and ":".join(chroma) in result.sent


def test_the_psnr_of_a_signal_sent_in_420_is_ffmpeg_s(tmp_path):
    write_signal("moving-card", sent := tmp_path / "card.y4m", chroma="420", frames=3)
    back = through(sent, suffix=".mpg", options="-c:v mpeg2video -q:v 4")
    ours = check_file("moving-card", back, FormatOptions(chroma="420")).psnr_db
    theirs = compared(back, sent, "psnr", "null")
    assert list(ours.values()) == pytest.approx([theirs[n] for n in (*"yuv", "average")], abs=0.01)


@pytest.mark.parametrize(
    ("name", "options", "cure"),
    [
        ("a.y4m", {"chroma": "411", "bits": 10}, "8 bits"),
        ("a.uyvy", {"chroma": "420"}, "for 4:2:0 write"),
        ("a.656", {"raster": "gost-625"}, "only SD"),
        ("a.yuv", {"raster": "gost-525"}, "gost-625, gost-825"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, options, cure):
    with pytest.raises(BadInput, match=cure):
        write_signal(BARS, tmp_path / name, **options)
