import sys
import wave

import numpy as np
import pytest
import soundfile

from analyzer.recordings import open_recording
from drivers.errors import BadInput
from tests.recordings.makers import ffmpeg_flac, state_flac_length
from tests.recordings.reading import blocks_of, codes, read

SAMPLES = codes(1_200_000, np.int16)


@pytest.fixture
def flac(tmp_path):
    soundfile.write(tmp_path / "a.FLAC", SAMPLES, 40000)
    return tmp_path / "a.FLAC"


@pytest.mark.parametrize(
    ("header", "rate"),
    [(28636, 28_636_363.6), (17898, 17_897_727.3), (17734, 17_734_475), (40000, 40e6)],
)
def test_a_rate_in_kilohertz(tmp_path, header, rate):
    soundfile.write(tmp_path / "a.flac", SAMPLES[:100], header)
    stream, _ = read(tmp_path / "a.flac")
    assert stream.rate == pytest.approx(rate, abs=0.1) and f"{header} Hz" in stream.notes[0]
    assert read(tmp_path / "a.flac", rate=27e6)[0].notes == ()


def test_flac_is_exact_from_any_place(flac):
    assert np.array_equal(read(flac)[1], SAMPLES)
    with open_recording(flac) as recording:
        recording.read()
        recording.seek(1_000_001)
        assert np.array_equal(recording.read().samples, SAMPLES[1_000_001:])


def test_eight_bits_keep_their_own_codes(tmp_path):
    soundfile.write(tmp_path / "a.flac", SAMPLES[:999] & -256, 28636, "PCM_S8")
    stream, found = read(tmp_path / "a.flac")
    assert stream.rails == (-128, 127) and np.array_equal(found, SAMPLES[:999] >> 8)


def test_stereo_wav_with_a_true_rate(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 2, 27_000_000, 0, "NONE", ""))
        file.writeframes(SAMPLES[:2000].tobytes())
    stream, found = read(tmp_path / "a.wav", channel=2)
    assert (stream.rate, stream.notes) == (27e6, ()) and np.array_equal(found, SAMPLES[1:2000:2])
    assert "2 channels" in read(tmp_path / "a.wav")[0].notes[0]


def test_flac_written_to_a_pipe_is_read_to_its_end(flac):
    state_flac_length(flac, 0)
    stream, found = read(flac)
    assert stream.length is None and np.array_equal(found, SAMPLES)


def test_a_cut_flac_gives_what_it_has_and_says_so(flac):
    flac.write_bytes(flac.read_bytes()[:1_000_000])
    _, (block,) = blocks_of(flac)
    assert len(block.samples) > 430_000 and "cut short" in block.note
    assert np.array_equal(block.samples, SAMPLES[: len(block.samples)])


def test_an_absurd_length_is_refused(flac):
    state_flac_length(flac, (1 << 36) - 1)
    with pytest.raises(BadInput, match="claims a length"):
        open_recording(flac)


def test_ogg_flac_needs_av(tmp_path, monkeypatch):
    ffmpeg_flac(tmp_path / "a.ldf", SAMPLES, "ogg")
    stream, found = read(tmp_path / "a.ldf")
    assert stream.rate == 40e6 and np.array_equal(found, SAMPLES)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(BadInput, match="pip install av"):
        open_recording(tmp_path / "a.ldf")


def test_the_duplicators_tag_gives_the_rate(tmp_path):
    ffmpeg_flac(tmp_path / "a.ddd.flac", SAMPLES[:9999], "flac", DDD_SAMPLE_RATE_HZ="20000000")
    assert read(tmp_path / "a.ddd.flac")[0].rate == 20e6


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("riff_length", [0, 36])
def test_a_wav_whose_lengths_were_never_written(tmp_path, subtype, riff_length):
    path = tmp_path / "a.wav"
    soundfile.write(path, codes(200_000, np.int16).reshape(-1, 2), 25_000_000, subtype)
    _, whole = read(path, channel=2)
    data = bytearray(path.read_bytes())
    at = data.index(b"data") + 4
    data[4:8], data[at : at + 4] = riff_length.to_bytes(4, "little"), bytes(4)
    path.write_bytes(data)
    stream, found = read(path, channel=2)
    assert np.array_equal(found, whole) and "never finished" in stream.notes[0]
    with open_recording(path, channel=2) as recording:
        recording.seek(99_000)
        assert np.array_equal(recording.read().samples, whole[99_000:])
