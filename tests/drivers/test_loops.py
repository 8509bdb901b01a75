import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import loops
from drivers.interfaces import Segment
from drivers.simulator.analogue import Loop

lengths = st.lists(st.integers(1, 3000), min_size=1, max_size=4)


def noise(count):
    return np.random.default_rng(count).normal(size=count).astype(np.float32)


@given(lengths, st.integers(-30, 30), st.sampled_from([50, 700, 1 << 19]))
def test_filtering_segments_is_filtering_the_loop(lengths, delay, piece):
    segments = [Segment(noise(count)) for count in lengths]
    echo = loops.FirFilter(lambda hz: 1 + 0.5 * np.exp(-2j * np.pi * hz * delay), 1.0, 64)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loops, "PIECE", piece)
        result = loops.transform(segments, echo, echo.margin)
    whole = np.concatenate([segment.samples for segment in segments])
    filtered = np.concatenate([segment.samples for segment in result])
    assert np.allclose(filtered, whole + 0.5 * np.roll(whole, delay), atol=1e-5)


def test_a_shared_segment_stays_shared_and_follows_itself():
    shared = noise(100)
    segments = [Segment(shared, 3), Segment(noise(50)), Segment(shared)]
    first, middle, last = loops.transform(segments, lambda samples: samples[:-2], 1)
    assert first.samples is last.samples and first.repeats == 3
    assert np.array_equal(first.samples, np.roll(shared, 1))
    assert middle.samples[0] == shared[-1]


@given(lengths, st.integers(1, 5), st.integers(0, 10**12), st.integers(1, 40_000))
def test_any_cut_of_a_playlist(lengths, repeats, position, count):
    segments = [Segment(noise(n), 1 + (repeats + i) % 5) for i, n in enumerate(lengths)]
    whole = np.concatenate([np.tile(segment.samples, segment.repeats) for segment in segments])
    expected = whole[(position + np.arange(count)) % len(whole)]
    assert np.array_equal(Loop(segments).cut(position, count), expected)
