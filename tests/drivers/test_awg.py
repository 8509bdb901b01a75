"""Each waveform generator against its fake, over a socket on loopback."""

from contextlib import closing

import numpy as np
import pytest
from pytest import approx

from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Segment
from drivers.registry import open_device
from tests.drivers.fake_bench import GENERATORS


@pytest.fixture(params=GENERATORS)
def fake(request):
    with closing(GENERATORS[request.param](request.param)) as fake:
        yield fake


def tone(rate, hz=4.5e6):
    """It passes through every code between -300 and 900 mV, and so through every byte."""
    seconds = np.arange(round(rate / 100)) / rate
    return (300 + 600 * np.sin(2 * np.pi * (hz + 100) * seconds)).astype(np.float32)


@pytest.mark.parametrize("model", GENERATORS)
@pytest.mark.parametrize(("vxi11", "series"), [(False, 0), (True, 25)])
def test_the_signal_is_true_across_75_ohms(model, vxi11, series):
    with closing(GENERATORS[model](model, vxi11)) as fake:
        fake.series = series
        with open_device(f"{fake.spec},channel=2,series={series}") as device:
            mv = tone(device.playback.rate)
            device.playback.play([Segment(np.zeros(100), 2)])
            device.playback.play([Segment(mv[:1000]), Segment(mv[1000:])])
            seconds = np.arange(100_000) * 1e-7 / (1 + fake.clock_error)
            volts = fake.output(2)(seconds)
            assert device.playback.serial.endswith("0042-CH2") and model in device.playback.serial
        amplitude = 2 * abs(np.fft.rfft(volts, norm="forward")[45_001])
        assert amplitude == approx(0.6 * fake.gain, rel=3e-4)
        assert volts.mean() == approx(0.3 * fake.gain, abs=0.002)
        assert not fake.output(2)(seconds).any() and not fake.errors


@pytest.mark.parametrize(
    ("segment", "words"),
    [
        (Segment(np.full(900, 1300.0)), "spans -600 to 1200"),
        (Segment(np.zeros(9), 10**8), "shorter"),
    ],
)
def test_a_loop_that_cannot_be_played(fake, segment, words):
    with open_device(fake.spec) as device, pytest.raises(BadInput, match=words):
        device.playback.play([segment])
    assert not fake.waves


@pytest.mark.parametrize(
    ("mishap", "words"), [("silence", r"did not answer \*OPC\?"), ("hangup", "closed the conn")]
)
def test_a_mishap_is_named_and_playing_again_works(fake, mishap, words):
    with open_device(f"{fake.spec},timeout=0.5") as device:
        fake.mishaps["*OPC?"] = [mishap]
        with pytest.raises(DeviceFault, match=f"The generator at 127.0.0.1 {words}"):
            device.playback.play([Segment(np.zeros(900))])
        device.playback.play([Segment(np.zeros(900))])
        assert fake.playing(1)


def test_an_upload_that_is_not_taken_is_never_played(fake):
    fake.memory = 100
    with open_device(fake.spec) as device:
        with pytest.raises(DeviceFault, match=r"did not take ARWV|refused a setting \(-222"):
            device.playback.play([Segment(np.zeros(900))])
        assert not fake.playing(1)


def test_an_unknown_model(fake):
    fake.model = "SDG1032X"
    with pytest.raises(DeviceFault, match="SDG1032X, which this driver does not know"):
        open_device(fake.spec)
