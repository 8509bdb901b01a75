import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyzer.digital import cards, write_signal
from analyzer.digital.check import check_file
from analyzer.digital.sequence import FrameSequence, FrameStamp, read_stamp
from tests.digital.tools import compared, figures, kinds, needs_ffmpeg, through


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    path = tmp_path_factory.mktemp("moving") / "sent.y4m"
    write_signal("moving-card", path, frames=10)
    return path


def events(numbers):
    sequence = FrameSequence()
    for number in numbers:
        sequence.add(None if number is None else FrameStamp(number, True, 0))
    sequence.interrupt()
    return [(event.kind, event.frame, event.count) for event in sequence.log.events]


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ([22, 23, 0, 1], []),
        ([22, 23, 24, 25, 0, 1], []),
        ([21, 22, 1], [("dropped", 2, 2)]),
        ([3, 60], [("dropped", 1, 56)]),
        ([1, 2, 2, 4], [("repeated", 2, 1), ("dropped", 3, 1)]),
        ([1, 1, 1, 1, 5], [("frozen", 1, 3)]),
        ([1, 2, 2, 2, 2], [("frozen", 2, 3)]),
        ([1, 3, 2, 4], [("reordered", 2, 1)]),
        ([22, 0, 23, 1], [("reordered", 2, 1)]),
        ([1, None, None, 4], [("unreadable", 1, 2)]),
        ([1, None, 5], [("unreadable", 1, 1), ("dropped", 2, 2)]),
    ],
)
def test_sequence(numbers, expected):
    assert events(numbers) == expected


@given(st.integers(0, 23), st.lists(st.integers(0, 6), max_size=60))
def test_every_drop_and_repeat_in_a_loop_is_counted(start, steps):
    found = events((np.cumsum([start, *steps]) % 24).tolist())
    gained = sum(count for kind, _, count in found if kind in ("repeated", "frozen"))
    dropped = sum(count for kind, _, count in found if kind == "dropped")
    assert gained == steps.count(0)
    if all(kind != "frozen" for kind, *_ in found):
        assert dropped == sum(step - 1 for step in steps if step)


@given(st.integers(0, cards.COUNT - 1), st.integers(1, 16), st.floats(60, 250))
def test_a_number_is_read_and_one_wrong_cell_is_caught(number, cell, contrast):
    cells = contrast * (2.0 * np.array([0, *cards.number_bits(number), 1]) - 1)
    assert read_stamp(cells, expected=0) == FrameStamp(number, True, 1)
    cells[cell] *= -1
    assert read_stamp(cells, expected=number) is None


@needs_ffmpeg
@pytest.mark.parametrize(
    ("graph", "kind", "expected"),
    [
        ("select='not(between(n,4,5))',setpts=N/25/TB", "dropped", {"count": 2, "frame": 4}),
        ("shuffleframes=0 1 1 2 3 4 5 6 7 8", "repeated", {"count": 1, "frame": 2}),
        ("split[a][b];[a][b]freezeframes=3:7:2", "frozen", {"count": 5, "frame": 3}),
        ("il=ls=1:cs=1", "field_order", {"order": "reversed"}),
        ("setfield=bff", "field_order", {"order": "reversed"}),
        ("phase=t", "field_order", {"order": "reversed"}),
        ("yadif", "field_order", {"order": "doubled"}),
        ("crop=716:572:0:0,pad=720:576:4:4", "shifted", {"shift": 4}),
        ("crop=720:500,pad=720:576:0:38", "cropped", {"axis": "vertical", "start": 38}),
        ("scale=in_range=tv:out_range=pc", "range", {"black": 0}),
    ],
)
def test_each_fault_is_named_alone(sent, graph, kind, expected):
    result = check_file("moving-card", through(sent, graph))
    assert kinds(result) == {kind}
    assert {name: figures(result, kind)[name] for name in expected} == expected


@needs_ffmpeg
def test_frames_are_aligned_before_they_are_compared(sent):
    result = check_file(
        "moving-card", through(sent, "crop=700:560:6:4,trim=start_frame=3,setpts=N/25/TB")
    )
    assert (kinds(result), result.psnr_db["average"]) == ({"cropped"}, math.inf)


@needs_ffmpeg
def test_a_container_s_field_flag_is_read(sent):
    back = through(sent, "setfield=bff", ".mpg", "-c:v mpeg2video -q:v 2 -flags +ildct -top 0")
    assert check_file("moving-card", back).field_order == "reversed"


@needs_ffmpeg
def test_resolution_at_rest_follows_the_filter(sent):
    result = check_file("moving-card", through(sent, "convolution='0 0 0 1 2 1 0 0 0':0rdiv=0.25"))
    assert kinds(result) == {"resolution"}
    for resolution in result.resolution:
        assert resolution.response == approx(np.cos(np.pi * cards.PACKETS) ** 2, abs=0.01)
        assert resolution.limit_mhz == approx(13.5 / 4, abs=0.03)


@needs_ffmpeg
def test_resolution_in_motion_follows_the_filter(sent):
    result = check_file("moving-card", through(sent, "tmix=2,trim=start_frame=1,setpts=N/25/TB"))
    assert kinds(result) == {"blended", "motion_resolution"}
    for resolution in result.resolution:
        expected = abs(np.cos(np.pi * cards.PACKETS * resolution.speed))
        assert resolution.response == approx(expected, abs=0.02)


@needs_ffmpeg
def test_zones_tell_where_the_damage_is(sent):
    result = check_file("moving-card", through(sent, "geq='p(X,Y)+2*lt(Y,168)':'p(X,Y)':i=n"))
    plate, *others = result.zones
    assert plate.psnr_db == approx(20 * math.log10(255 / 2), abs=0.001)
    assert [(zone.psnr_db, zone.ssim) for zone in others] == [(math.inf, approx(1))] * 9


@needs_ffmpeg
@pytest.mark.parametrize(
    ("suffix", "codec", "faults"),
    [
        (".mpg", "-c:v mpeg2video -b:v 6M -bf 2 -pix_fmt yuv420p", set()),
        (".avi", "-c:v mpeg4 -q:v 4", set()),
        (".avi", "-c:v mpeg4 -q:v 31", {"blockiness"}),
        (".avi", "-c:v mjpeg -q:v 4 -pix_fmt yuvj422p", set()),
        (".dv", "-pix_fmt yuv420p", set()),
        (".dv", "-pix_fmt yuv411p", set()),
    ],
)
def test_psnr_and_ssim_agree_with_ffmpeg(sent, suffix, codec, faults):
    back = through(sent, "null", suffix, codec)
    result = check_file("moving-card", back)
    for ours, form in ((result.psnr_db, "format=yuv422p"), (result.psnr_db_as_coded, "null")):
        theirs = compared(back, sent, "psnr", form)
        assert [*ours.values()] == approx([theirs[n] for n in ("y", "u", "v", "average")], abs=0.05)
    assert result.ssim == approx(compared(back, sent, "ssim")["y"], abs=0.002)
    assert (kinds(result), result.numbers) == (faults, list(range(10)))


def test_progress_and_cancelling(sent):
    seen = []
    result = check_file(
        "moving-card", sent, progress=lambda *at: seen.append(at), cancelled=lambda: len(seen) == 2
    )
    assert (seen, result.frames) == ([(1, 10), (2, 10)], 2)
