import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyzer.generator import SignalSettings, render
from analyzer.measurements import measure
from analyzer.receiver import receive
from calibration import calibrated, solver
from calibration.operators import parse_mv
from calibration.procedure import Cancelled, Operator, calibrate
from calibration.shelf import CalibrationState, history
from drivers import comb
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Device, Segment
from drivers.registry import open_device
from drivers.simulator.bench import Feed, Mishap
from drivers.simulator.faults import Faults
from drivers.simulator.unit import CardErrors


@pytest.fixture
def device():
    with open_device("sim:serial=12,seed=1,realtime=0") as device:
        yield device


class Typist(Operator):
    """Types these first, and the truth for None and afterwards."""

    def __init__(self, *readings):
        self.readings, self.problems, self.fractions = list(readings), [], []

    def read_voltmeter(self, nominal_mv, virtual_mv):
        typed = self.readings.pop(0) if self.readings else None
        return virtual_mv if typed is None else typed

    def retry(self, problem):
        self.problems.append(problem)

    def progress(self, fraction):
        self.fractions.append(fraction)


def test_gains_and_offsets_are_learnt_within_the_stated_residuals(device):
    device.bench.faults = Faults(gain=-20, noise=30)  # the path is not in the calibration's loop
    device.capture.select_input(2)
    device.bench.cause(Mishap.CORRUPT_BLOCK)
    typist, unit = Typist(), CardErrors(12)
    profile = calibrate(device, typist, "Ann", reference=False)
    for learnt, true in zip(profile.inputs, unit.inputs, strict=True):
        assert learnt.gain == approx(true.gain, rel=learnt.residuals.level)
        assert learnt.offset_mv == approx(true.offset_mv, abs=0.05)
    assert profile.output.gain == approx(unit.output.gain, rel=profile.output.residuals.level)
    assert "mean of the four inputs" in profile.assumption
    assert typist.fractions == sorted(typist.fractions) and typist.fractions[-1] == 1
    assert device.capture.input == 2 and device.bench.feeds[0] is Feed.PATH


def test_the_scale_is_the_voltmeters(device):
    class High(Operator):
        def read_voltmeter(self, nominal_mv, virtual_mv):
            return 1.01 * virtual_mv

    profile = calibrate(device, High(), "Ann", reference=False)
    assert profile.output.gain == approx(1.01 * CardErrors(12).output.gain, rel=2e-4)


def test_slips_in_typing_are_asked_for_again(device):
    typist = Typist(None, 0.6877, None, 678.72)
    profile = calibrate(device, typist, "Ann", reference=False)
    assert "unit" in typist.problems[0] and "straight line" in typist.problems[1]
    assert profile.output.gain == approx(CardErrors(12).output.gain, rel=2e-4)
    with pytest.raises(DeviceFault, match="too far"):
        calibrate(device, Typist(np.nan, 500, 500), "Ann", reference=False)


@pytest.mark.parametrize(
    "asked, patched, faults, message",
    [
        (Feed.LOOP, Feed.NOTHING, Faults(), "IN0 receives -?0 %"),
        (Feed.LOOP, Feed.PATH, Faults(terminations=2), "6[5-8] %"),
        (Feed.LOOP, Feed.PATH, Faults(gain=100, terminations=0), "clipping"),
        (Feed.LOOP, Feed.PATH, Faults(hf=-30), "short cable"),
        (Feed.LOOP, Feed.PATH, Faults(echo=1, echo_delay=2), "outside the card's specification"),
        (Feed.LOOP, Feed.PATH, Faults(compression=2), "outside the card's specification"),
        (Feed.REFERENCE, Feed.NOTHING, Faults(), "reference is absent"),
        (Feed.REFERENCE, Feed.LOOP, Faults(), "reference is absent"),
    ],
)
def test_a_wrong_connection_is_not_learnt(device, asked, patched, faults, message):
    bench, patch = device.bench, device.bench.patch
    bench.faults = faults
    bench.patch = lambda number, feed: patch(number, patched if feed is asked else feed)
    with pytest.raises(DeviceFault, match=message):
        calibrate(device, Operator(), "Ann", reference=True)


class Quitter(Operator):
    def __init__(self, calls):
        self.calls = calls

    def progress(self, *_):
        self.calls -= 1
        if self.calls < 0:
            raise Cancelled

    connect = progress


def test_cancelling_at_any_step_keeps_the_old_profile_and_the_signal(device):
    card = calibrated(device)
    old = card.calibrate(Operator(), "Ann", reference=False)
    content = old.path.read_bytes()
    card.playback.play([Segment(np.full(100, 700, np.float32))])
    for calls in itertools.count():
        try:
            card.calibrate(Quitter(calls), "Bob", reference=True)
            break
        except Cancelled:
            assert card.status == old and len(history("sim-12")) == 1
            assert device.bench.voltmeter() == approx(700, abs=0.05)
    assert calls > 20
    assert card.status.profile.technician == "Bob" and old.path.read_bytes() == content


def test_a_kill_while_saving_keeps_the_old_profile(device):
    old = calibrated(device).calibrate(Operator(), "Ann", reference=False)
    script = (
        "import os; from analyzer.cli import main; os.fsync = lambda _: os._exit(9);"
        "main(['calibrate', 'sim:serial=12,realtime=0', '--yes'])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 9
    assert history("sim-12") == [old]


@pytest.mark.parametrize("name", [" ", "A" * 201, "Ann\x1b[2J", "\udcff"])
def test_a_profile_needs_a_name(device, name):
    with pytest.raises(BadInput, match="signed"):
        calibrate(device, Operator(), name, reference=False)


def test_other_devices_pass_through():
    other = calibrated(Device())
    assert other.status.state is CalibrationState.NOT_APPLICABLE and other.capture is None
    with pytest.raises(BadInput, match="Only the card"):
        other.calibrate(Operator(), "Ann", reference=False)


@pytest.mark.parametrize("text", ["-301.5", " −301,5 mV", "-0,3015V", "-3.015e-1 v", "-301,5 мВ"])
def test_readings_as_people_type_them(text):
    assert parse_mv(text) == approx(-301.5)


@pytest.mark.parametrize("text", ["", "nan", "1,000.5", "7 A", "--1"])
def test_not_readings(text):
    with pytest.raises(BadInput):
        parse_mv(text)


@given(st.floats(-100, 100), st.floats(0, 1e-5), st.floats(-0.02, 0.02))
def test_the_solver_finds_an_echo_at_any_clock_error_and_delay(ppm, delay, echo):
    def response(hz):
        return (1 + echo * np.exp(-2j * np.pi * hz * 1e-7)) / (1 + echo)

    time = (np.arange(27_000) / 27e6 * (1 + ppm * 1e-6) - delay).reshape(-1, 1)
    samples = (np.exp(2j * np.pi * time * comb.HZ) @ (comb.PHASORS * response(comb.HZ))).real
    gains = solver.phasors(samples, comb.HZ) / comb.PHASORS
    assert np.abs(gains) == approx(np.abs(response(comb.HZ)), abs=5e-5)
    assert solver.unflatness(comb.HZ, gains / response(comb.HZ))[1] < 0.1e-9


@pytest.mark.parametrize(
    "faults", [Faults(cable=4), Faults(tilt=0.05, smear=0.2)], ids=["cable", "tails"]
)
def test_a_few_metres_of_cable_or_a_tail_is_corrected(device, faults):
    device.bench.faults, patch = faults, device.bench.patch
    device.bench.patch = lambda number, feed: patch(number, Feed.PATH)
    card = calibrated(device)
    card.use(calibrate(device, Operator(), "Ann", reference=False))
    card.playback.play(render(SignalSettings()))
    result = measure(itertools.islice(receive(card.capture), 16))
    for name in ("bar_tilt", "baseline_distortion", "multiburst_6", "chroma_luma_gain"):
        assert abs(result[name].value) < min(0.05, result[name].uncertainty)
