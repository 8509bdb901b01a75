import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyzer.digital import RASTERS, write_signal
from analyzer.digital.check import FormatOptions, check_file
from analyzer.digital.clips import open_clip
from analyzer.digital.packing import PACKINGS
from analyzer.digital.rasters import FrameFormat
from drivers.errors import BadInput
from tests.digital.tools import ffmpeg, kinds, needs_ffmpeg, through


@needs_ffmpeg
@pytest.mark.parametrize(
    ("suffix", "raster", "bits", "chroma", "reader"),
    [
        (".y4m", 483, 8, "422", ""),
        (".y4m", 576, 10, "444", ""),
        (".y4m", 720, 16, "422", ""),
        (".uyvy", 483, 8, "422", "-f rawvideo -pix_fmt uyvy422 -s {size}"),
        (".v210", 576, 10, "422", "-f v210 -video_size {size}"),
        (".v210", 720, 10, "422", "-f v210 -video_size {size}"),
        (".v210", 1080, 10, "422", "-f v210 -video_size {size}"),
    ],
)
def test_ffmpeg_reads_the_same_samples(tmp_path, suffix, raster, bits, chroma, reader):
    packed, planar = tmp_path / f"a{suffix}", tmp_path / "a.yuv"
    for path in (packed, planar):
        write_signal("bt801-9" if raster > 576 else "moving-card", path, raster, bits, chroma, 2)
    reader = reader.format(size=f"{RASTERS[raster].width}x{raster}").split()
    form = f"yuv{chroma}p{bits}le" if bits > 8 else f"yuv{chroma}p"
    decoded = ffmpeg(*reader, "-i", packed, "-pix_fmt", form, "-f", "rawvideo", "-").stdout
    assert decoded == planar.read_bytes()


@given(st.sampled_from(list(PACKINGS.values())), st.sampled_from([483, 576]), st.data())
def test_any_codes_survive_packing(packing, height, data):
    bits, chroma = (data.draw(st.sampled_from(c)) for c in (packing.bits, packing.chromas))
    layout = FrameFormat(720, height, bits, chroma)
    random = np.random.default_rng(data.draw(st.integers(0, 99)))
    planes = tuple(random.integers(0, 2**bits, shape, layout.dtype) for shape in layout.shapes)
    packed = packing.pack(planes, layout)
    assert len(packed) == packing.size(layout)
    assert all(map(np.array_equal, packing.unpack(packed, layout), planes))


@pytest.mark.parametrize(
    ("raster", "shape", "codes"),
    [
        (
            576,
            (625, 1728),
            {22: 0xB6, 23: 0x9D, 310: 0x9D, 312: 0xB6, 313: 0xF1, 336: 0xDA, 624: 0xF1},
        ),
        (
            483,
            (525, 1716),
            {3: 0xF1, 4: 0xB6, 20: 0x9D, 264: 0xB6, 266: 0xF1, 283: 0xDA, 525: 0xDA},
        ),
    ],
)
def test_bt656_timing_codes(tmp_path, raster, shape, codes):
    write_signal("bt801-9", tmp_path / "a.656", raster)
    lines = np.fromfile(tmp_path / "a.656", "u1").reshape(shape)
    starts = {0x9D: 0x80, 0xB6: 0xAB, 0xDA: 0xC7, 0xF1: 0xEC}
    for number, end in codes.items():
        assert lines[number - 1, :6].tolist() == [255, 0, 0, end, 128, 16]
        assert lines[number - 1, -1444:-1440].tolist() == [255, 0, 0, starts[end]]
    assert lines[99, -1440:-1436].tolist() == [1, 2, 3, 4]
    assert np.count_nonzero(lines[:, -1440] == 1) == raster


@pytest.mark.parametrize(
    ("name", "suffix", "raster", "bits", "chroma", "frames"),
    [
        ("bt801-1", ".yuv", 576, 8, "422", 6),  # as long as 3 frames of 10 bits, or 4 of 4:4:4
        ("bt801-1", ".yuv", 576, 8, "444", 2),
        ("bt801-4", ".yuv", 1080, 8, "422", 1),  # as long as 5 frames of SD
        ("bt801-bars-75", ".YUV", 576, 10, "422", 1),
        ("bt801-11", ".yuv", 483, 13, "444", 1),
        ("bt801-16", ".v210", 720, 10, "422", 2),
        ("bt801-3", ".uyvy", 576, 8, "422", 5),
        ("moving-detail", ".656", 576, 8, "422", 2),
        ("moving-card", ".bt656", 483, 10, "422", 2),
        ("moving-zone-plate", ".y4m", 720, 12, "444", 2),
    ],
)
def test_our_own_files_are_exact_without_options(
    tmp_path, name, suffix, raster, bits, chroma, frames
):
    path = tmp_path / f"a{suffix}"
    write_signal(name, path, raster, bits, chroma, frames)
    result = check_file(name, path)
    assert (result.verdict, result.frames, result.raster) == ("exact", frames, raster)


def test_a_bt656_stream_may_start_anywhere_but_not_slip(tmp_path):
    path = tmp_path / "a.656"
    write_signal("bt801-4", path, frames=3)
    data = path.read_bytes()
    path.write_bytes(data[123_457:])
    result = check_file("bt801-4", path)
    assert (result.verdict, result.frames) == ("exact", 2)
    path.write_bytes(data[:1_500_000] + data[1_500_002:])
    with pytest.raises(BadInput, match="break in frame 1"):
        check_file("bt801-4", path)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("suffix", "options"),
    [(".mkv", "-c:v ffv1"), (".avi", "-c:v rawvideo -pix_fmt uyvy422"), (".mov", "-c:v v210")],
)
def test_lossless_containers_are_exact(tmp_path, suffix, options):
    write_signal("moving-card", sent := tmp_path / "a.y4m", frames=3)
    assert check_file(
        "moving-card", through(sent, "null", suffix, options), FormatOptions(bits=8)
    ).exact


@needs_ffmpeg
def test_a_resized_raw_file_needs_its_size(tmp_path):
    write_signal("bt801-10", sent := tmp_path / "a.y4m")
    back = through(sent, "crop=704:576", ".yuv")
    with pytest.raises(BadInput, match="--size"):
        check_file("bt801-10", back)
    assert kinds(check_file("bt801-10", back, FormatOptions(size=(704, 576)))) == {"cropped"}


@pytest.mark.parametrize(
    ("file", "settings", "words"),
    [
        ("a.mp4", {}, "end it in"),
        ("a.v210", {"bits": 8}, "cannot hold 8 bits"),
        ("a.y4m", {"bits": 11}, "cannot hold 11 bits"),
        ("a.uyvy", {"chroma": "444"}, "only 4:2:2"),
        ("a.656", {"raster": 720}, "only SD"),
        ("a.yuv", {"raster": 480}, "no raster"),
        ("a.yuv", {"bits": 17}, "8 to 16"),
        ("a.yuv", {"chroma": "410"}, "422 or 444"),
        ("a.yuv", {"frames": 0}, "1 or more"),
        ("a.yuv", {"frames": 10**12}, "fewer frames"),
    ],
)
def test_bad_combinations_leave_no_file(tmp_path, file, settings, words):
    with pytest.raises(BadInput, match=words):
        write_signal("bt801-1", tmp_path / file, **settings)
    assert not list(tmp_path.iterdir())


@given(st.lists(st.text("WHCFI0123456789:p-", max_size=8), max_size=6), st.binary(max_size=40))
def test_any_y4m_header_is_read_or_refused(tmp_path, tags, body):
    path = tmp_path / "a.y4m"
    path.write_bytes(f"YUV4MPEG2 W720 H576 {' '.join(tags)}\n".encode() + body)
    with pytest.raises(BadInput):
        check_file("bt801-1", path)


def test_a_cut_y4m_is_checked_as_far_as_it_goes(tmp_path):
    write_signal("bt801-1", path := tmp_path / "a.y4m", frames=3)
    path.write_bytes(path.read_bytes()[:-9])
    result = check_file("bt801-1", path)
    assert result.frames == 2
    assert "part-way" in result.notes[0]


def test_without_av_the_cure_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    (path := tmp_path / "a.mkv").write_bytes(b"video")
    with pytest.raises(BadInput, match="pip install av"):
        open_clip(path, "bt801-1", FormatOptions())
