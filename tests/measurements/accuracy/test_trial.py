"""A quick share of the off-standard trial, and the kinds of signal that are hardest to read."""

import numpy as np
import pytest

from tests.measurements.accuracy.coverage import least_seen
from tests.measurements.accuracy.off_standard.chosen import measurement_of
from tests.measurements.accuracy.off_standard.trial import (
    LEAST_GIVEN,
    Outcome,
    Score,
    load,
    run,
    save,
)

HARD_SEEDS = {
    "a wandering PAL burst, half the line rate from a standard's": 2002,
    "noise that mimics a generator which resets its subcarrier": 2003,
    "3.58 MHz colour on 625 lines with no burst": 2015,
    "no porches, and a first frame with no blank line": 2053,
    "a flag just after its pedestal's edge": 2122,
    "a flag a microsecond after its pedestal's edge": 2404,
    "text with one flat stretch along an edge": 2165,
    "a tone on the picture's white": 2219,
    "a tone beside a packet, in two frames": 2265,
    "a short front porch at a low rate": 2342,
    "noise of a quarter of a code": 2430,
    "a field square wave with no dither": 380,
    "a pulse just after a bar with a bad baseline": 2547,
    "an echo of the pulse in the bar's ringing": 2585,
    "a wandering burst that does not swing": 2611,
    "no back porch at a low rate": 2556,
    "a burst that the digitizer's filter pulls a line rate off": 2625,
    "a flag whose edges look like a packet": 2657,
    "a white bar that is nearer to sync's width than sync is": 2756,
    "an echo on the only baseline beside the pulse": 2769,
    "the picture's ringing in a clamp on the tip": 2716,
    "differential phase with the subcarrier's alias in doubt": 2917,
    "noisy text": 2431,
    "a burst on the slope of the digitizer's filter": 2469,
}


def assert_nothing_wrong(outcome):
    assert not outcome.refusal and not outcome.false_faults, outcome
    wrong = [name for name, word in outcome.verdicts.items() if word in ("wrong", "invented")]
    assert not wrong, (outcome.seed, [(name, outcome.details[name]) for name in wrong])


def test_a_share_of_the_trial():
    score = Score(map(run, range(2000, 2040)))
    for outcome in score.outcomes:
        assert_nothing_wrong(outcome)
    assert score.given() >= LEAST_GIVEN and score.covered() >= 0.95
    for name in score.seeds:
        if values := score.count("covered outside", [name]):
            assert score.covered([name]) >= least_seen(values), name


@pytest.mark.parametrize("seed", HARD_SEEDS.values(), ids=HARD_SEEDS)
def test_hard_signals_give_no_wrong_value(seed):
    outcome = run(seed)
    assert_nothing_wrong(outcome)
    assert Score([outcome]).given() >= 0.9


def test_saved_runs_add_up_with_each_seed_once(tmp_path):
    files = [tmp_path / "first", tmp_path / "second"]
    for seed, word, file in (
        (1, "covered", 0),
        (2, "wrong", 0),
        (2, "wrong", 1),
        (3, "withheld", 1),
    ):
        save(Outcome(seed, {"hum": word}, ["hum"]), files[file])
    score = Score(load(files))
    assert score.covered() == 0.5 and score.given() == pytest.approx(2 / 3)
    assert "1 values are wrong" in score.shortfalls()


def test_noise_within_one_code_is_bounded_and_not_measured():
    result = measurement_of(bits=8, snr=66)
    for name in ("snr", "snr_weighted", "snr_picture"):
        assert result[name].status == "unavailable", name


def test_a_first_scrap_of_a_frame_does_not_change_the_standard():
    assert not any("changed" in warning for warning in run(2374).details["warnings"])


@pytest.mark.parametrize(("row", "warns"), [(15, False), (150, True)])
def test_a_short_line_is_a_consoles_own_only_in_field_blanking(row, warns):
    def shortened(codes, rate):
        firsts = np.rint((row + 624 * np.arange(2) + 0.5) * 64e-6 * rate).astype(int)
        return np.delete(codes, (firsts[:, None] + np.arange(3)).ravel())

    result = measurement_of(shortened, lines=624, start=0, picture="black")
    assert any("Sync jumps" in warning for warning in result.warnings) == warns


def test_noise_is_read_on_a_border_that_fills_field_blanking():
    def bordered(codes, rate):
        lines = codes[: len(codes) // 1024 * 1024].reshape(-1, 1024)  # 64 µs at 16 MHz
        in_sync = np.median(lines, axis=0) < 0
        zero = np.flatnonzero(in_sync & ~np.roll(in_sync, 1))[0]
        lines = np.roll(lines, -zero)
        has_line_sync = (lines[:, 100:1000] > 0).all(axis=1)
        lines[has_line_sync, 120:1000] += np.ptp(codes)
        return lines.ravel()

    result = measurement_of(bordered, system="mono", picture="black", lines=624, bits=12, snr=50)
    assert result["snr"].value == pytest.approx(50, abs=0.5)
