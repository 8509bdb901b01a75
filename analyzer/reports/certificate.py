"""The certificate of a verification."""

from itertools import groupby
from pathlib import Path

from analyzer.displays.decimation import min_max
from analyzer.reports.pdf import Cell, Curve, Document, Plot
from analyzer.standards.units import MHZ, NS
from analyzer.support.language import phrase, tr
from analyzer.verification.results import Check, ProfileChecks, Verification
from calibration import named
from calibration.procedure import SPECIFICATION
from calibration.profile import LoopProfile, Profile, Residuals
from calibration.shelf import CalibrationState, make_folder, writable

_PLOT_COLUMNS = 200  # A plot is about this many points wide.
_METHOD = phrase(
    "The output played test lines with computed distortions, noise, hum and tones, and the input "
    "read them back. A check passes if its error, the reading less the computed value, "
    "is within the VK-2's published limit; there is no guard band. A loop tries the output and an "
    "input together, so how the response is shared between them rests on the profile. The errors "
    "of the voltmeter, the load and any reference are not included."
)
_BOTH = phrase(
    "As found and as left were both measured on the date above: as found with the correction that "
    "the latest calibration replaced, as left with the one that it made."
)
_SAME = phrase("There is no usable profile, so as found and as left are one measurement.")


def usual_path(verification: Verification) -> Path:
    """Beside the profiles."""
    name = verification.serial
    folder = writable(named.folder_of(name)) if verification.pair else make_folder(name)
    return folder / f"certificate-{verification.made:%Y%m%d-%H%M%S}.pdf"


def certificate(result: Verification) -> Document:
    # A card that failed must not be mistaken for a certified one at a glance.
    title = (
        tr("Certificate of verification") if result.passed else tr("Notice of failed verification")
    )
    document = Document(title, simulated=result.simulated)
    document.banner(_verdict(result.passed), result.sentence, "ok" if result.passed else "reject")
    if result.status.state is not CalibrationState.VALID:
        document.paragraph(tr(result.status.sentence), bold=True)
    document.facts(
        [
            *_subject(result),
            (tr("Verified"), f"{result.made:%Y-%m-%d %H:%M} UTC, {result.technician}"),
            (tr("Scope"), _scope(result)),
            (tr("As found"), _failures(result.found)),
            (tr("As left"), _failures(result.left)),
        ]
    )
    _summary(document, result)
    document.paragraph(tr(_SAME if result.found is result.left else _BOTH), small=True)
    document.signatures([tr("Technician's signature"), tr("Approved by"), tr("Date")])
    _flatness(document, result)
    if result.status.card:
        _profile(document, result.status.card, result.status.revision or 1)
    if result.status.loop:
        _loop_profile(document, result.status.loop, result.status.revision or 1)
    document.heading(tr("Method"))
    document.paragraph(tr(_METHOD))
    _every_check(document, result)
    return document


def _subject(result: Verification) -> list[tuple[str, str]]:
    if result.pair:
        return [(tr("Output"), result.pair[0]), (tr("Input"), result.pair[1])]
    simulation = tr("{serial}, a simulation", serial=result.serial)
    return [(tr("Card"), simulation if result.simulated else result.serial)]


def _scope(result: Verification) -> str:
    if result.pair:
        together = tr("The output and the input together; absolute level not checked.")
        return " ".join(filter(None, (together, result.omissions)))
    full = phrase("All 22 groups on IN{number}; groups 1 to 18 and flatness on every input.")
    quick = phrase("All 22 groups and flatness on IN{number} only; absolute level not checked.")
    return tr(quick if result.quick else full, number=result.input)


def _verdict(passed: bool) -> str:
    return tr("PASS") if passed else tr("FAIL")


def _failures(figures: ProfileChecks) -> str:
    return tr(
        "{bad} of {count} checks failed, {correction}.",
        bad=figures.failures,
        count=len(figures.checks),
        correction=figures.correction,
    )


def _judged(check: Check) -> Cell:
    return Cell(_verdict(check.passed), "ok" if check.passed else "reject")


def _summary(document: Document, result: Verification) -> None:
    def cells(check: Check) -> list[str | Cell]:
        return [check.error_text, Cell(f"±{check.limit:.2f}", "dim"), _judged(check)]

    states = (tr("As found"), tr("Limit"), "", tr("As left"), tr("Limit"), "")
    document.table(
        (tr("No."), tr("Worst error of"), *states),
        (
            [number, title, *cells(found), *cells(left)]
            for number, title, found, left in result.summary()
        ),
        (1, 7, 2.4, 1.6, 1.7, 2.4, 1.6, 1.7),
        "rlrrlrrl",
    )


def _flatness(document: Document, result: Verification) -> None:
    def plots(name: str, figures: ProfileChecks) -> list[Plot]:
        gains, delays = [], []
        for number, curves in sorted(figures.curves.items()):
            mhz, label = curves.frequency_hz / MHZ, f"IN{number}"
            percent = 100 * (10 ** (curves.gain_db / 20) - 1)
            gains.append(Curve(*min_max(mhz, percent, _PLOT_COLUMNS), label))
            delays.append(Curve(*min_max(mhz, curves.group_delay_ns, _PLOT_COLUMNS), label))
        both = (
            (tr("{state}: response, %", state=name), gains, 100 * SPECIFICATION.response),
            (tr("{state}: group delay, ns", state=name), delays, SPECIFICATION.delay / NS),
        )
        return [
            # The limits are the card's own, and a pair is not held to them.
            Plot(
                title,
                tr("MHz"),
                curves,
                [] if result.pair else [(limit, "reject"), (-limit, "reject")],
            )
            for title, curves, limit in both
            if curves
        ]

    if drawn := plots(tr("As found"), result.found) + plots(tr("As left"), result.left):
        document.heading(tr("Flatness of the loop, relative to 0.2 MHz"))
        document.plots(drawn)


def _profile(document: Document, profile: Profile, revision: int) -> None:
    def residuals(left: Residuals) -> list[str]:
        return [
            f"±{100 * left.level:.3f}",
            f"±{100 * left.response:.3f}",
            f"±{left.delay / NS:.2f}",
        ]

    document.heading(tr("Profile {number}", number=revision))
    told_apart = tr("None: output and inputs were told apart with a levelled reference.")
    readings = "; ".join(f"{level:g} → {read:.2f}" for level, read in profile.voltmeter_mv)
    document.facts(
        [
            (tr("Calibrated"), f"{profile.made:%Y-%m-%d %H:%M} UTC, {profile.technician}"),
            (tr("Due"), str(profile.due)),
            (tr("Voltmeter, mV"), readings),
            (tr("Assumption"), tr(profile.assumption) if profile.assumption else told_apart),
        ]
    )
    names = [tr("Output"), *(f"IN{number}" for number in range(len(profile.inputs)))]
    rows = [
        [
            name,
            f"{100 * (side.gain - 1):+.3f}",
            f"{side.offset_mv:+.2f}",
            *residuals(side.residuals),
        ]
        for name, side in zip(names, (profile.output, *profile.inputs), strict=True)
    ]
    rows += [
        [tr("Loop to IN{number}", number=number), "", "", *residuals(left)]
        for number, left in enumerate(profile.loops)
    ]
    corrected = (tr("Gain corrected, %"), tr("Offset corrected, mV"))
    left = (tr("Residual level, %"), tr("Residual response, %"), tr("Residual delay, ns"))
    document.table(("", *corrected, *left), rows, (3, 4, 4, 4, 4.4, 4), "lrrrrr")


def _loop_profile(document: Document, profile: LoopProfile, revision: int) -> None:
    left = profile.whole.residuals
    document.heading(f"{tr('Profile {number}', number=revision)}, {profile.serial}")
    document.facts(
        [
            (tr("Calibrated"), f"{profile.made:%Y-%m-%d %H:%M} UTC, {profile.technician}"),
            (tr("Due"), str(profile.due)),
            (tr("Level"), tr(profile.level_basis)),
            (tr("Assumption"), tr(profile.assumption)),
            (tr("Corrected up to"), f"{profile.band_hz / MHZ:.1f} {tr('MHz')}"),
            (tr("Left in level"), f"±{100 * left.level:.3f} %"),
            (tr("Left in response"), f"±{100 * left.response:.3f} %"),
            (tr("Left in delay"), f"±{left.delay / NS:.2f} {tr('ns')}"),
            (tr("Left in linearity"), f"±{100 * left.linearity:.3f} %"),
        ]
    )


def _every_check(document: Document, result: Verification) -> None:
    def cells(check: Check) -> list[str | Cell]:
        value = "—" if check.value is None else f"{check.value:z.3f}"
        return [value, _judged(check)]

    def row(found: Check, left: Check) -> list[str | Cell]:
        applied = (left.title, tr(left.unit), f"{left.true:z.3f}", f"±{left.limit:.2f}")
        return [str(left.group or ""), *applied, *cells(found), *cells(left)]

    states = (tr("As found"), "", tr("As left"), "")
    document.heading(tr("Every check"))
    pairs = (
        pair for pair in zip(result.found.checks, result.left.checks, strict=True) if pair[1].trial
    )
    for (trial, number), group in groupby(pairs, lambda pair: (pair[1].trial, pair[1].input)):
        place = "" if number is None else f", IN{number}"
        document.heading(tr(trial or "") + place, minor=True)
        document.table(
            (tr("No."), tr("Reading"), tr("Unit"), tr("Applied"), tr("Limit"), *states),
            (row(*pair) for pair in group),
            (1, 6, 1.3, 2, 1.6, 2, 1.7, 2, 1.7),
            "rllrrrlrl",
        )
