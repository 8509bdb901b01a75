import numpy as np
import pytest
from pytest import approx

from tests.generator.bench import PAL_HZ, RATE, analytic, degrees, fit, lines, spans, tone, window

# kHz and mV peak to peak, on DR and on DB lines.
CHECK_VALUES = {
    "white": ((4406.25, 214.5), (4250.0, 166.7)),
    "yellow": ((4360.7, 184), (4020.0, 363)),
    "cyan": ((4686.2, 476), (4327.6, 168)),
    "green": ((4640.7, 432), (4097.6, 280)),
    "magenta": ((4171.8, 212), (4402.4, 212)),
    "red": ((4126.3, 252), (4172.4, 212)),
    "blue": ((4451.8, 252), (4480.0, 278)),
}
LUMA = [700, 465.1, 368.0, 308.2, 216.8, 157.0, 59.9]


def frequency_khz(row):
    return np.diff(np.unwrap(np.angle(analytic(row)))) * RATE / 2e3 / np.pi


@pytest.mark.parametrize(("bar", "name"), list(enumerate(CHECK_VALUES)))
@pytest.mark.parametrize("kind", [0, 1])
def test_bars_match_the_check_values(bar, name, kind):
    khz, mv = CHECK_VALUES[name][kind]
    start = 10.5 + 6.5 * bar
    # The pre-emphasis has not quite died away by the end of a bar; on a flat field it has.
    found = tone(lines("secam")[100 + kind], start + 4.2, start + 5.4)
    assert found == (approx(khz, abs=2), approx(mv, abs=2), approx(LUMA[bar], abs=0.3))
    found = tone(lines("secam", name)[100 + kind], 30, 50)
    assert found[:2] == (approx(khz, abs=0.06), approx(mv, abs=0.5))


def test_line_order_and_back_porch():
    rows = lines("secam")
    for frame in range(6):
        for line in (101, 102, 400):
            dr = (line % 2 == 1) == (frame % 2 == 0)
            expected = (4406.25, 214.5) if dr else (4250, 166.7)
            assert tone(rows[625 * frame + line - 1], 6.5, 9.3)[:2] == approx(expected, abs=0.1)


def test_subcarrier_is_only_on_picture_and_identification_lines():
    def lit(rows):
        return list(np.flatnonzero(window(rows[:625], 8.5, 9.5).std(axis=1) > 1) + 1)

    assert lit(lines("secam")) == spans((7, 15), (24, 310), (320, 328), (336, 623))
    assert lit(lines("secam", secam_identification=False)) == spans((24, 310), (336, 623))
    assert lit(lines("secam", "multiburst")) == spans((24, 310), (336, 622))
    assert lit(lines("secam", chroma=False)) == lit(lines("secam", "multiburst", burst=False)) == []
    assert np.ptp(window(lines("secam")[100], 1, 4)) < 0.05


def test_starting_phase_repeats_0_0_180_and_flips_each_field():
    rows = lines("secam", "black", secam_hf_preemphasis=False)
    index = np.array([625 * f + n for f in range(6) for n in spans((30, 300), (340, 620))])
    time = np.arange(round(6.5 * 27), 9 * 27)
    hz = np.where(index % 2, 4_250_000, 4_406_250)[:, None]
    reference = 80.5 * np.cos(2 * np.pi * hz * (time / RATE - 5.6e-6))
    flips = (index % 3 == 2) + 1 * (index % 625 > 313)
    assert np.abs(rows[index][:, time] - (-1.0) ** flips[:, None] * reference).max() < 0.1


def test_identification():
    rows = lines("secam")
    assert tone(rows[6], 35, 60)[:2] == approx((4756.25, 542.5), abs=0.1)
    assert tone(rows[7], 35, 60)[:2] == approx((3900.4, 498.9), abs=0.5)
    plain = lines("secam", secam_lf_preemphasis=False, secam_hf_preemphasis=False)
    assert window(frequency_khz(plain[6]), 17, 19).mean() == approx(4406.25 + 175, abs=2)
    assert window(frequency_khz(plain[7]), 18.5, 20.5).mean() == approx(4250 - 174.8, abs=2)


def test_limiter_holds_the_overshoots():
    rows = lines("secam", "bars-100", secam_hf_preemphasis=False)
    for row in (rows - lines("secam", "bars-100", chroma=False))[100:102]:
        khz = window(frequency_khz(row), 8, 60)
        held = np.median(khz[khz < 3930]), np.median(khz[khz > 4730])
        assert held == approx((3900, 4756.25), abs=1)
        # The demodulator rings a little at the corners; unlimited, the peaks are MHz away.
        assert (khz.min(), khz.max()) == approx((3900, 4756.25), abs=20)


def test_low_frequency_preemphasis_has_the_area_of_its_step_response():
    """A step of D overshoots by 2·exp(−t/τ), which leaves a phase lead of 2τ times the step."""
    rows = [
        lines("secam", "blue", secam_hf_preemphasis=False, secam_lf_preemphasis=on)
        for on in (True, False)
    ]
    step_hz = 280e3 * 1.902 * 0.75 * 0.114
    lead = [fit(r, 100, 30, 50, 4_406_250 + step_hz)[1][0] for r in rows]
    assert degrees(lead[0] / lead[1]) == approx(360 * step_hz / (np.pi * 255e3), abs=0.05)


def test_test_lines_carry_the_pal_subcarrier_alone():
    luma, chroma = fit(lines("secam"), 625 * np.arange(6) + 330, 36, 58, PAL_HZ)
    assert (luma, abs(chroma)) == (approx(350, abs=0.02), approx(420, abs=0.05))


def test_agrees_with_hacktv(hacktv):
    theirs = (np.fromfile(hacktv("secam", 4), "<i2") / 32.767).reshape(-1, 1728)
    ours = lines("secam")
    for index in (50, 51, 400, 625 + 50):
        assert tone(ours[index], 7, 9.5)[:2] == approx(tone(theirs[index], 7, 9.5)[:2], abs=6)


@pytest.mark.parametrize("signal", ["ramp", "wideband", "zone-plate"])
def test_a_measuring_signal_has_the_subcarrier_on_the_back_porch_alone(signal):
    rows, without = lines("secam", signal), lines("secam", signal, burst=False)
    for kind, expected in enumerate(CHECK_VALUES["white"]):
        assert tone(rows[100 + kind], 6.5, 9.2)[:2] == approx(expected, abs=1)
    assert np.array_equal(window(rows, 10.55, 63), window(without, 10.55, 63))
    assert np.ptp(window(without[100], 6.5, 9.2)) < 1
