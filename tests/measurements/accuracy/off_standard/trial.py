"""The off-standard trial: signals drawn by seed, measured, and judged against their formulas.

python -m tests.measurements.accuracy.off_standard.trial 0 2000     seeds 0 to 1999
python -m tests.measurements.accuracy.off_standard.trial 17         one seed, in full

With --save FILE, each signal's judgement is appended to FILE. A long trial can so be split between
processes, and --add-up FILE... then scores them together.
"""

import argparse
import json
import traceback
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from analyzer.acquisition.measurement import Setup, measure_frames
from analyzer.measurements import QUANTITIES, Reading
from analyzer.measurements.colour_bars.table import BAR_TITLES
from analyzer.receiver import receive
from drivers.errors import NoVideo
from tests.measurements.accuracy.off_standard.picture_truth import LIMITS, picture_truths
from tests.measurements.accuracy.off_standard.scene import draw
from tests.measurements.accuracy.off_standard.synthesis import digitize
from tests.measurements.accuracy.off_standard.truth import BAR_COLUMNS, Truths, faults, judged_bar
from tests.receiver.memory import Memory

LEAST_COVERED, LEAST_GIVEN = 0.93, 0.95
# The error limits, as a fixed part and a share of the reading, where the VK-2 publishes none.
_LIMITS = {
    name: limit
    for names, limit in {
        "sync_width front_porch back_porch line_blanking breezeway": (0.01, 0),
        "burst_start burst_length broad_pulse_width equalising_pulse_width": (0.01, 0),
        "sync_rise_time bar_rise_time pulse_width": (2, 0),
        "jitter jitter_pp": (2, 0.05),
        "line_period field_rate": (0.001, 0),
        "subcarrier_frequency sch_phase": (1, 0),
        **LIMITS,
        "burst_swing bars_phase": (0.3, 0),
        "bars_luma bars_amplitude bars_dr_frequency bars_db_deviation": (2, 0),
        "diff_gain_pp diff_phase_pp": (0.3, 0.03),
        "line_time_distortion": (0.1, 0.03),
        "field_tilt": (0.2, 0.03),
        "sync_to_bar multiburst_flag chroma_phase_nonlinearity": (0.1, 0),
        "lines_per_frame broad_pulses equalising_pulses": (0, 0),
    }.items()
    for name in names.split()
}
NAMES = (*QUANTITIES, *(f"bars_{column}" for column in BAR_COLUMNS))
_UNSIGNED = ("line_time_distortion", "chroma_phase_nonlinearity")
# Best first. A value is "outside" its interval, or "wrong" by more than three of them.
VERDICTS = ("covered", "outside", "wrong", "invented", "withheld")


@dataclass
class Outcome:
    seed: int
    verdicts: dict = field(default_factory=dict)  # by reading
    allowed: list = field(default_factory=list)
    details: dict = field(default_factory=dict)
    false_faults: list = field(default_factory=list)
    refusal: str | None = None
    crashed: bool = False


def measured(scene, record):
    scale = {"mv_per_code": record.mv_per_code, "zero_code": record.zero_code}
    source = Memory(record.codes, scene.digitizer.rate * 1e6, **scale)
    return measure_frames(receive(source), Setup(norm="itu"))


def error_limit(name, true):
    if name in _LIMITS:
        fixed, share = _LIMITS[name]
        return fixed + share * abs(true)
    return QUANTITIES[name].error_limit(true)


def verdict(name, reading, truth):
    """On a reading that has a value."""
    value = abs(reading.value) if name in _UNSIGNED else reading.value
    true = np.clip(value, truth.low, truth.high)
    error, interval = abs(value - true), reading.uncertainty or 0
    if error <= interval + 1e-9:
        return "covered"
    return "wrong" if error > max(3 * interval, error_limit(name, true) / 10) else "outside"


def _bar_readings(scene, result):
    if not result.colour_bars:
        return {"bars_luma": Reading(None, "mV", note=result.colour_bars_note)}
    bar = result.colour_bars.bars[list(BAR_TITLES)[judged_bar(scene)]]
    return {f"bars_{column}": bar[column] for column in BAR_COLUMNS if column in bar}


def run(seed):
    scene, outcome = draw(seed), Outcome(seed)
    record = digitize(scene)
    readings, standard = {}, "pal" if scene.raster.is_625 else "ntsc"
    try:
        result = measured(scene, record)
    except NoVideo as refusal:
        outcome.refusal = str(refusal)
    except Exception:  # One crash must not end a long trial.
        outcome.refusal, outcome.crashed = traceback.format_exc(), True
    else:
        readings, standard = result.readings | _bar_readings(scene, result), result.standard
        false = [each for each in result.diagnosis if each.kind not in faults(scene)]
        outcome.false_faults = [each.kind for each in false]
        outcome.details = {"standard": standard, "warnings": result.warnings}
        outcome.details |= {each.kind: f"FALSE FAULT {each.evidence}" for each in false}
    given = {name for name, reading in readings.items() if reading.value is not None}
    truths = Truths(scene, record.mv_per_code, standard, "bar_amplitude" in given)
    picture_truths(truths)
    outcome.allowed = [n for n, truth in truths.known.items() if truth.allowed and n in NAMES]
    outcome.verdicts = (
        dict.fromkeys(set(outcome.allowed) - given, "withheld")
        | dict.fromkeys(given & truths.absent, "invented")
        | {n: verdict(n, readings[n], truths.known[n]) for n in given & truths.known.keys()}
    )
    for name, reading in readings.items():
        if (word := outcome.verdicts.get(name, "covered")) != "covered":
            true = (
                "{:.9g} to {:.9g}".format(*truths.known[name]) if name in truths.known else "none"
            )
            said = f"{reading.text} {reading.uncertainty_text}"
            outcome.details[name] = f"{word.upper()} {said}; true {true}. {reading.note or ''}"
    return outcome


def save(outcome, path):
    with path.open("a", encoding="utf-8") as file:
        print(json.dumps(asdict(outcome)), file=file)


def load(paths):
    """A seed that was run twice counts once, with its last judgement."""
    lines = (line for path in paths for line in path.read_text("utf-8").splitlines())
    by_seed = {each["seed"]: Outcome(**each) for each in map(json.loads, lines)}
    return [by_seed[seed] for seed in sorted(by_seed)]


class Score:
    def __init__(self, outcomes):
        self.outcomes = list(outcomes)
        self.seeds = defaultdict(lambda: {word: [] for word in VERDICTS})
        self.false_faults = defaultdict(list)
        for outcome in self.outcomes:
            for name, word in outcome.verdicts.items():
                self.seeds[name][word].append(outcome.seed)
            for kind in outcome.false_faults:
                self.false_faults[kind].append(outcome.seed)

    def count(self, words, names=None):
        return sum(len(self.seeds[n][word]) for n in names or self.seeds for word in words.split())

    def covered(self, names=None):
        judged = self.count("covered outside wrong", names)
        return self.count("covered", names) / judged if judged else 1.0

    def given(self, names=None):
        allowed = sum(not names or n in names for o in self.outcomes for n in o.allowed)
        return 1 - self.count("withheld", names) / max(allowed, 1)

    def shortfalls(self):
        """The trial's demands that are not met."""
        seldom = [name for name in self.seeds if self.covered([name]) < LEAST_COVERED]
        failed = {
            "values are wrong": self.count("wrong"),
            "values are of what is not there": self.count("invented"),
            "readings' intervals cover too seldom": len(seldom),
            "faults are false": sum(map(len, self.false_faults.values())),
            "signals end in a traceback": sum(outcome.crashed for outcome in self.outcomes),
        }
        few = [f"only {self.given():.1%} are given"] if self.given() < LEAST_GIVEN else []
        return [f"{count} {what}" for what, count in failed.items() if count] + few

    def table(self):
        yield f"{'Reading':25} Values Covered  Given  Failing seeds"
        for name in (name for name in NAMES if name in self.seeds):
            lists = [(word, self.seeds[name][word]) for word in ("wrong", "invented", "withheld")]
            failing = "; ".join(f"{word} {_some(seeds)}" for word, seeds in lists if seeds)
            shares = f"{self.covered([name]):7.1%} {self.given([name]):6.1%}"
            yield f"{name:25} {self.count('covered outside wrong', [name]):6} {shares}  {failing}"
        values = self.count("covered outside wrong")
        yield f"{'All':25} {values:6} {self.covered():7.1%} {self.given():6.1%}"
        for kind, seeds in self.false_faults.items():
            yield f"False {kind}: {_some(seeds)}"
        for title, crashed in (("No video", False), ("Traceback", True)):
            if seeds := [o.seed for o in self.outcomes if o.refusal and o.crashed == crashed]:
                yield f"{title}: {_some(seeds, 20)}"
        failed = {seed for each in self.seeds.values() for seed in each["wrong"] + each["invented"]}
        yield f"{len(self.outcomes)} signals, {len(failed)} with a wrong or invented value"
        yield "Falls short: " + "; ".join(self.shortfalls()) if self.shortfalls() else "Passed."


def _some(seeds, most=5):
    return f"×{len(seeds)} " + ",".join(map(str, seeds[:most]))


def _show(seed):
    with np.printoptions(legacy="1.25"):
        for name, part in vars(draw(seed)).items():
            print(f"{name}: {part}")
    outcome = run(seed)
    print("", outcome.refusal or "", sep="")
    for name, detail in outcome.details.items():
        print(f"{name}: {detail}")


def _run_all(seeds, path, tell):
    for seed in seeds:
        outcome = run(seed)
        if path:
            save(outcome, path)
        for name, detail in outcome.details.items() if tell else ():
            if name not in ("standard", "warnings"):
                print(seed, name, detail, flush=True)
        yield outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("first", type=int, nargs="?", help="the first seed, or the only one")
    parser.add_argument("stop", type=int, nargs="?", help="the seed to stop before")
    parser.add_argument("--each", action="store_true", help="print every failure as it comes")
    parser.add_argument("--save", type=Path, metavar="FILE", help="append each judgement to it")
    parser.add_argument("--add-up", type=Path, nargs="+", metavar="FILE", help="score saved runs")
    options = parser.parse_args()
    if options.add_up:
        score = Score(load(options.add_up))
    elif options.first is None:
        parser.error("give a seed, a range of seeds, or --add-up")
    elif options.stop is None:
        return _show(options.first)
    else:
        score = Score(_run_all(range(options.first, options.stop), options.save, options.each))
    print(*score.table(), sep="\n")
    return 1 if score.shortfalls() else 0


if __name__ == "__main__":
    raise SystemExit(main())
