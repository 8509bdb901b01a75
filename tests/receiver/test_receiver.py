import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyzer.measurements import measure
from analyzer.receiver.sampling import resample
from drivers.errors import NoVideo
from drivers.interfaces import Correction
from tests.measurements.accuracy.closed_form import Signal
from tests.receiver.memory import frames_of


@given(
    st.sampled_from(["pal", "secam", "ntsc", "mono", "pal-m", "pal-60"]),
    st.floats(13.5e6, 125e6),
    st.floats(0, 4),
    st.floats(-100, 100),
    st.integers(50_000, 3_000_000),
)
def test_every_line_is_numbered_and_placed(standard, rate, start, ppm, block):
    signal = Signal(standard, rate, 1.3, start, ppm, snr=60)
    frames = frames_of(signal.millivolts(), rate, block=block)
    assert sum(frame.fraction_present for frame in frames) == pytest.approx(1.3, abs=0.03)
    assert max(frames, key=lambda frame: frame.fraction_present).standard.name == standard
    for frame in frames:
        if frame.fraction_present > 0.05:
            seconds = (frame.position + frame.starts[frame.present]) / (rate * (1 + ppm / 1e6))
            count = seconds * 1e6 / signal.period + start * signal.lines
            assert np.abs(count - np.rint(count)).max() * signal.period < 0.001  # µs
            assert (np.rint(count) % signal.lines == np.flatnonzero(frame.present)).all()


@given(st.floats(0.5, 4.7), st.floats(0, 1), st.floats(0.01, 0.44))
def test_resampling_keeps_a_sine_wave(step, fraction, frequency):
    frequency /= max(step, 1)
    samples = np.sin(2 * np.pi * frequency * np.arange(round(400 * step) + 500))
    first = 250 + fraction
    found = resample(np.float32([samples]), np.array([first]), np.array([step]), 400, 1.0, None)
    assert found[0] == pytest.approx(
        np.sin(2 * np.pi * frequency * (first + step * np.arange(400))), abs=3e-4
    )


def test_the_correction_filter_is_applied_to_the_readings():
    hz = np.linspace(0, 13.5e6, 200)
    lift = Correction(hz, 1 + 0.1 * (hz / 5.8e6) ** 2 + 0j, response_residual=0.01)
    result = measure(frames_of(Signal().millivolts(), 27e6, correction=lift))
    assert result["multiburst_6"].value == pytest.approx(10, abs=0.05)
    assert result["multiburst_6"].uncertainty == pytest.approx(1.1, abs=0.05)


SHORT = Signal(rate=13.5e6, frames=1.6, snr=50).millivolts()
SPAN = st.tuples(st.integers(0, len(SHORT)), st.integers(1, 400_000))


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(SPAN, st.sampled_from(["cut", "keep", 0, -1, 0.3, 1e4])), min_size=1, max_size=4
    )
)
def test_mangled_video_gives_readings_or_a_sentence(damage):
    mv = SHORT.copy()
    for (at, length), kind in damage:
        span = slice(at % len(mv), at % len(mv) + length)
        if kind == "cut":
            mv = np.delete(mv, span) if length < len(mv) else mv
        elif kind == "keep":
            mv = mv[span]
        else:
            mv[span] *= kind
    try:
        readings = measure(frames_of(mv, 13.5e6, mv_per_code=1)).readings
    except NoVideo as error:
        assert str(error).endswith(".")
    else:
        for reading in readings.values():
            assert (
                np.isfinite([reading.value, reading.uncertainty]).all()
                if reading.value
                else reading.note or reading.value == 0
            )
