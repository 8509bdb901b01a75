import numpy as np
import pytest

from analyzer.recordings import open_recording
from drivers.errors import BadInput
from tests.recordings.makers import cvbs_meta
from tests.recordings.reading import read

LEVELS = np.array([4, 256, 844])  # PAL's sync, blanking and white in 10 bits


def millivolts(path):
    stream, found = read(path)
    return (found.astype(float) - stream.zero_code) * stream.mv_per_code


@pytest.mark.parametrize(
    ("encoding", "stored"),
    [
        ("CVBS_U10_4FSC", LEVELS),
        ("CVBS_U16_4FSC", LEVELS * 64),
        ("CVBS_TPG21_4FSC", (LEVELS - 508) * 64),
        ("CVBS_S16_4FSC", (LEVELS - 256) * 32),
        ("CVBS_S16_FSC", (LEVELS - 256) * 32),
    ],
)
def test_each_encoding(tmp_path, encoding, stored):
    stored.astype("<u2").tofile(tmp_path / "a.CVBS")
    cvbs_meta(tmp_path / "a.meta", encoding=encoding)
    assert millivolts(tmp_path / "a.CVBS") == pytest.approx([-300, 0, 700])
    assert read(tmp_path / "a.meta")[0].rate == 17_734_475


@pytest.mark.parametrize("names", [("a.y", "a.c"), ("a.cvbsy", "a.cvbsc")])
def test_luma_and_chroma_apart(tmp_path, names):
    LEVELS.astype("<i2").tofile(tmp_path / names[0])
    np.array([512, 512 + 84, 512 - 42], "<i2").tofile(tmp_path / names[1])
    cvbs_meta(tmp_path / "a.meta")
    for name in names:
        assert millivolts(tmp_path / name) == pytest.approx([-300, 100, 650])


@pytest.mark.parametrize(
    ("meta", "rate", "scaled"),
    [
        ({"encoding": "RAW_S16_40M", "state": "NONSTANDARD_RAW"}, 40e6, False),
        ({"state": "NONSTANDARD_STABLE_LOCKED"}, None, True),
        ({"preset": "SECAM"}, None, False),
    ],
)
def test_what_is_not_stated_is_not_known(tmp_path, meta, rate, scaled):
    (tmp_path / "a.cvbs").write_bytes(bytes(10))
    cvbs_meta(tmp_path / "a.meta", **meta)
    stream, _ = read(tmp_path / "a.cvbs")
    assert (stream.rate, bool(stream.mv_per_code)) == (rate, scaled)


@pytest.mark.parametrize(
    "meta", [{"preset": "MAC"}, {"encoding": "U12"}, {"number_of_sequential_frames": 10**12}]
)
def test_refusals(tmp_path, meta):
    (tmp_path / "a.cvbs").write_bytes(bytes(10))
    cvbs_meta(tmp_path / "a.meta", **meta)
    with pytest.raises(BadInput, match=r"unknown preset|claims"):
        open_recording(tmp_path / "a.cvbs")


@pytest.mark.parametrize(("dtype", "middle"), [("<u2", 32768), ("<i2", 0)])
def test_without_metadata_the_sign_is_worked_out(tmp_path, dtype, middle):
    wave = (middle + 20000 * np.sin(np.arange(1000) / 9)).astype(dtype)
    wave.tofile(tmp_path / "a.composite")
    stream, found = read(tmp_path / "a.composite")
    assert np.array_equal(found, wave) and stream.mv_per_code is None


def test_the_real_generator(captures):
    line = millivolts(captures / "75CB-NTSC.composite")[16 * 910 : 17 * 910]
    assert line[[30, 125, 300]] * 0.14 == pytest.approx([-40, 0, 100], abs=0.01)
