import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyzer.acquisition.reference import load_reference, relative, save_reference
from analyzer.limits.sets import load_limits
from analyzer.monitoring.statistics import Series, Statistics, entropy_deviation
from drivers.errors import BadInput
from tests.monitoring.samples import result

LAWS = {  # each with its ½·exp(H) in closed form
    "gauss": (
        lambda random, n: random.normal(4433618.75, 0.3, n),
        0.3 * math.sqrt(math.pi * math.e / 2),
    ),
    "uniform": (lambda random, n: random.uniform(-2, 6, n), 4),
    "laplace": (lambda random, n: random.laplace(0, 2, n), 2 * math.e),
    "rounded": (lambda random, n: random.normal(0, 1, n).round(1), 2.066),
    "two ranges": (lambda random, n: random.random(n) + 5 * random.integers(2, size=n), 1),
}


def series_of(values):
    series = Series()
    for time, value in enumerate(values):
        series.add(time, value, 0.01)
    return series


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("count", [3000, 50_000])
def test_entropy_deviation_is_within_5_percent(law, count):
    draw, true = LAWS[law]
    summary = series_of(draw(np.random.default_rng(1), count).tolist()).summary()
    assert summary.entropy_deviation == pytest.approx(true, rel=0.05)


@pytest.mark.parametrize("law", ["gauss", "uniform"])
def test_few_values_give_no_bias(law):
    draw, true = LAWS[law]
    random = np.random.default_rng(2)
    found = [entropy_deviation(draw(random, 30)) for _ in range(300)]
    assert np.mean(found) == pytest.approx(true, rel=0.05)


def test_too_few_or_equal_values():
    assert (entropy_deviation(range(9)), entropy_deviation([5] * 20)) == (None, 0)


@given(st.lists(st.floats(-1e7, 1e7), min_size=2, max_size=60))
def test_figures_agree_with_numpy(values):
    summary = series_of(values).summary()
    assert (summary.count, summary.minimum, summary.maximum) == (
        len(values),
        min(values),
        max(values),
    )
    assert summary.mean == pytest.approx(np.mean(values), abs=1e-6)
    assert summary.deviation == pytest.approx(np.std(values, ddof=1), abs=1e-6)
    assert summary.histogram()[1].sum() == pytest.approx(100)


def test_a_long_run_keeps_its_spike_and_its_gap_in_bounded_memory():
    values = [0.0] * 100_000 + [1.0] * 100_000
    values[777], values[5000:7000] = 9.0, [None] * 2000
    series = series_of(values)
    summary = series.summary()
    time, mean, _, most = summary.trend.T
    assert len(pickle.dumps(series)) < 130_000
    assert time[np.nanargmax(most)] == pytest.approx(777, abs=200)
    assert np.isnan(mean[np.searchsorted(time, 6000)])
    assert summary.sample.mean() == pytest.approx(0.505, abs=0.02)


def test_only_readings_with_values_are_counted():
    statistics = Statistics()
    for time, each in enumerate([result(snr=50), None, result(snr=52, hum=40)]):
        statistics.add(time, each)
    assert {n: (s.count, s.mean) for n, s in statistics.summaries().items()} == {
        "snr": (2, 51),
        "hum": (1, 40),
    }


def test_relative_to_a_stored_reference(tmp_path):
    save_reference(result(0.03, bar_amplitude=2.5, snr=60), tmp_path / "r.json")
    reference = load_reference(tmp_path / "r.json")
    shown = relative(load_limits("studio").judge(result(0.04, bar_amplitude=3, hum=70)), reference)
    bar = shown["bar_amplitude"]
    assert (bar.value, bar.uncertainty, bar.status) == (0.5, pytest.approx(0.05), "reject")
    assert (shown["hum"].value, shown["snr"].value) == (None, None)
    assert relative(result(standard="ntsc", snr=50), reference)["snr"].value is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no readings"),
        ("[1]", "no readings"),
        ('{"schema": 1}', "no readings"),
        (json.dumps({"schema": 2}), "newer"),
    ],
)
def test_bad_references(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(BadInput, match=message):
        load_reference(tmp_path / "r.json")
