import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyzer.measurements.colour_bars.table import colour_bars
from analyzer.measurements.estimate import Unavailable
from tests.displays.colour_signals import (
    PAL_BARS,
    SECAM_BARS,
    framed,
    from_file,
    from_hacktv,
    generated,
    painted,
    samples,
)
from tests.receiver.memory import frames_of

EVEN = 14 + 7.0 * np.arange(7)


def column(table, name):
    return np.array([table.bars[bar][name].value for bar in PAL_BARS], float)


@pytest.mark.parametrize("rate", [13_500_000, 27_000_000, 40_000_000])
def test_hacktv_pal_is_on_target(hacktv, rate):
    table = colour_bars(from_hacktv(hacktv, "pal", rate))
    luma, size, phase = np.array(list(PAL_BARS.values())).T
    assert table.kind.name == "100/0/75/0"
    assert column(table, "luma") == pytest.approx(luma, abs=1)
    assert column(table, "amplitude") == pytest.approx(size, rel=0.003)
    assert column(table, "phase") == pytest.approx(phase, abs=0.15)
    assert json.loads(json.dumps(table.to_json(), allow_nan=False))["bars"]["red"]["phase"]["value"]


@pytest.mark.parametrize("rate", [13_500_000, 27_000_000])
def test_hacktv_secam_is_on_target(hacktv, rate):
    table = colour_bars(from_hacktv(hacktv, "secam", rate))
    dr, dr_mv, db, db_mv = np.array(list(SECAM_BARS.values())).T
    assert column(table, "dr_frequency") == pytest.approx(dr, abs=1.5)
    assert column(table, "db_frequency") == pytest.approx(db, abs=1.5)
    assert column(table, "dr_deviation") == pytest.approx(dr - 4406.25, abs=1.5)
    assert column(table, "db_deviation") == pytest.approx(db - 4250, abs=1.5)
    assert column(table, "dr_amplitude") == pytest.approx(dr_mv, rel=0.01)
    assert column(table, "db_amplitude") == pytest.approx(db_mv, rel=0.01)


def test_hacktv_ntsc_is_on_target(hacktv):
    table = colour_bars(from_hacktv(hacktv, "ntsc"))
    ire = 1000 / 140  # the figures are SMPTE 170M's
    assert table.kind.name == "100/7.5/75/7.5"
    assert column(table, "luma") / ire == pytest.approx([69, 56.1, 48.2, 36.2, 28.2, 15.4], abs=0.2)
    sizes = [62.1, 87.7, 81.9, 81.9, 87.7, 62.1]
    assert column(table, "amplitude") / ire == pytest.approx(sizes, abs=0.3)
    assert column(table, "phase") == pytest.approx([row[2] for row in PAL_BARS.values()], abs=0.2)


@settings(max_examples=12)
@given(
    widths=st.lists(st.floats(3, 7.5), min_size=6, max_size=6),
    top=st.integers(24, 260),
    backwards=st.booleans(),
    gain=st.floats(0.7, 1.2),
    hue=st.floats(-25, 25),
    lead=st.floats(-15, 15),
    lift=st.floats(0, 25),
)
def test_known_errors_are_read_wherever_the_bars_are(widths, top, backwards, gain, hue, lead, lift):
    order = list(PAL_BARS)[:: -1 if backwards else 1]
    edges = 14 + np.cumsum([0, *widths])
    mv = painted(edges, range(top, top + 50), order, gain, hue, lead, lift)
    table = colour_bars(framed(mv))
    assert table.kind.high == 0.75
    assert column(table, "luma_error") == pytest.approx(lift, abs=0.5)
    assert column(table, "amplitude_error") == pytest.approx(100 * (gain - 1), abs=0.15)
    assert column(table, "phase_error") == pytest.approx(hue, abs=0.15)
    assert column(table, "phase_split") == pytest.approx(lead, abs=0.15)


@pytest.mark.parametrize(
    ("chosen", "kind"),
    [
        ({"signal": "bars-100"}, "100/0/100/0"),
        ({"signal": "bars-100", "level": 70}, "100/0/100/0"),
        ({"signal": "bars-100", "sync_level": 135}, "100/0/100/0"),
        ({"signal": "smpte-bars", "level": 135}, "75/0/75/0"),
        ({"signal": "bars-100", "standard": "secam"}, "100/0/100/0"),
        ({"signal": "smpte-bars", "standard": "ntsc"}, "75/7.5/75/7.5"),
        ({"standard": "ntsc", "setup": False}, "100/0/75/0"),
        ({"standard": "pal-m"}, "100/7.5/75/7.5"),
        ({"standard": "pal-60"}, "100/0/75/0"),
        ({"standard": "mono"}, "100/0/75/0"),
    ],
)
def test_the_kind_of_bars_is_told(chosen, kind):
    table = colour_bars(generated(**chosen))
    assert table.kind.name == kind
    if "level" not in chosen:
        errors = [column(table, name) for name in table.units if name.endswith("error")]
        assert np.abs(errors).max() < 1.5


@pytest.mark.parametrize("signal", ["black", "staircase-subcarrier", "staircase-10", "zone-plate"])
def test_other_pictures_are_not_bars(signal):
    with pytest.raises(Unavailable, match="No colour bars"):
        colour_bars(generated(signal=signal))


def test_intervals_hold_the_truth_in_noise():
    clean, misses, widths = painted(EVEN, [*range(24, 311), *range(336, 623)]), [], []
    for seed in range(10):
        noise = 25 * np.random.default_rng(seed).standard_normal(len(clean), np.float32)
        table = colour_bars(framed(clean + noise))
        for name in ("luma_error", "amplitude_error", "phase_error", "phase_split"):
            cells = [table.bars[bar][name] for bar in PAL_BARS]
            misses += [abs(cell.value) > cell.uncertainty for cell in cells]
            widths += [cell.value / cell.uncertainty for cell in cells]
    assert np.mean(misses) < 0.08
    assert np.std(widths) > 0.3  # and they are not far wider than need be


def test_spoilt_bars_are_withheld():
    clipped = np.rint(np.minimum(painted(EVEN), 620)).astype(np.int16)
    bars = colour_bars(framed(clipped, rails=(-2000, 620))).bars
    assert "clipped" in bars["yellow"]["amplitude"].note
    assert bars["red"]["amplitude_error"].value == pytest.approx(0, abs=0.2)
    crossed = painted(EVEN)
    crossed[: 310 * 1728].reshape(-1, 1728)[23:, 660:668] = 700
    bars = colour_bars(framed(crossed)).bars
    assert "drawn across" in bars["cyan"]["luma"].note


def test_missing_colour_is_explained():
    bars = colour_bars(generated(chroma_level=0)).bars
    assert bars["red"]["amplitude_error"].value == pytest.approx(-100, abs=0.2)
    assert "too little chroma" in bars["red"]["phase"].note
    assert "too low for colour" in colour_bars(generated(10e6)).bars["red"]["amplitude"].note


def test_a_few_lines_are_enough():
    table = colour_bars(frames_of(samples()[173_300:197_000], 27e6, mv_per_code=1.0))
    assert column(table, "phase") == pytest.approx([row[2] for row in PAL_BARS.values()], abs=0.2)


def test_generator_capture_agrees_with_its_raw_samples(captures):
    frame = from_file(captures / "75CB-NTSC.composite")[0]
    table = colour_bars([frame])

    def phasor(us):  # at four samples a cycle, a plain sum demodulates
        first = int(frame.starts[99] + us * 14.318) // 4 * 4
        return frame.samples[first : first + 8] @ (-1j) ** np.arange(8)

    raw = np.array([phasor(19 + 6.5 * bar) for bar in range(6)])
    assert column(table, "phase") == pytest.approx(
        np.angle(-raw / phasor(6.2), True) % 360, abs=0.1
    )
    assert column(table, "amplitude") == pytest.approx(np.abs(raw) / 2 * frame.mv_per_code, abs=0.5)


def test_real_recordings(captures):
    tape = colour_bars(from_file(captures / "pal_svideo.tbc"))
    assert tape.kind.name == "75/0/75/0"
    assert np.abs(column(tape, "phase_error")).max() < 3
    disc = colour_bars(from_file(captures / "ntscbar.u16", 28_636_364))
    assert disc.kind.name == "75/7.5/75/7.5"
    assert np.abs(column(disc, "phase_error")).max() < 4
    # In this file the burst really is opposite to where the standard has it.
    inverted = colour_bars(from_file(captures / "smpte.u8", 14_318_182))
    assert np.abs(column(inverted, "phase_error")) == pytest.approx(180, abs=2)
    assert "upside down" in inverted.notes[-1]
    with pytest.raises(Unavailable, match="No colour bars"):
        colour_bars(from_file(captures / "pal_composite_ld.tbc"))
