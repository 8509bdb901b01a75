import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import fft, signal

from analyzer.diagnosis.findings import diagnose
from analyzer.measurements import QUANTITIES, Reading, Result, measure
from analyzer.measurements.response.meter import measure_response
from tests.diagnosis import trial
from tests.diagnosis.paths import RATE, findings_in, kinds, through
from tests.receiver.memory import frames_of


def test_names_the_fault_of_100_paths_and_none_of_20_clean_ones():
    named = [(kind, found) for kind, found, _ in trial.faulty(range(100))]
    assert sum(found == [kind] for kind, found in named) >= 95, Counter(map(str, named))
    assert [pair for pair in named if pair[1] not in ([], [pair[0]])] == []
    assert [path for found, path in trial.clean(range(100, 120)) if found] == []


def test_a_fault_that_has_no_name_is_not_given_anothers():
    assert [(found, path) for found, path in trial.unlisted(range(15)) if found] == []


@pytest.mark.parametrize(
    "fault",
    [
        {"chroma_gain": -100},  # these three ring round each sync edge
        {"chroma_delay": 270},
        {"chroma_delay": -400},
        {"gain": -40},
        {"sync": -33},
        {"hum": 62, "tone1": 62},
    ],
    ids=str,
)
def test_near_misses_name_nothing(fault):
    assert findings_in(through(noise=70, **fault)) == []


@settings(max_examples=10)
@example(7.0, -1, -1.0)
@example(14.0, -1, -1.6)
@given(st.floats(3, 14), st.sampled_from((-1, 1)), st.floats(np.log(0.2), np.log(29)))
def test_an_echos_size_delay_and_cable(size, sign, log_delay):
    delay = float(np.exp(log_delay))
    (found,) = findings_in(through(frames=2, noise=60, echo=sign * size, echo_delay=delay))
    assert found.figures["size_percent"] == pytest.approx(sign * size, rel=0.12)
    assert found.figures["delay_us"] == pytest.approx(delay, abs=0.03)
    assert found.figures["cable_m"] == pytest.approx(delay * 299.8 * 0.66 / 2, abs=3)


def test_several_faults_at_once():
    mv = through(terminations=2, echo=6, echo_delay=3, hum=40, tone1=45, tone1_mhz=2.2)
    assert kinds(findings_in(mv)) == ["double_termination", "echo", "hum", "carrier"]


@pytest.mark.parametrize(
    ("fault", "kind", "figure", "value"),
    [({"cable": 150}, "cable_loss", "cable_m", 150), ({"echo": 4}, "echo", "delay_us", 1.5)],
)
def test_from_a_wideband_response_alone(fault, kind, figure, value):
    frames = frames_of(through(signal="wideband", frames=1, noise=60, **fault), RATE)
    (found,) = diagnose(Result("pal", "itu", 1, {}), measure_response(frames))
    assert (found.kind, found.figures[figure]) == (kind, pytest.approx(value, rel=0.03))


def test_from_the_readings_alone():
    result = measure(frames_of(through(cable=200, hum=35, noise=60), RATE, mv_per_code=1))
    assert kinds(diagnose(result)) == ["cable_loss", "hum"]


@given(st.data())
def test_any_readings_give_strict_json(data):
    values = st.none() | st.floats(-200, 200) | st.sampled_from((0.0, -100.0))
    readings = {
        name: Reading(data.draw(values), q.unit, 0.1, frequency_hz=1e6 * (q.number or 1))
        for name, q in QUANTITIES.items()
    }
    for finding in diagnose(Result("pal", "itu", 32, readings)):
        assert "nan" not in json.dumps(finding.to_json(), allow_nan=False).split()


# Another generator's signal, through filters that owe nothing to the simulator.


def filtered(mv, rate, response):
    return fft.irfft(fft.rfft(mv) * response(fft.rfftfreq(len(mv), 1 / rate)), len(mv))


def echo(size, delay):
    return lambda mv, rate: mv + size * np.roll(mv, round(delay * rate))


def coupled(seconds):
    return lambda mv, rate: filtered(mv, rate, lambda f: f / (f + 1 / (2j * np.pi * seconds)))


def added(pp, hz):
    return lambda mv, rate: mv + pp / 2 * np.sin(2 * np.pi * hz / rate * np.arange(len(mv)))


def low_pass(design, *arguments):
    return lambda mv, rate: signal.sosfilt(design(*arguments, fs=rate, output="sos"), mv)


def skin_effect(mv, rate):
    """3 dB at 5 MHz, with no phase."""
    return filtered(mv, rate, lambda f: 10 ** (-3 / 20 * np.sqrt(f / 5e6)))


def long_cable(mv, rate):
    """8 dB at 5 MHz. Its tail puts the picture on the porch, which reads as hum."""
    return filtered(mv, rate, lambda f: np.exp(-8 / 8.686 * (1 + 1j) * np.sqrt(f / 5e6)))


smeared = low_pass(signal.butter, 1, 5e3)
OUTSIDE = {
    "clean": ("pal", 27e6, lambda mv, _: mv, []),
    "offset": ("ntsc", 27e6, lambda mv, _: mv + 300, []),
    "one pole": ("pal", 27e6, low_pass(signal.butter, 1, 3e6), []),
    "Butterworth": ("ntsc", 27e6, low_pass(signal.butter, 4, 3e6), []),
    "Chebyshev": ("pal", 27e6, low_pass(signal.cheby1, 7, 1, 2e6), []),
    "elliptic": ("secam", 27e6, low_pass(signal.ellip, 7, 0.5, 50, 5e6), []),
    "no load": ("secam", 27e6, lambda mv, _: 2 * mv, ["missing_termination"]),
    "two loads": ("ntsc", 27e6, lambda mv, _: mv / 1.5, ["double_termination"]),
    "short echo": ("pal", 27e6, echo(0.08, 0.37e-6), ["echo"]),
    "echo": ("ntsc", 14_318_182, echo(-0.06, 1.1e-6), ["echo"]),
    "long echo": ("secam", 20e6, echo(0.1, 9e-6), ["echo"]),
    "cable": ("pal", 20e6, skin_effect, ["cable_loss"]),
    "long cable": ("pal", 27e6, long_cable, ["cable_loss"]),
    "smear": ("pal", 27e6, lambda mv, rate: mv + 0.1 * smeared(mv, rate), []),
    "amplifier": ("pal", 27e6, lambda mv, _: 1500 * np.tanh(mv / 1500), ["compression"]),
    "amplifier, SECAM": ("secam", 27e6, lambda mv, _: 1500 * np.tanh(mv / 1500), ["compression"]),
    "capacitor": ("ntsc", 27e6, coupled(0.2), ["lost_dc"]),
    "small capacitor": ("pal", 27e6, coupled(0.005), ["lost_dc"]),
    "hum": ("pal", 27e6, added(20, 50), ["hum"]),
    "rectifier": ("ntsc", 27e6, added(10, 120), ["hum"]),
    "carrier": ("ntsc", 27e6, added(8, 1.53e6), ["carrier"]),
}


def sent_by(hacktv, mode, rate=27e6, options=("--vits",)):
    mv = np.fromfile(hacktv(mode, 4, round(rate), options), "<i2") * np.float32(1000 / 32767)
    return mv, 0.7 * np.random.default_rng(0).standard_normal(len(mv), np.float32)


@pytest.mark.parametrize("name", OUTSIDE)
def test_hacktv(hacktv, name):
    mode, rate, path, expected = OUTSIDE[name]
    mv, noise = sent_by(hacktv, mode, rate)
    assert kinds(findings_in(path(mv, rate) + noise, rate)) == expected


@pytest.mark.parametrize(("delay", "title"), [(4e-6, "Echo"), (-3e-6, "Pre-echo"), (29e-6, "Echo")])
def test_an_echo_needs_no_test_lines_and_no_scale(hacktv, delay, title):
    mv, noise = sent_by(hacktv, "pal", options=())
    (found,) = findings_in(echo(0.05, delay)(mv, RATE) + noise, scaled=False)
    assert (found.title, found.figures["delay_us"]) == (title, pytest.approx(delay * 1e6, abs=0.03))


def test_without_a_scale_a_small_capacitor_shows_as_tilt_and_not_as_hum(hacktv):
    mv, noise = sent_by(hacktv, "pal")
    assert kinds(findings_in(coupled(0.02)(mv, RATE) + noise, scaled=False)) == ["lost_dc"]


@pytest.mark.parametrize(("restored", "expected"), [(True, []), (False, ["lost_dc"])])
def test_when_the_picture_changes_blanking_tells_a_capacitor_from_an_offset(restored, expected):
    mv = np.concatenate([through(signal=name, noise=60) for name in ("black", "white")])
    mv = mv - 200 if restored else coupled(0.03)(mv, RATE)
    assert kinds(findings_in(mv)) == expected


@pytest.mark.parametrize(
    "name",
    ["pal_composite_ld.tbc", "pal_svideo.tbc", "75CB-NTSC.composite", "ntscbar.u16", "smpte.u8"],
)
def test_third_party_recordings_are_given_no_fault(vk2, captures, name):
    assert json.loads(vk2("measure", captures / name, "--json").out)["diagnosis"] == []


def test_measure_shows_the_diagnosis(vk2):
    command = ("measure", "sim:realtime=0,seed=1,echo=10,echo_delay=2", "--frames", 4)
    (found,) = json.loads(vk2(*command, "--json").out)["diagnosis"]
    assert (found["kind"], found["figures"]["cable_m"]) == ("echo", pytest.approx(198, abs=3))
    assert "Likely fault: Echo.\n  A copy of +10" in vk2(*command).out
    table = vk2(*command, "--csv")
    assert "Likely fault" in table.err and "Likely fault" not in table.out
