import json

import numpy as np
import pytest
import soundfile

from tests.recordings.reading import read, volts_of
from tests.recordings.scope_files import keysight, video

CLEAN = video(noise=0)
TIME = np.arange(len(CLEAN)) / 25e6
US = (TIME + 20e-6) % 64e-6 * 1e6
NOISE = np.random.default_rng(2).normal(0, 0.003, len(TIME))
OTHERS = {
    "logic sync": np.where(US < 4.7, 0, 3.3),
    "positive sync": np.where(US < 4.7, 5, 0),
    "terminated sync": np.where(US < 4.7, -0.3, 0),
    "1 kHz square": np.where(TIME * 1e3 % 1 < 0.5, 3, 0),
    "line-rate square": np.where(US < 32, 1, 0),
    "supply with ripple": 12 + US / 640,
    "red without sync": np.where(US > 11, CLEAN, 0),
    "subcarrier": np.sin(2 * np.pi * 4.43e6 * TIME),
    "crosstalk": CLEAN / 40,
    "nothing": 0 * TIME,
}
VIDEOS = {
    "picture": video(),
    "noisy": video(noise=0.03),
    "inverted": 1 - video(),
    "black and burst": np.where(US < 9, video(), 0),
}


def saved(tmp_path, *channels):
    waveforms = [(str(n), 0, [(1, volts)]) for n, volts in enumerate(channels, 1)]
    (tmp_path / "a.bin").write_bytes(keysight(waveforms))
    return tmp_path / "a.bin"


@pytest.mark.parametrize("wanted", VIDEOS)
@pytest.mark.parametrize("other", OTHERS)
def test_the_video_is_chosen_on_either_side(tmp_path, other, wanted):
    for step in (1, -1):
        path = saved(tmp_path, *(OTHERS[other] + NOISE, VIDEOS[wanted])[::step])
        assert np.allclose(read(path)[1], VIDEOS[wanted], atol=1e-6)


@pytest.mark.parametrize("other", OTHERS)
def test_the_video_is_chosen_without_a_scale(tmp_path, other):
    both = np.c_[OTHERS[other] + NOISE, video()] / 16
    soundfile.write(tmp_path / "a.wav", both, 25_000, "FLOAT")
    assert np.allclose(read(tmp_path / "a.wav")[1], both[:, 1], atol=1e-6)


@pytest.mark.parametrize(("gain", "undone"), [(0.09, 10), (11, 0.1), (0.2, 1), (20, 1)])
def test_a_wrong_probe_setting_is_named(tmp_path, gain, undone):
    path = saved(tmp_path, gain * video())
    stream, volts = volts_of(path)
    assert "10× probe" in stream.notes[0] and np.allclose(volts, undone * gain * video(), atol=1e-5)
    stream, volts = volts_of(path, mv_per_code=1000)
    assert not stream.notes and np.allclose(volts, gain * video(), atol=1e-5)


def test_a_signal_that_truly_is_a_tenth_never_passes_in_silence(vk2, hacktv, tmp_path):
    path = saved(tmp_path, np.fromfile(hacktv("pal", 2, 25_000_000), "<i2") / 327670)
    arguments = ("measure", path, "--limits", "consumer")
    assert "the verdict is false" in vk2(*arguments).err
    assert "the verdict is false" in json.loads(vk2(*arguments, "--json").out)["warnings"][0]
    as_saved = json.loads(vk2(*arguments, "--json", "--mv-per-code", 1000).out)
    assert as_saved["verdict"] == "reject"
    assert as_saved["readings"]["sync_amplitude"]["value"] == pytest.approx(-90, abs=0.1)


@pytest.mark.parametrize("gain", [0.4, 2 / 3, 1, 2, 3])
def test_other_wrong_levels_are_the_signal_s_own(tmp_path, gain):
    stream, _ = read(saved(tmp_path, gain * video()))
    assert not stream.notes and stream.mv_per_code == 1000


def test_logic_sync_is_not_rescaled(tmp_path):
    assert read(saved(tmp_path, OTHERS["logic sync"] + NOISE))[0].mv_per_code == 1000


def test_a_white_bar_is_not_taken_for_the_sync_of_inverted_video(tmp_path):
    volts = np.where(US < 11, video(), np.where(US < 17.5, 0.7, 0.2))
    stream, _ = read(saved(tmp_path, -volts / 10))
    assert "Sync is 30 mV" in stream.notes[0]
