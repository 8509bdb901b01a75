"""The readings as people want them: by topic, with steps folded, and what is missing in brief."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

from analyzer.acquisition.measurement import Measurement
from analyzer.limits.sets import verdict, worst
from analyzer.measurements import QUANTITIES, Quantity, Reading, Result
from analyzer.measurements.catalogue import TOPICS
from analyzer.measurements.colour_bars.hues import COLOURS
from analyzer.standards.systems import STANDARDS
from analyzer.standards.units import MHZ
from analyzer.support.language import tr

FAILED = ("warning", "reject")
_TONES = 22  # This group's readings are of unrelated things, so they are not folded.
_STEPS_OF = {5: "luma_nonlinearity", 7: "diff_gain", 9: "diff_phase"}  # by the steps' group
_MOST_NAMED = 6  # readings in the sentence of a verdict


@dataclass(frozen=True)
class ReadingRow:
    """One reading, or the steps or packets of one."""

    quantities: tuple[Quantity, ...]
    readings: tuple[Reading, ...]

    @property
    def title(self) -> str:
        if not self.folded:
            return self.quantities[0].title
        numbers = [quantity.number or 0 for quantity in self.quantities]
        unbroken = numbers[-1] - numbers[0] == len(numbers) - 1
        named = f"{numbers[0]}–{numbers[-1]}" if unbroken else ", ".join(map(str, numbers))
        return tr(self.quantities[0].label, number=named)

    @property
    def symbol(self) -> str:
        first = self.quantities[0]
        return first.symbol.removesuffix(str(first.number)) if self.folded else first.symbol

    @property
    def folded(self) -> bool:
        return len(self.readings) > 1

    @property
    def of_colour_bars(self) -> bool:
        return bool(self.quantities[0].bar)

    @property
    def text(self) -> str:
        return "  ".join(reading.text for reading in self.readings)

    @property
    def uncertainty_text(self) -> str:
        return max(self.readings, key=lambda reading: reading.uncertainty or 0).uncertainty_text

    @property
    def status(self) -> str:
        return worst(reading.status for reading in self.readings)

    @property
    def deciding(self) -> Quantity:
        """The first of those that gave the row its status. Each may have a limit of its own."""
        pairs = zip(self.quantities, self.readings, strict=True)
        return next((q for q, r in pairs if r.status == self.status), self.quantities[0])

    @property
    def verdict(self) -> str:
        deciding = [reading for reading in self.readings if reading.status == self.status]
        doubts = [reading.doubtful for reading in deciding]
        # One sure failure settles it, but a pass needs every step to be sure.
        return verdict(self.status, all(doubts) if self.status in FAILED else any(doubts))

    @property
    def note(self) -> str:
        notes = dict.fromkeys(r.note for r in self.readings if r.note and r.value is not None)
        hz = [reading.frequency_hz for reading in self.readings if reading.frequency_hz]
        if self.folded and hz:
            at = tr("At {list} MHz.", list=", ".join(f"{each / MHZ:.2g}" for each in hz))
            return " ".join((at, *notes))
        if hz and not notes:
            low = hz[0] < 0.01 * MHZ
            return tr("{hz:.1f} Hz", hz=hz[0]) if low else tr("{mhz:.3f} MHz", mhz=hz[0] / MHZ)
        return " ".join(map(str, notes))


@dataclass
class Outline:
    topics: dict[str, list[ReadingRow]] = field(default_factory=dict)  # by the keys of TOPICS
    clear: list[str] = field(default_factory=list)  # interference that was looked for in vain
    missing: dict[str, list[str]] = field(default_factory=dict)  # each reason, and what it costs


def outline(result: Result) -> Outline:
    """Readings of another colour system are left out altogether."""
    found = Outline({topic: [] for topic in TOPICS})
    names = [
        n for n in QUANTITIES if n in result.readings and QUANTITIES[n].applies_to(result.standard)
    ]
    for row in _folded(result, names):
        if any(reading.value is not None for reading in row.readings):
            found.topics[row.quantities[0].heading].append(row)
    found.topics = {topic: rows for topic, rows in found.topics.items() if rows}
    reasons: dict[str, list[str]] = {}
    for name in names:
        if result[name].status == "unavailable":
            reasons.setdefault(result[name].note or "", []).append(name)
    found.missing = {why: _lost_titles(result, lost) for why, lost in reasons.items()}
    found.clear = [QUANTITIES[name].title for name in names if result[name].status == "clear"]
    return found


def titles(result: Result, names: Iterable[str]) -> list[str]:
    return [row.title for row in _folded(result, names)]


def _lost_titles(result: Result, names: list[str]) -> list[str]:
    """Where every colour bar has lost a reading, one title stands for them all."""
    if not {QUANTITIES[name].bar for name in names} >= set(COLOURS):
        return titles(result, names)
    others = [name for name in names if not QUANTITIES[name].bar]
    return [*titles(result, others), tr("Colour-bar errors")]


def _folded(result: Result, names: Iterable[str]) -> list[ReadingRow]:
    def family(quantity: Quantity) -> str:
        return quantity.label if quantity.number and quantity.group != _TONES else quantity.name

    families = (tuple(each) for _, each in groupby((QUANTITIES[n] for n in names), family))
    return [ReadingRow(each, tuple(result[q.name] for q in each)) for each in families]


def fold_of(name: str) -> str:
    """What a reading unfolds from in a tree: another's name, a title of its own, or nothing."""
    quantity = QUANTITIES[name]
    if name.startswith("bars_"):
        return tr("Colour bars")
    if quantity.group in _STEPS_OF:
        return _STEPS_OF[quantity.group]
    if quantity.number and quantity.group != _TONES:
        last = max(q.number or 0 for q in QUANTITIES.values() if q.label == quantity.label)
        return tr(quantity.label, number=f"1–{last}")
    return ""


def leading_reading(result: Result, names: list[str]) -> str:
    """Among those of the worst status: the largest step or packet, or else the first."""
    valued = [name for name in names if result[name].value is not None] or names
    status = worst(result[name].status for name in valued)
    at_worst = [name for name in valued if result[name].status == status] or valued
    if not QUANTITIES[names[0]].number:
        return at_worst[0]
    return max(at_worst, key=lambda name: abs(result[name].value or 0))


def verdict_reasons(measurement: Measurement) -> str:
    """Which readings decided the verdict, in a sentence or two."""

    def named(status: str) -> str:
        failed = (
            n for n, r in measurement.readings.items() if r.status == status and n in QUANTITIES
        )
        found = titles(measurement, failed)
        return "; ".join([*found[:_MOST_NAMED], "…"] if len(found) > _MOST_NAMED else found)

    sentences = []
    if rejected := named("reject"):
        sentences.append(tr("Rejected: {titles}.", titles=rejected))
    if warned := named("warning"):
        sentences.append(tr("Out of tolerance: {titles}.", titles=warned))
    unjudged = titles(measurement, measurement.unjudged)
    if len(unjudged) > _MOST_NAMED // 2:
        count = len(measurement.unjudged)
        sentences.append(tr("Limits that had no reading to judge: {count}.", count=count))
    elif unjudged:
        sentences.append(tr("No reading to judge: {titles}.", titles="; ".join(unjudged)))
    return " ".join(sentences) or tr("Every limit is met.")


def deciding_titles(measurement: Measurement) -> str:
    """The same without the verdict's own word, to stand beside it."""
    if measurement.verdict not in FAILED:
        return verdict_reasons(measurement)
    readings = measurement.readings.items()
    failed = (n for n, r in readings if r.status == measurement.verdict and n in QUANTITIES)
    return "; ".join(titles(measurement, failed))


def level_text(mv: float, standard: str, ire: bool) -> str:
    """A level in mV, or in IRE, where nominal white is 100."""
    if ire:
        return tr("{level:z.1f} IRE", level=100 * mv / STANDARDS[standard].raster.white_mv)
    return tr("{level:z.1f} mV", level=mv)


def amplitude_text(reading: Reading, standard: str, ire: bool) -> str:
    """The size that goes beside an error in %; or a level again, in IRE."""
    mv = reading.value if ire and reading.unit == "mV" else getattr(reading, "mv", None)
    return "" if mv is None else level_text(mv, standard, ire)
