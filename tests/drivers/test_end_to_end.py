"""hacktv's signal through the calibrated card, the receiver and the measurements."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx

from analyzer.measurements import measure
from analyzer.receiver import receive
from calibration import calibrated
from drivers.interfaces import Segment
from drivers.registry import open_device
from drivers.simulator.bench import Mishap


@pytest.fixture
def card(hacktv):
    with calibrated(open_device("sim:realtime=0,seed=1")) as card:
        loop = np.fromfile(hacktv("pal", 4), "<i2") * np.float32(1000 / 32767)
        card.playback.play([Segment(loop)])
        yield card


def test_the_card_adds_less_than_a_quarter_of_the_error_limits(card):
    readings = measure(islice(receive(card.capture), 32)).readings
    limits = {
        0.3: ("bar_amplitude", "diff_gain", "diff_phase", "bar_tilt", "chroma_luma_intermod"),
        0.5: ("sync_amplitude", "luma_nonlinearity", "pulse_bar", "chroma_luma_gain"),
        3: ("chroma_luma_delay",),
    }
    for limit, names in limits.items():
        assert [readings[name].value for name in names] == approx([0] * len(names), abs=limit / 4)
    assert readings["snr"].value > 70


def test_no_damaged_frame_is_measured(card):
    def replug():
        card.bench.unplug()
        card.bench.plug()

    mishaps = (Mishap.STALL, Mishap.SHORT_READ, Mishap.CORRUPT_BLOCK, Mishap.OVERFLOW)
    troubles = [replug, *(lambda mishap=mishap: card.bench.cause(mishap) for mishap in mishaps)]
    frames, notes = receive(card.capture), []
    for trouble in troubles:
        trouble()
        for frame in islice(frames, 6):
            notes += frame.notes
            readings = measure([frame]).readings
            assert readings["bar_amplitude"].value in (None, approx(0, abs=0.1))
            assert readings["snr"].value is None or readings["snr"].value > 70
        assert readings["bar_amplitude"].value is not None
    for word in ("unplugged", "stalled", "cut short", "corrupt", "overflowed"):
        assert word in " ".join(notes)
