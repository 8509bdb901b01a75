from dataclasses import replace

import pytest

from analyzer.measurements import QUANTITIES
from tests.measurements.accuracy.closed_form import Signal
from tests.measurements.accuracy.coverage import coverage, least_seen, pooled
from tests.measurements.accuracy.sweep import SETUPS, distortions, errors, interference

# Sampling cuts a sin² pulse's spectrum short, which costs these more than a quarter of the limit.
PULSE = ("k_factor", "pulse_bar")
RUNS = 40  # The coverage module makes enough runs to hold each reading to 93 % itself.


def named(signal):
    return f"{signal.standard}{'-gost' * signal.gost}-{signal.rate / 1e6:.3f}"


def assert_within(signals, groups, share):
    seen = set()
    for signal in signals:
        for name, error, limit in errors(signal, groups):
            assert abs(error) <= limit * (1 if name in PULSE else share), (name, signal)
            seen.add(QUANTITIES[name].group)
    assert seen == set(groups)


@pytest.mark.parametrize("setup", SETUPS, ids=named)
def test_groups_1_to_18_are_within_a_quarter_of_the_limit_when_quiet(setup):
    assert_within(distortions(setup, singly=setup is SETUPS[0]), range(1, 19), 0.25)


@pytest.mark.parametrize("rate", [13.5e6, 125e6])
def test_the_ends_of_the_range_of_rates(rate):
    assert_within(distortions(Signal(rate=rate), False, 3), range(1, 19), 0.5)


@pytest.mark.parametrize("setup", [SETUPS[1], SETUPS[3]], ids=named)
def test_groups_1_to_18_are_within_the_limit_at_60_db(setup):
    signals = (replace(s, frames=32, snr=60) for s in distortions(setup, False, 2))
    assert_within(signals, range(1, 19), 1)


def test_groups_19_to_22_are_within_the_limit():
    assert_within(interference(SETUPS[0]), range(19, 23), 1)


def test_the_sweep_reaches_both_ends_of_every_range():
    signals = [*distortions(SETUPS[0]), *interference(SETUPS[0])]
    truths = [(QUANTITIES[name], true) for s in signals for name, true in s.truth().items()]
    for group in range(1, 23):
        values = [true for quantity, true in truths if quantity.group == group]
        low, high = next(quantity.range for quantity, _ in truths if quantity.group == group)
        assert min(values) <= low + 1e-9 and max(values) >= high - 1e-9, group


def test_intervals_hold_the_true_value_and_are_not_padded():
    shares = coverage(RUNS, field_runs=RUNS)
    assert pooled(shares) >= 0.95
    for name, (covered, median) in shares.items():
        assert covered >= least_seen(RUNS), name
        # A count is exact, and jitter's interval is known to be wide.
        assert median > 0.1 or name.endswith("_pulses") or name == "jitter", name
