import numpy as np
import pytest

from analyzer.labs.bench import Bench
from analyzer.labs.table import stand_named

SUBCARRIER = 4.43361875


def spectrum(signal, line=100):
    """MHz, and peak mV, of the middle of a line."""
    window = np.hanning(1200)
    part = signal.samples[line, 400:1600]
    size = abs(np.fft.rfft((part - part.mean()) * window, 27_000)) * 2 / window.sum()
    return np.arange(len(size)) / 1000, size


def size_at(signal, mhz):
    return spectrum(signal)[1][round(1000 * mhz)]


def converter(**settings):
    return Bench(stand_named("converter"), settings)


@pytest.mark.parametrize("clock", [6, 8, 13.5, 20])
def test_the_subcarrier_and_its_image_have_the_sizes_that_a_hold_gives(clock):
    bench = converter(source="red", clock_mhz=clock)
    sent, output = size_at(bench.value("input"), SUBCARRIER), bench.value("output")
    lines = [
        mhz for mhz in (SUBCARRIER, clock - SUBCARRIER) if mhz < 8
    ]  # The band of a 27 MHz file is flat to there.
    for mhz in lines:
        assert size_at(output, mhz) == pytest.approx(sent * np.sinc(mhz / clock), rel=0.06)
    mhz, sizes = spectrum(output)
    elsewhere = (mhz < 6) & (abs(mhz[:, None] - lines).min(axis=1) > 0.15)
    assert sizes[elsewhere].max() < 0.02 * sent


@pytest.mark.parametrize(
    ("clock", "subcarrier", "packet"),
    [(6, 1.57, 0.2), (8.86, 4.43, 3.06), (8.88, None, 3.08), (11.5, None, 5.7), (11.7, None, None)],
)
def test_where_the_subcarrier_and_the_top_packet_fold(clock, subcarrier, packet):
    bench = converter(clock_mhz=clock)
    folded = bench.value("subcarrier_alias"), bench.value("packet_alias")
    assert folded == pytest.approx((subcarrier, packet), abs=0.005)


def test_bits_leave_steps_and_too_much_gain_clips():
    bench = converter(source="ramp", bits=3, gain=100, adc_noise=False)
    assert set(np.unique(bench.value("codes").samples)) == set(range(8))
    assert bench.value("step") == 125 and bench.value("clipped") > 5
    assert converter(source="bars-100").value("clipped") == 0


def test_the_adc_has_the_noise_of_its_data_sheet():
    bench = converter(source="ramp", gain=100)
    codes, given = (bench.value(n).samples[50:250, 500:1500:2] for n in ("codes", "input"))
    noise = (codes * 1000 / 256 - given).std()
    assert 20 * np.log10(1000 / 8**0.5 / noise) == pytest.approx(46.5, abs=0.2)


def test_the_ten_codes_of_the_sine_wave():
    bench = Bench(stand_named("pcm"))
    assert bench.value("codes").samples.tolist() == [4, 6, 7, 7, 6, 4, 2, 0, 0, 2]
    assert bench.value("serial").samples[:9].tolist() == [1, 0, 0, 1, 1, 0, 1, 1, 1]
    assert bench.value("output").samples[:3].tolist() == [1, 1.5, 1.75]
    figures = bench.figures()
    assert (figures["bit_rate"], figures["step"]) == (1500, 250)
    assert figures["bit_time"] == pytest.approx(0.67, abs=0.005)


def test_quantising_noise_and_what_companding_does_to_it():
    def decibels(**settings):
        return Bench(stand_named("pcm"), {"bits": 8} | settings).value("signal_to_noise")

    assert decibels(amplitude=0.5) == pytest.approx(6.02 * 7 + 1.76, abs=0.5)
    for mean in (0.1, 1.8):
        small = {"mean": mean, "amplitude": 0.03, "bits": 10}
        slope = 0.45 * (mean / 2) ** -0.55
        gain = decibels(**small, companding=True) - decibels(**small)
        assert gain == pytest.approx(20 * np.log10(slope), abs=1)


def test_the_worksheet():
    bench = Bench(stand_named("worksheet"))
    _, y, cr, cb = zip(*bench.value("codes").rows, strict=True)
    assert y == (235, 210, 170, 145, 106, 81, 41, 16)
    assert cr == (128, 146, 16, 34, 222, 240, 110, 128)
    assert cb == (128, 16, 166, 54, 202, 90, 240, 128)
    assert bench.value("binary").rows[1] == ("Yellow", "11010010", "10010010", "00010000")
    assert bench.value("volts").rows[5][1:3] == (209.3, 350)
    scales = bench.value("red_scale"), bench.value("blue_scale")
    assert scales == pytest.approx((0.713, 0.564), abs=5e-4)
    bench.set({"matrix": "gost", "bits": 10})
    assert bench.value("codes").rows[0] == ("White", 64 + 896, 512, 512)


@pytest.mark.parametrize(
    ("scan", "chroma", "luma_clock", "chroma_clock", "rate"),
    [
        ("576", "422", 13.5, 6.75, 216),
        ("576", "420", 13.5, 6.75, 162),
        ("576", "411", 13.5, 3.375, 162),
        ("gost-625", "422", 18.5625, 9.28125, 297),
        ("gost-625-50p", "422", 37.125, 18.5625, 594),
        ("gost-625-100p", "422", 74.25, 37.125, 1188),
        ("gost-825", "422", 74.25, 37.125, 1188),
        ("gost-1250", "422", 74.25, 37.125, 1188),
        ("gost-1250-50p", "422", 148.5, 74.25, 2376),
    ],
)
def test_clocks_and_bit_rates(scan, chroma, luma_clock, chroma_clock, rate):
    figures = Bench(stand_named("worksheet"), {"scan": scan, "chroma": chroma}).figures()
    found = [figures[name] for name in ("luma_clock", "chroma_clock", "bit_rate")]
    assert found == pytest.approx([luma_clock, chroma_clock, rate])
