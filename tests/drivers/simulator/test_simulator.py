from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.errors import BadInput
from drivers.interfaces import Segment
from drivers.registry import KINDS, is_device, open_device
from drivers.simulator import card
from drivers.simulator.faults import CONTROLS, Faults
from drivers.simulator.unit import CardErrors

WHITE = [Segment(np.full(1000, 700, np.float32))]
PERIOD = 1_048_560 / 27e6


def test_specs():
    assert is_device("sim") and is_device("SIM:serial=1") and is_device("usb")
    assert not any(map(is_device, ("sim.s16", "./sim", "C:\\sim", "-", "")))
    with open_device("Sim: Serial=12, gain=−10,chroma-delay=+25,") as device:
        assert device.capture.stream.serial == "sim-12"
        assert device.bench.faults == Faults(gain=-10, chroma_delay=25)
    assert KINDS["sim"].find()[0].spec == "sim"


@pytest.mark.parametrize(
    "spec, message",
    [
        ("card", "no device called 'card'"),
        ("sim:gian=1", "did you mean gain"),
        ("usb:gain=1", "no setting 'gain'"),
        ("sim:12", "key=value"),
        ("sim:gain=1,5", "point in decimals"),
        ("sim:gain=1,gain=2", "twice"),
        ("sim:gain=nan", "from -100 to 100"),
        ("sim:serial=1.5", "whole number"),
        ("sim:input=4", "from 0 to 3"),
        ("sim:clock=gps", "internal or locked"),
    ],
)
def test_bad_specs(spec, message):
    with pytest.raises(BadInput, match=message):
        open_device(spec)


@given(
    st.sampled_from([*CONTROLS, "serial", "seed", "input", ""]), st.text() | st.floats().map(str)
)
def test_any_spec_opens_or_is_refused(key, value):
    try:
        with open_device(f"sim:{key}={value}") as device:
            assert device.capture.stream.simulated
    except BadInput as error:
        assert "sim" in str(error)


def test_only_a_seed_repeats_the_noise():
    def first(spec):
        with open_device(f"sim:realtime=0,{spec}") as device:
            return device.capture.read().samples

    assert np.array_equal(first("seed=3"), first("seed=3"))
    assert not np.array_equal(first("seed=3"), first("seed=4"))
    assert not np.array_equal(first(""), first(""))


def test_the_card_itself_is_quiet_and_the_meter_sees_its_errors():
    with open_device("sim:realtime=0,serial=3,seed=1") as device:
        device.playback.play(WHITE)
        noise_mv = device.capture.read().samples.std() * 0.25 * np.sqrt(5 / 13.5)
        output = CardErrors(3).output
        assert device.bench.voltmeter() == approx(output.gain * (700 + output.offset_mv), abs=0.1)
    assert 74 < 20 * np.log10(700 / noise_mv) < 79


def test_units_differ_and_have_the_filters_that_they_claim():
    units = [CardErrors(serial) for serial in range(20)]
    channels = [channel for unit in units for channel in (unit.output, *unit.inputs)]
    hz = np.array([8e6, 10.7e6, 19e6])
    gains = np.array([np.abs(channel.response(hz)) / channel.gain for channel in channels])
    assert gains.mean(axis=0) == approx((1 + (hz / 10.7e6) ** 14) ** -0.5, rel=0.04)
    assert len(set(gains[:, 0])) == 100
    assert 5 < max(abs(unit.rate - 27e6) for unit in units) <= 13.5
    assert CardErrors(3).output.gain == units[3].output.gain


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(card, "time", clock)
    return clock


def test_it_keeps_time_and_overflows_when_the_reader_is_late(clock):
    with open_device("sim") as device:
        read = device.capture.read
        assert not any(read().gap for _ in range(5))
        assert clock.now == approx(5 * PERIOD, rel=1e-6)
        clock.sleep(50.5 * PERIOD)
        assert not any(read().gap for _ in range(32))
        block = read()
        assert block.lost == 18 and "overflowed" in block.note
        assert clock.now == approx(56 * PERIOD, rel=1e-6)


def test_a_fault_comes_in_without_a_break(clock):
    with open_device("sim") as device:
        device.playback.play(WHITE)
        before = device.capture.read()
        device.bench.faults = Faults(gain=-50)
        after = device.capture.read()
    assert not after.gap
    assert after.samples.mean() == approx(before.samples.mean() / 2, abs=20)
