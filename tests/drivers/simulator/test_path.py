"""Each fault against its definition, on lines built here."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from drivers.errors import BadInput
from drivers.simulator.disturbances import Disturbances
from drivers.simulator.faults import CONTROLS, Faults
from drivers.simulator.path import distort

RATE = 27e6
T = np.arange(1728) / 27  # µs
subcarriers = pytest.mark.parametrize("mhz", [4.43361875, 3.579545])


def bar(start, end, edge=0.2):
    def step(at):
        x = np.clip((T - at) / edge, -1, 1)
        return (1 + x + np.sin(np.pi * x) / np.pi) / 2

    return step(start) - step(end)


def pulse(at, had):
    return np.cos(np.pi / 2 * np.clip((T - at) / had, -1, 1)) ** 2


SYNC = -300 * (bar(0, 4.7) + bar(64, 70))
STAIRS = SYNC + sum(140 * bar(at, 62, 0.226) for at in (40, 44, 48, 52, 56))
LINE_17 = STAIRS + 700 * (bar(12, 22) + pulse(26, 0.2)) + 350 * pulse(32, 2)
TREADS = (38, 42, 46, 50, 54, 58)


def carrier(mhz):
    return np.cos(2 * np.pi * mhz * T) / 2


def through(line, **faults):
    """The line between two black ones."""
    loop = np.concatenate([SYNC, line, SYNC]).astype(np.float32)
    return distort(loop, RATE, Faults(**faults))[1728:3456]


def fit(line, at, mhz=4.43361875):
    """The level near a time, and the subcarrier's p-p and phase as a complex number."""
    near = np.abs(T - at) < 0.5
    angle = 2 * np.pi * mhz * T[near]
    basis = np.transpose([np.ones_like(angle), np.cos(angle), -np.sin(angle)])
    level, real, imaginary = np.linalg.lstsq(basis, line[near])[0]
    return level, 2 * complex(real, imaginary)


def u(line, at):
    return fit(line, at)[0]


def gain_at(mhz, **faults):
    time = np.arange(2700) / 27
    result = distort(np.cos(2 * np.pi * mhz * time).astype(np.float32), RATE, Faults(**faults))
    return 2 * np.mean(result * np.exp(-2j * np.pi * mhz * time))


def test_no_fault_changes_nothing():
    assert through(LINE_17) == approx(LINE_17, abs=1e-3)


@pytest.mark.parametrize("name", CONTROLS)
def test_every_control_works_at_both_ends_and_not_beyond(name):
    control, line = CONTROLS[name], LINE_17 + 700 * bar(6, 10, 1) * carrier(4.43)
    assert getattr(Faults(), name) == control.neutral
    needs = {"echo_delay": "echo", "hum_hz": "hum", "impulse_mv": "impulses"}
    needs["bounce_hz"] = "bounce"
    base = (
        {needs.get(name, name.removesuffix("_mhz")): 40} if "_mhz" in name or name in needs else {}
    )

    def result(value):
        faults = Faults(**base | {name: value})
        steady = np.tile(distort(line.astype(np.float32), RATE, faults.steady()), 2000)
        if name == "field_tilt" or name.startswith("bounce"):  # These act on a change of level.
            steady[: len(steady) // 2] = 0
        return Disturbances(RATE, 1).apply(steady, faults)

    low, high = result(control.low), result(control.high)
    assert np.isfinite(low).all() and np.isfinite(high).all() and np.abs(low - high).max() > 5
    for value in (control.low - 1, control.high + 1, np.nan):
        with pytest.raises(BadInput, match=name):
            Faults(**{name: value})


@pytest.mark.parametrize(
    "faults, gain",
    [({"gain": -50}, 0.5), ({"terminations": 0}, 2), ({"terminations": 2, "gain": 50}, 1)],
)
def test_gain(faults, gain):
    assert through(LINE_17, **faults) == approx(gain * LINE_17, abs=1e-3)


@pytest.mark.parametrize("percent", [-50, 50])
def test_sync_alone_is_scaled(percent):
    line = LINE_17 + 300 * bar(5.6, 7.85, 0.3) * carrier(4.43)
    assert through(line, sync=percent) == approx(line + percent / 100 * SYNC, abs=0.01)


@pytest.mark.parametrize("percent", [-30, 30])
def test_tilt_and_smear(percent):
    tilted = through(LINE_17, tilt=percent)
    assert u(tilted, 17) - u(tilted, 36) == approx(700, abs=1)
    assert (tilted[21 * 27] - tilted[13 * 27]) / 7 == approx(percent, abs=0.1)
    smeared, kernel = through(LINE_17, smear=percent), pulse(22.4, 0.303)
    assert np.average(smeared, weights=kernel) / 7 == approx(percent, abs=0.1)
    assert u(smeared, 17) == approx(700, abs=0.1)


@pytest.mark.parametrize(
    "mhz, faults, gain",
    [
        (5.8, {"hf": -70}, 0.3),
        (2.9, {"hf": 70}, 1.35),
        (0.5, {"echo": 30, "echo_delay": 1}, 0.7),
        (1.25, {"echo": 30, "echo_delay": 25}, 1 - 0.3j),
        (4.43, {"chroma_gain": -50}, 0.5),
        (3.58, {"chroma_gain": 50}, 1.5),
        (0.5, {"chroma_gain": 50, "chroma_delay": 300}, 1),
        (10, {"cable": 100}, 10 ** (-3.6 / 20) * np.exp(-3.6j / 8.686)),
        (2.5, {"cable": 400}, 10 ** (-7.2 / 20) * np.exp(-7.2j / 8.686)),
    ],
)
def test_response(mhz, faults, gain):
    assert gain_at(mhz, **faults) == approx(gain, abs=2e-4)


@subcarriers
@pytest.mark.parametrize("ns", [-300, 300])
def test_chroma_delay_moves_the_envelope_only(mhz, ns):
    result = through(350 * pulse(32, 2) * (1 + 2 * carrier(mhz)), chroma_delay=ns)
    chroma = (result - 350 * pulse(32, 2)) * bar(20, 44)
    assert np.average(T, weights=chroma**2) == approx(32 + ns / 1000, abs=2e-4)
    assert np.sqrt(2 * np.sum(chroma**2) / np.sum(pulse(32, 2) ** 2)) == approx(350, abs=0.1)


@pytest.mark.parametrize("percent", [-30, 5, 30])
def test_luma_nonlinearity(percent):
    line = through(STAIRS, nonlinearity=percent)
    risers = np.diff([u(line, at) for at in TREADS])
    assert 100 * (1 - risers.min() / risers.max()) == approx(abs(percent), abs=0.02)
    assert risers.sum() == approx(700, abs=0.05) and (risers[0] > risers[4]) == (percent > 0)


@pytest.mark.parametrize("gamma", [0.7, 1.5])
def test_gamma(gamma):
    line = through(STAIRS, gamma=gamma)
    assert [u(line, at) for at in TREADS] == approx(700 * np.linspace(0, 1, 6) ** gamma, abs=0.1)


@subcarriers
@pytest.mark.parametrize("gain, phase", [(30, -50), (-30, 50), (2, 0)])
def test_differential_gain_and_phase(mhz, gain, phase):
    line = STAIRS + 280 * bar(30, 60, 1) * carrier(mhz)
    line = through(line, diff_gain=gain, diff_phase=phase)
    levels, chroma = np.transpose([fit(line, at, mhz) for at in TREADS])
    height = np.linspace(0, 1, 6)
    assert levels == approx(700 * height, abs=0.1)
    assert np.abs(chroma) / 2.8 - 100 == approx(gain * height, abs=0.04)
    assert np.angle(chroma, deg=True) == approx(phase * height, abs=0.03)


def test_compression_bends_luma_and_chroma_together():
    line = through(STAIRS + 280 * bar(30, 60, 1) * carrier(4.5), compression=10)
    level, chroma = fit(line, 58.01, 4.5)
    assert (level, abs(chroma)) == approx((630 - 0.1 * 140**2 / 2 / 700, 280 * 0.8), abs=0.15)


@pytest.mark.parametrize("mhz, top", [(4.43361875, 700), (3.579545, 571.4)])
@pytest.mark.parametrize("percent", [-50, 50])
def test_chroma_nonlinearity_and_intermodulation(mhz, top, percent):
    envelope = 140 * bar(14, 18, 1) + 420 * bar(18, 22, 1) + top * bar(22, 28, 1)
    line = 350 * bar(12, 62) + envelope * carrier(mhz)
    line = through(line, chroma_nonlinearity=percent, intermod=percent * 0.6)
    sizes = [abs(fit(line, at, mhz)[1]) for at in (16, 20, 25)]
    assert sizes == approx([140, 420, top * (1 + percent / 100)], abs=0.2)
    lift = fit(line, 25, mhz)[0] - u(line, 31)
    assert lift / 7 == approx(percent * 0.6 * (top / 700) ** 2, abs=0.02)


def disturbed(level=0.0, count=1_080_000, **faults):
    return Disturbances(RATE, 5).apply(np.full(count, level, np.float32), Faults(**faults))


def test_noise_is_gaussian_white_and_of_the_size_asked_for():
    noise = disturbed(noise=40).astype(float)
    power = 2 * np.abs(np.fft.rfft(noise)[1:] / len(noise)) ** 2
    assert 20 * np.log10(700 / np.sqrt(power[:200_000].sum())) == approx(40, abs=0.03)
    assert power.reshape(27, -1).mean(axis=1) == approx(power.mean(), rel=0.03)
    assert stats.kstest(noise / noise.std(), "norm").pvalue > 0.01
    assert stats.kurtosis(noise) == approx(0, abs=0.02)


def test_noise_repeats_at_no_lag_in_value_or_in_size():
    source, silence = Disturbances(RATE, 5), np.zeros(240_000, np.float32)
    noise = np.concatenate([source.apply(silence, Faults(noise=40)).copy() for _ in range(8)])
    for series in (noise, np.abs(noise) - np.abs(noise).mean()):
        correlation = np.fft.irfft(np.abs(np.fft.rfft(series)) ** 2)
        assert np.abs(correlation[1:]).max() / correlation[0] < 6 / np.sqrt(len(noise))


def test_hum_and_tones():
    def pp(samples, hz):
        return 4 * abs(np.fft.rfft(samples)[round(hz / 10)]) / len(samples)

    added = disturbed(0, 2_700_000, hum=26, hum_hz=60, tone1=40, tone2=60, tone2_mhz=5.9)
    sizes = [pp(added, hz) for hz in (60, 1.23e6, 5.9e6)]
    assert 20 * np.log10(700 / np.array(sizes)) == approx([26, 40, 60], abs=0.01)
    assert np.ptp(disturbed(700, hum_modulation=10)) == approx(70, abs=0.01)
    assert np.ptp(disturbed(0, hum_modulation=10)) == 0


def test_hum_and_tones_run_on_from_block_to_block():
    faults, ones = Faults(hum=30, hum_modulation=5, tone1=30), np.ones(48_000, np.float32)
    whole = Disturbances(RATE, 5).apply(ones, faults, 10**11)
    later = Disturbances(RATE, 5).apply(ones[24_000:], faults, 10**11 + 24_000)
    assert later == approx(whole[24_000:], abs=1e-3)


def test_impulses():
    samples = np.abs(disturbed(count=2_700_000, impulses=2000, impulse_mv=250))
    peaks = np.isclose(samples, 250).sum()
    assert peaks == approx(200, abs=45)
    assert samples.sum() / RATE / peaks == approx(250 * 200e-9, rel=0.03)


def test_lost_dc_centres_the_signal_and_bounces():
    source, faults = Disturbances(RATE, 5), Faults(lost_dc=100)
    assert source.apply(np.full(2400, 200, np.float32), faults) == approx(0, abs=1e-3)
    bounce = source.apply(np.full(2_700_000, 700, np.float32), faults)
    assert (bounce[0], bounce[-1]) == approx((500, 500 / np.e), abs=0.1)


@pytest.mark.parametrize("percent", [-10, 4])
def test_bow_lifts_the_middle_of_the_bar(percent):
    start, middle, end, black = np.interp((13, 17, 21, 36), T, through(LINE_17, bow=percent))
    assert middle - black == approx(700, abs=2)
    sags = np.array((middle - start, middle - end)) / 7 / percent
    assert sags.max() == approx(1, abs=0.03) and sags.min() > 0


def test_jitter_moves_a_wave_in_time_and_runs_on_across_blocks():
    time = np.arange(2_700_000) / RATE
    wave = (300 * np.sin(2 * np.pi * 1e6 * time)).astype(np.float32)
    source, faults = Disturbances(RATE, 5), Faults(jitter=30)
    starts = range(0, len(wave), 270_000)
    moved = np.concatenate([source.apply(wave[n : n + 270_000], faults, n).copy() for n in starts])
    phasors = (moved * np.exp(-2j * np.pi * 1e6 * time)).reshape(-1, 27).mean(axis=1)[5:]
    assert np.abs(phasors) == approx(150, abs=3)
    assert np.unwrap(np.angle(phasors)).std() / (2 * np.pi * 1e6) == approx(30e-9, rel=0.1)
