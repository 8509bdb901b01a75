import json

import numpy as np
import pytest

import analyzer
from analyzer.recordings import open_recording
from drivers.errors import BadInput
from tests.recordings.makers import NTSC, PAL, tbc
from tests.recordings.reading import blocks_of, gaps, read
from tests.recordings.scope_files import video

LONG, SHORT = 313 * 1135, 312 * 1135


@pytest.mark.parametrize("sqlite", [False, True])
@pytest.mark.parametrize(
    ("video", "frame", "rate", "standard"),
    [
        (PAL, 709_375, 17_734_375, "pal"),
        (PAL | {"isSubcarrierLocked": True}, 709_379, 17_734_475, "pal"),
        (NTSC, 477_750, 14_318_181.8, "ntsc"),
        (NTSC | {"system": "PAL_M", "fieldWidth": 909}, 477_225, 14_302_447.6, "pal-m"),
    ],
)
def test_fields_join_into_one_raster(tmp_path, sqlite, video, frame, rate, standard):
    stored = tbc(tmp_path / "a.tbc", video, sqlite=sqlite)
    stream, found = read(tmp_path / "a.tbc")
    assert np.array_equal(found, stored.reshape(2, -1)[:, :frame].ravel())
    assert stream.rate == pytest.approx(rate, abs=0.1)
    assert (stream.standard, stream.length, stream.restored) == (standard, 2 * frame, True)
    assert stream.mv_per_code == pytest.approx(700 / 37632 if standard == "pal" else 1 / 50.176)
    with open_recording(tmp_path / "a.tbc") as recording:
        recording.seek(frame + 7)
        assert np.array_equal(recording.read().samples, stored[2, 7:])


@pytest.mark.parametrize(
    ("video", "blanking", "white"),
    [
        (PAL | {"black16bIre": 14745.6, "white16bIre": 59417.6}, 16384, 54016),
        (NTSC | {"black16bIre": 16243.2, "white16bIre": 56320}, 15360, 51200),
        (NTSC | {"black16bIre": 15360}, 15360, 51200),
        (NTSC | {"blanking16bIre": 10000, "white16bIre": 40000}, 10000, 40000),
        (PAL | {"black16bIre": 12000, "white16bIre": 40000}, 12000, 40000),
    ],
)
def test_levels(tmp_path, video, blanking, white):
    tbc(tmp_path / "a.tbc", video, [{}])
    stream, _ = read(tmp_path / "a.tbc")
    white_mv = 700 if video["system"] == "PAL" else 714.2857
    assert stream.zero_code == blanking
    assert stream.mv_per_code * (white - blanking) == pytest.approx(white_mv)


def test_black_that_may_hold_setup_gives_no_scale(tmp_path):
    tbc(tmp_path / "a.tbc", NTSC | {"black16bIre": 12000, "white16bIre": 40000}, [{}])
    assert read(tmp_path / "a.tbc")[0].mv_per_code is None


def each(key, *values):
    return [{key: value} for value in values]


@pytest.mark.parametrize("sqlite", [False, True])
@pytest.mark.parametrize(
    ("fields", "expected", "length"),
    [
        (each("pad", False, True, True, False), [LONG], LONG + SHORT),
        (each("isFirstField", False, True, True), [SHORT + LONG], SHORT + 2 * LONG),
        (each("diskLoc", 5.1, 6.2, 9.1), [LONG + SHORT], 2 * LONG + SHORT),
        (each("fieldPhaseID", 7, 8, 1, 4), [2 * LONG + SHORT], 2 * (LONG + SHORT)),
        (each("fieldPhaseID", 1, 1, 1), [], 2 * LONG + SHORT),
    ],
)
def test_gaps(tmp_path, sqlite, fields, expected, length):
    tbc(tmp_path / "a.tbc", PAL, fields, sqlite)
    stream, blocks = blocks_of(tmp_path / "a.tbc")
    assert (gaps(blocks), stream.length) == (expected, length)


@pytest.mark.parametrize("name", ["a.TBC", "A_chroma.tbc", "a.TBC.json"])
def test_any_file_of_a_pair_gives_the_sum(tmp_path, name):
    luma = tbc(tmp_path / "a.TBC", PAL, [{}])[0]
    luma[::-1].tofile(tmp_path / "A_chroma.tbc")
    assert np.array_equal(read(tmp_path / name)[1], luma.astype(int) + luma[::-1] - 32768)


def test_a_cut_file_gives_what_it_has(tmp_path):
    stored = tbc(tmp_path / "a.tbc")
    stored.ravel()[: LONG + 5000].tofile(tmp_path / "a.tbc")
    stream, found = read(tmp_path / "a.tbc")
    assert len(found) == LONG + 5000 and "shorter" in stream.notes[0]


@pytest.mark.parametrize("key", ["fieldWidth", "fieldHeight", "numberOfSequentialFields"])
def test_an_absurd_size_is_refused(tmp_path, key):
    (tmp_path / "a.tbc").write_bytes(bytes(1000))
    (tmp_path / "a.tbc.json").write_text(json.dumps({"videoParameters": PAL | {key: 10**9}}))
    with pytest.raises(BadInput, match=r"claims|fieldWidth"):
        open_recording(tmp_path / "a.tbc")


def test_the_metadata_is_needed(tmp_path):
    (tmp_path / "a.tbc").write_bytes(bytes(1000))
    with pytest.raises(BadInput, match=r"a\.tbc\.json or a\.tbc\.db"):
        open_recording(tmp_path / "a.tbc")


def test_the_real_disc_has_a_jump_before_its_last_field(captures):
    stream, blocks = blocks_of(captures / "pal_composite_ld.tbc")
    assert gaps(blocks) == [2 * LONG + SHORT]
    assert stream.mv_per_code == pytest.approx(700 / (54016 - 16384))


def test_the_real_tape_has_a_nominal_sync_and_a_burst(captures):
    stream, found = read(captures / "pal_svideo_chroma.tbc")
    lines = found.reshape(625, 1135)[30:300] * stream.mv_per_code
    assert lines[:, 145:165].mean() - lines[:, 20:70].mean() == pytest.approx(300, abs=6)
    assert lines[:, 102:134].std(axis=1).mean() * 8**0.5 == pytest.approx(300, abs=45)


def decoded(path, noise, gain=1, blanking=16384, **levels):
    """One frame of lines at 1135 samples each, clamped at 0 as a decoder does."""
    tbc(path, PAL | levels, [{}, {}])
    volts = video(17_734_375, 626, noise)
    np.round(blanking + gain * volts / 0.7 * 37632).clip(0, 65535).astype("<u2").tofile(path)
    return path


@pytest.mark.parametrize(("black", "white"), [(15500, 57000), (16384, 50000), (17000, 54016)])
def test_edited_levels_are_noticed(tmp_path, black, white):
    stream, _ = read(decoded(tmp_path / "a.tbc", 0.002, 0.9, black16bIre=black, white16bIre=white))
    assert stream.mv_per_code == pytest.approx(700 / 37632) and "edited" in stream.notes[0]


def test_other_levels_stand_if_the_samples_have_them(tmp_path):
    path = decoded(tmp_path / "a.tbc", 0.002, 0.8, 20000, black16bIre=20000, white16bIre=50000)
    stream, _ = read(path)
    assert (
        stream.mv_per_code == pytest.approx(700 / 30000) and "not the format's" in stream.notes[0]
    )
    assert not read(path, mv_per_code=0.02)[0].notes


def test_sync_tips_that_graze_zero_are_read_and_crushed_ones_are_not(tmp_path):
    sync = analyzer.measure(decoded(tmp_path / "a.tbc", 0.003)).readings["sync_amplitude"]
    assert sync.value == pytest.approx(0, abs=0.1)
    crushed = analyzer.measure(decoded(tmp_path / "a.tbc", 0.003, 1.05))
    assert crushed.readings["sync_amplitude"].value is None
