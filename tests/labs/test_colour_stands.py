"""The matrix, the test card, and the SECAM and PAL encoders and decoders."""

import json

import numpy as np
import pytest
from pytest import approx

from analyzer.generator import SignalSettings, render
from analyzer.labs import instruments
from tests.labs.benches import bar_middle, bench_of, level, stretch

BARS = np.array(
    [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]]
)
BARS_75 = np.vstack([BARS[0], 0.75 * BARS[1:]])


def bars_of(bench, point, line=166):
    """The level of each bar, with white at 1. The last of it has settled best."""
    return np.array([level(bench.value(point), line, bar_middle(n) + 1) for n in range(8)]) / 700


def decoded(bench, line=166):
    return np.column_stack([bars_of(bench, f"{name}_out", line) for name in "rgb"])


def test_the_matrix_and_its_inverse():
    bench = bench_of("matrix")
    assert bars_of(bench, "y") == approx([1, 0.89, 0.70, 0.59, 0.41, 0.30, 0.11, 0], abs=1e-3)
    r_y, b_y = bars_of(bench, "r_y"), bars_of(bench, "b_y")
    assert bars_of(bench, "g_y") == approx(-0.51 * r_y - 0.19 * b_y, abs=1e-4)
    assert decoded(bench) == approx(BARS, abs=0.004)
    assert [bench.stand.points[n].label for n in ("r", "y", "g_y", "b_out")] == [
        "1",
        "8",
        "11",
        "15",
    ]


def test_the_matrix_without_luma_or_colour_is_shown_under_the_reference():
    assert decoded(bench_of("matrix", luma=False))[0] == approx(0, abs=1e-3)
    pixels = bench_of("matrix", differences=False).value("after").pixels
    assert pixels[100, 490] == approx([255, 0, 0], abs=1)
    assert pixels[400, 490] == approx([0.3 * 255] * 3, abs=1)


def test_a_discriminators_zero_tints_the_grey_scale_and_moves_the_rainbows_grey():
    figures = bench_of("test-card").figures()
    assert figures["grey_tint"] < 0.3 and abs(figures["rainbow_shift"]) < 0.15
    figures = bench_of("test-card", dr_zero=28).figures()
    assert figures["grey_tint"] == approx(100 * 0.1 / 1.902, abs=0.3)
    assert figures["rainbow_shift"] < -0.4  # Red is added, so green gives way sooner.


def test_with_one_gun_on_the_bars_match_the_squares():
    assert bench_of("test-card", green=False, blue=False).figures()["red_match"] == approx(
        100, abs=2
    )
    assert bench_of("test-card", green=False, red=False).figures()["blue_match"] == approx(
        100, abs=2
    )
    assert bench_of("test-card", saturation=50).figures()["red_match"] == approx(65, abs=2)


@pytest.mark.parametrize("standard", ["pal", "secam"])
def test_an_encoders_last_point_is_measured_as_its_standard(vk2, tmp_path, standard):
    name, path = f"{standard}-encoder", tmp_path / "out.s16"
    assert list(bench_of(name).stand.points)[-1] == "composite"
    assert vk2("lab", name, "--point", "composite", "-o", path).code == 0
    result = json.loads(
        vk2("measure", path, "--rate", 27e6, "--mv-per-code", 1000 / 32767, "--json").out
    )
    assert result["standard"] == standard
    assert result["readings"]["sync_amplitude"]["value"] == approx(0, abs=0.1)  # % from 300 mV
    written = np.fromfile(path, "<i2") / 32.767
    generated = render(SignalSettings(standard=standard))[0].samples
    assert len(written) == len(generated)
    if standard == "pal":  # SECAM's phase keeps every small difference at the picture's edge.
        assert np.std(written - generated) < 4


def frequency_khz(signal, line, start_us, stop_us):
    wave = stretch(signal, line, start_us, stop_us)
    return np.abs(np.fft.rfft(wave * np.hanning(len(wave)), 27_000)).argmax()


def test_secams_frequencies_on_the_bars():
    chroma = bench_of("secam-encoder").value("chroma")
    for line, rest, red in ((101, 4406.25, 4126.25), (102, 4250, 4172.4)):
        assert frequency_khz(chroma, line, 12, 16) == approx(rest, abs=2)
        assert frequency_khz(chroma, line, 46.5, 49) == approx(red, abs=4)


def test_secams_limiter():
    bench = bench_of("secam-encoder", source="bars-100")
    rows = bench.value("limited").samples
    assert (rows[::2].min(), rows[::2].max()) == approx((-1.8, 1.25))
    assert (rows[1::2].min(), rows[1::2].max()) == approx((-1.5, 2.2))
    figures = bench.figures()
    assert (figures["lowest_frequency"], figures["highest_frequency"]) == approx(
        (3900, 4756), abs=3
    )
    bench.set({"limiter": False})
    assert bench.figures()["highest_frequency"] > 5000


@pytest.mark.parametrize(
    ("mode", "signs"), [("third", [1, 1, -1, 1, 1, -1]), ("three", [1, 1, 1, -1, -1, -1])]
)
def test_secams_phase_switching_hides_the_dots(mode, signs):
    def dots(bench):
        """What is left of them in a monochrome picture, once the eye has blended twelve rows."""
        return bench.value("after").pixels[120:132, 100:600].mean(axis=0).std()

    bench = bench_of("secam-encoder", source="grey", receiver="mono", phase_switching=mode)
    phased, fm = (bench.value(name).samples[96:102] for name in ("phased", "fm"))
    assert np.sign((phased * fm).sum(axis=1)).tolist() == signs
    hidden = dots(bench)
    bench.set({"phase_switching": "off"})
    assert dots(bench) > 10 > 10 * hidden


def test_a_wrong_luma_delay_moves_the_edges():
    def edge_us(signal):
        return 1e6 * signal.time[np.argmax(signal.samples[165] > 350)]

    bench = bench_of("secam-encoder", luma_delay=0.8)
    assert edge_us(bench.value("delayed_y")) - edge_us(bench.value("y")) == approx(0.8, abs=0.04)


def test_the_secam_decoder_gives_the_bars_back():
    bench = bench_of("secam-decoder")
    assert decoded(bench, 166) == approx(BARS_75, abs=0.03)
    assert decoded(bench, 167) == approx(BARS_75, abs=0.03)
    assert np.array_equal(bench.value("delayed").samples[166], bench.value("direct").samples[165])


def test_the_secam_decoders_switches():
    without = bench_of("secam-decoder", delay_line=False)
    assert not bars_of(without, "r_y_out", 166).any() and not bars_of(without, "b_y_out", 167).any()
    assert bars_of(without, "r_y_out", 167)[5] == approx(0.526, abs=0.01)
    assert not bench_of("secam-decoder", colour_on=False).value("r_y_out").samples.any()
    # With the two mistaken, grey's 4250 kHz meets a discriminator whose zero is 4406.25 kHz.
    mistaken = bench_of("secam-decoder", source="grey", wrong_identification=True)
    assert bars_of(mistaken, "r_y_out")[4] == approx(156.25 / 280 / 1.902, abs=0.005)
    ripple = [
        np.ptp(stretch(bench_of("secam-decoder", trap=on).value("y_out"), 166, 13, 16))
        for on in (True, False)
    ]
    assert ripple[0] < 20 and ripple[1] == approx(167, abs=8)


def test_the_chain_is_numbered_through():
    points = bench_of("secam-chain").stand.points
    assert sorted(int(point.label) for point in points.values()) == list(range(1, 31))
    assert [points[f"{name}_out"].label for name in "rgb"] == ["28", "29", "30"]


def test_each_pre_emphasis_lessens_the_harm_of_interference():
    def error(**settings):
        bench = bench_of("secam-chain", source="grey", interference=20, **settings)
        return stretch(bench.value("b_y_out"), 166, 15, 60).std()

    both = error()
    assert error(lf_preemphasis=False, deemphasis=False) > 2 * both
    assert error(hf_preemphasis=False, bell=False) > 2 * both


def test_pals_subcarrier_steps_90_degrees_from_frame_to_frame():
    bench = bench_of("pal-encoder")
    tone = np.exp(-2j * np.pi * 4_433_618.75 * np.arange(1728) / 27e6) * np.hanning(1728)
    phasors = np.array([bench.value("carrier_0", frame).samples[99] @ tone for frame in range(5)])
    assert np.angle(phasors[:-1] / phasors[1:], deg=True) == approx([90] * 4, abs=0.01)
    assert bench.figures()["frame_phase_step"] == approx(90, abs=0.01)


def test_pals_switch_runs_at_half_line_rate():
    hz, db = instruments.spectrum(bench_of("pal-encoder").value("half_line_rate"), "frame", 1)
    assert hz[db.argmax()] == approx(7812.5, abs=500)


def test_one_modulator_draws_one_axis_on_the_vectorscope():
    traces = instruments.colour_plane(bench_of("pal-encoder").value("modulated_u"), 0).traces
    assert np.abs(traces.real).max() == approx(2 * 700 * 0.493 * 0.75 * 0.886, rel=0.03)
    assert np.percentile(np.abs(traces.imag), 90) < 3


def test_the_pal_decoder_gives_the_bars_back():
    bench = bench_of("pal-decoder")
    assert decoded(bench, 166) == approx(BARS_75, abs=0.005)
    assert decoded(bench, 167) == approx(BARS_75, abs=0.005)


def chroma_against_due(bench, line):
    """U + jV of the six colours, over what was sent."""
    luma = BARS_75 @ [0.299, 0.587, 0.114]
    due = 0.493 * (BARS_75[:, 2] - luma) + 0.877j * (BARS_75[:, 0] - luma)
    got = 0.493 * bars_of(bench, "b_y_out", line) + 0.877j * bars_of(bench, "r_y_out", line)
    return got[1:7] / due[1:7]


def test_the_pal_delay_line_turns_a_phase_error_into_lost_saturation():
    bench = bench_of("pal-decoder", phase_error=30)
    for line in (166, 167):
        assert chroma_against_due(bench, line) == approx([np.cos(np.radians(30))] * 6, abs=0.005)
    assert bench.figures()["saturation_kept"] == approx(86.6, abs=0.5)
    assert bench.figures()["hue_error"] < 0.3
    bench.set({"delay_line": False})
    upper, lower = (chroma_against_due(bench, line) for line in (166, 167))
    assert np.abs(np.angle(upper, deg=True)) == approx([30] * 6, abs=0.3)
    assert upper * lower == approx([1] * 6, abs=0.01)  # The hue errs one way and then the other.
    assert bench.figures()["hue_error"] == approx(30, abs=0.5)
    assert bench.figures()["saturation_kept"] == approx(100, abs=0.5)


def test_the_agc_restores_weak_chroma():
    assert chroma_against_due(bench_of("pal-decoder", chroma_level=50), 166) == approx(
        [1] * 6, abs=0.01
    )
    weak = bench_of("pal-decoder", chroma_level=50, agc=False)
    assert chroma_against_due(weak, 166) == approx([0.5] * 6, abs=0.01)


def test_the_monitor():
    pixels = bench_of("pal-decoder", source="ramp", levels=4).value("after").pixels
    assert np.unique(pixels).tolist() == [0, 85, 170, 255]
    pixels = bench_of("pal-decoder", monochrome=True, blue=False).value("after").pixels
    assert pixels[300, 140] == approx([255 * 0.75 * 0.886] * 2 + [0], abs=1.5)
