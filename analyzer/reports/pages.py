"""The report as a document."""

from collections import Counter
from pathlib import Path

import numpy as np

from analyzer.acquisition.measurement import LineWaveform, Measurement
from analyzer.acquisition.reference import relative
from analyzer.displays.readings import FAILED, amplitude_text, outline, verdict_reasons
from analyzer.displays.vectorscope.bar_table import patch_summary
from analyzer.limits.sets import Limit, verdict
from analyzer.measurements import QUANTITIES, Result
from analyzer.measurements.catalogue import TOPICS
from analyzer.measurements.colour_bars.patches import ColourPatches
from analyzer.measurements.colour_bars.table import BAR_TITLES, COLUMN_TITLES, ColourBars
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.log import Log
from analyzer.monitoring.statistics import Summary
from analyzer.receiver import GRID_RATE
from analyzer.reports.pdf import Cell, Curve, Document, Plot
from analyzer.reports.report import Report, limits_of, status_of
from analyzer.standards.systems import STANDARDS
from analyzer.standards.units import MHZ, US
from analyzer.support.language import language, tr, tr_stored
from analyzer.support.times import lasting, local

_MOST_ALARMS = 300  # They fill about six pages.
_MOST_TRENDS = 4  # They fit on one page.
_FEWEST_FOR_TRENDS = 10  # Fewer measurements make no histogram.
_USUAL_TRENDS = ("bar_amplitude", "sync_amplitude", "snr_weighted", "diff_gain", "sync_width")


def lay_out(report: Report) -> Document:
    logs, alarms = report.logs, report.alarms
    period = _period(min(log.started for log in logs), max(log.ended for log in logs))
    title = tr("Test sequence report") if report.of_sequence else tr("Video measurement report")
    document = Document(title, period, report.simulated)
    document.banner(verdict(report.status) or tr("Not judged"), _outcome(report), report.status)
    calibrations = [
        tr(tr_stored(log.calibration, "calibration.po"))
        if log.calibration
        else tr("This source has no calibration.")
        for log in logs
    ]
    devices = [", ".join(map(tr, log.device.split(", "))) for log in logs]
    sets = {log.limits.name: tr(log.limits.origin) for log in logs if log.limits}
    facts = [
        (tr("Operator"), report.operator or "—"),
        (tr("Place"), report.place or "—"),
        (tr("Device"), "\n".join(dict.fromkeys(devices))),
        (tr("Calibration"), "\n".join(dict.fromkeys(calibrations))),
        *((tr("Limits"), ". ".join(filter(None, each))) for each in sets.items()),
        *([(tr("Relative to"), report.reference_name)] if report.reference else []),
        (tr("Issued"), f"{local(report.created):%Y-%m-%d %H:%M}"),
    ]
    document.facts(facts)
    document.signatures([tr("Operator's signature"), tr("Accepted by")])
    if report.of_sequence:
        _steps(document, report)
    elif len(logs) > 1:
        _overview(document, report)
    _findings(document, report)
    if alarms:
        _alarms(document, report)
    for log in logs:
        _input(document, log, report.reference)
    return document


def _outcome(report: Report) -> str:
    readings = [r for log in report.logs if log.latest for r in log.latest.readings.values()]
    counts = Counter(reading.status for reading in readings)
    judged = tr(
        "Latest readings: {ok} within tolerance, {warning} out of tolerance, {reject} rejected.",
        **{status: counts[status] for status in ("ok", "warning", "reject")},
    )
    parts = [judged if any(map(verdict, counts)) else tr("No reading was judged by a limit.")]
    if doubtful := sum(reading.doubtful for reading in readings):
        parts.append(tr("Verdicts left open by the uncertainty: {count}.", count=doubtful))
    if unjudged := {name for log in report.logs if log.latest for name in log.latest.unjudged}:
        parts.append(tr("Limits that had no reading to judge: {count}.", count=len(unjudged)))
    bare = [log.name for log in report.logs if log.latest and not log.latest.test_lines]
    if bare and not report.of_sequence:
        parts.append(tr("Most readings need test lines; {names} had none.", names=", ".join(bare)))
    if report.alarms:
        parts.append(tr("Alarms: {count}.", count=len(report.alarms)))
    if report.simulated:
        parts.append(tr("The signal was simulated, so this says nothing of any equipment."))
    return " ".join(parts)


def _period(start: float, end: float) -> str:
    first, last = local(start), local(end)
    until = f"{last:%H:%M:%S}" if first.date() == last.date() else f"{last:%Y-%m-%d %H:%M:%S}"
    zone = f"{last:%z}"
    return f"{first:%Y-%m-%d %H:%M:%S} – {until} (UTC{zone[:3]}:{zone[3:]}), {lasting(end - start)}"


def _overview(document: Document, report: Report) -> None:
    document.heading(tr("Inputs"))
    headings = [tr("Input"), tr("Standard"), tr("Limits"), tr("From")]
    headings += [tr("Measurements"), tr("Alarms"), tr("Verdict")]
    rows: list[list[str | Cell]] = [
        [
            log.name,
            STANDARDS[log.latest.standard].title if log.latest else tr("No signal"),
            log.limits.name if log.limits else "—",
            f"{local(log.started):%m-%d %H:%M}",
            str(log.measurements),
            str(len(log.alarms)),
            Cell(verdict(status_of(log)), status_of(log)),
        ]
        for log in report.logs
    ]
    document.table(headings, rows, (28, 12, 14, 12, 14, 9, 15), "llllrr")


def _steps(document: Document, report: Report) -> None:
    document.heading(tr("Steps of the sequence"))
    rows: list[list[str | Cell]] = []
    for log in report.logs:
        judged = verdict_reasons(log.latest) if log.latest and log.latest.verdict else ""
        why = [log.skipped, *(alarm.title for alarm in log.alarms), judged]
        status = status_of(log)
        rows.append([log.name, Cell(verdict(status), status), " ".join(filter(None, why))])
    document.table([tr("Signal"), tr("Verdict"), tr("Note")], rows, (36, 12, 52))


def _findings(document: Document, report: Report) -> None:
    """What a reader who stops at the first page must know."""
    latest = [(log, log.latest) for log in report.logs if log.latest]
    faults = [
        (log.name, f.title, f"{f.evidence} {f.cure}")
        for log, last in latest
        for f in last.diagnosis
    ]
    if report.of_sequence:  # All its steps went through one path, so each fault is told once.
        faults = list({fault[1]: fault for fault in reversed(faults)}.values())
    if faults:
        document.heading(tr("Likely faults"))
        document.table([tr("Input"), tr("Fault"), tr("Evidence and cure")], faults, (15, 27, 58))
    rows: list[list[str | Cell]] = [
        [
            log.name,
            QUANTITIES[name].title,
            _signed(reading.text),
            f"{reading.uncertainty_text} {tr(reading.unit)}",
            _signed(limit.tolerance.text),
            _signed(limit.reject.text),
            Cell(verdict(reading.status, reading.doubtful), reading.status),
        ]
        for log, last in latest
        for name, reading in last.readings.items()
        if reading.status in ("warning", "reject") and (limit := limits_of(log).get(name))
    ]
    if rows and not report.of_sequence:
        document.heading(tr("Out of tolerance at the latest measurement"))
        headings = [tr("Input"), tr("Reading"), tr("Value"), "95 %"]
        headings += [tr("Tolerance"), tr("Reject"), tr("Verdict")]
        document.table(headings, rows, (15, 27, 11, 13, 11, 11, 12), "llr")


def _alarms(document: Document, report: Report) -> None:
    document.heading(tr("Alarms"))
    last_seen = {alarm: log.ended for log in report.logs for alarm in log.alarms}
    alarms = report.alarms
    if len(alarms) > _MOST_ALARMS:
        document.paragraph(
            tr("These are the first {count}. The CSV and JSON forms list all.", count=_MOST_ALARMS)
        )
    told: set[tuple[str, str | None]] = set()

    def row(alarm: Alarm) -> list[str | Cell]:
        length = lasting((alarm.ended or last_seen[alarm]) - alarm.started)
        notes = [alarm.detail if alarm.value is None else _signed(alarm.detail)]
        # Alarms that came together share a cause and a recording, which are told once.
        if (alarm.diagnosis, alarm.recording) not in told:
            told.add((alarm.diagnosis, alarm.recording))
            notes.append(alarm.diagnosis)
            if alarm.recording and Path(alarm.recording).is_file():
                notes.append(Path(alarm.recording).stem)
        return [
            f"{local(alarm.started):%m-%d %H:%M:%S}",
            length if alarm.ended else f"> {length}",
            alarm.input,
            alarm.title,
            Cell(verdict(alarm.severity), alarm.severity),
            "\n".join(filter(None, notes)),
        ]

    headings = [tr("Began"), tr("Lasted"), tr("Input"), tr("Alarm"), tr("Verdict")]
    headings.append(tr("Worst value, likely cause and recording"))
    document.table(headings, map(row, alarms[:_MOST_ALARMS]), (13, 12, 15, 19, 11, 36), "lr")
    if not all(alarm.ended for alarm in alarms):
        document.paragraph(tr("> marks an alarm that was still on at the end."), small=True)


def _input(document: Document, log: Log, reference: Result | None) -> None:
    document.heading(log.name, room=220 if log.latest else 0)
    if not log.latest:
        document.paragraph(log.skipped or tr("There was no signal to measure on this input."))
        return
    result, limits = log.latest, limits_of(log)
    document.paragraph(
        tr(
            "{standard}, {norm} norm. Frames averaged: {frames}, at {time}.",
            standard=STANDARDS[result.standard].title,
            norm=tr(result.norm.upper()),
            frames=result.frames,
            time=f"{local(log.latest.time):%Y-%m-%d %H:%M:%S}",
        )
    )
    if result.description:
        document.paragraph(result.description.text)
    for warning in result.warnings:
        document.paragraph(tr("Warning: {warning}", warning=tr(warning)))
    _readings(document, result, limits, reference)
    if result.colour_patches:
        _colour_patches(document, result.colour_patches)
    elif result.colour_bars:
        _colour_bars(document, result.colour_bars)
    if plots := [*map(_waveform, log.latest.waveforms), *_multiburst(log.latest, limits)]:
        document.heading(tr("Test lines"), minor=True)
        document.plots(plots, height=125)
    if log.response:
        curves, mhz = log.response.curves, log.response.curves.frequency_hz / MHZ
        document.heading(tr("Frequency response, relative to 0.2 MHz"), minor=True)
        gain = Plot(tr("Gain, dB"), tr("MHz"), [Curve(mhz, curves.gain_db)])
        delay = Plot(tr("Group delay, ns"), tr("MHz"), [Curve(mhz, curves.group_delay_ns)])
        document.plots([gain, delay], height=150)
    if log.measurements > 1:
        _statistics(document, log, limits)


def _readings(
    document: Document, result: Result, limits: dict[str, Limit], reference: Result | None
) -> None:
    document.heading(tr("Readings"), minor=True)
    differences = relative(result, reference).readings if reference else {}
    found, symbols = outline(result), language() == "ru"
    rows: list[list[str | Cell]] = []
    for topic, of_topic in found.topics.items():
        # The colour bars have a table of their own.
        shown = [r for r in of_topic if r.status in FAILED or not r.of_colour_bars]
        if shown:
            rows.append(
                ["", Cell(tr(TOPICS[topic][0]), "heading"), *[""] * (8 if differences else 7)]
            )
        for row in shown:
            first, limit = row.quantities[0], limits.get(row.quantities[0].name, Limit())
            size = amplitude_text(row.readings[0], result.standard, ire=False)
            change = "  ".join(differences[q.name].text for q in row.quantities if differences)
            rows.append(
                [
                    Cell(str(first.group or ""), "dim"),
                    f"{row.title} {row.symbol}" if symbols else row.title,
                    _signed(row.text),
                    Cell(row.uncertainty_text, "dim"),
                    tr(first.unit),
                    *([_signed(change)] if differences else ()),
                    _signed(limit.tolerance.text),
                    _signed(limit.reject.text),
                    Cell(row.verdict, row.status),
                    Cell(" ".join(filter(None, (size, row.note))), "dim"),
                ]
            )
    headings = [tr("No."), tr("Reading"), tr("Value"), "95 %", tr("Unit")]
    widths, align = [22, 120, 74, 42, 26], "rlrll"
    if differences:
        headings, widths, align = [*headings, "Δ"], [*widths, 50], align + "r"
    headings += [tr("Tolerance"), tr("Reject"), tr("Verdict"), tr("Note")]
    document.table(headings, rows, [*widths, 46, 44, 52, 70 if differences else 100], align)
    if found.clear:
        document.paragraph(tr("None found: {titles}.", titles="; ".join(found.clear)), small=True)
    document.paragraph(
        tr(
            "The 95 % interval is meant to hold the true value in 19 readings out of 20. A "
            "question mark shows a verdict that this interval leaves open. Amplitudes are "
            "departures from nominal."
        ),
        small=True,
    )
    for reason, titles in found.missing.items():
        text = tr("Not measured: {titles}. {reason}", titles="; ".join(titles), reason=reason)
        document.paragraph(text, small=True)


def _colour_bars(document: Document, table: ColourBars) -> None:
    document.heading(f"{tr('Colour bars')}, {table.kind.name}", minor=True, room=290)
    rows, notes = [], list(table.notes)
    for name, unit in table.units.items():
        readings = [bar.get(name) for bar in table.bars.values()]
        cells = (f"{_signed(r.text)}\n{r.uncertainty_text}" if r else "" for r in readings)
        rows.append([f"{tr(COLUMN_TITLES[name])}, {tr(unit)}", *cells])
        notes += [reading.note for reading in readings if reading and reading.note]
    titles = [tr(BAR_TITLES[bar]) for bar in table.bars]
    document.table(["", *titles], rows, [2, *[1] * len(titles)], "l" + "r" * len(titles))
    for note in dict.fromkeys(notes):
        document.paragraph(tr(note), small=True)


def _colour_patches(document: Document, found: ColourPatches) -> None:
    if not found.is_palette:
        document.paragraph(patch_summary(found), small=True)
        return
    document.heading(tr("Colour patches"), minor=True)
    titles = [tr("Lines"), f"{tr('Time')}, {tr('µs')}"]
    titles += [f"{tr(COLUMN_TITLES[name])}, {tr(unit)}" for name, unit in found.units.items()]
    rows = [
        [
            patch.lines_text,
            patch.time_text,
            *(f"{_signed(r.text)} {r.uncertainty_text}" for r in patch.readings.values()),
        ]
        for patch in found.patches
    ]
    document.table(titles, rows, [1] * len(titles), "ll" + "r" * len(found.units))
    for remark in found.remarks:
        document.paragraph(tr(remark), small=True)


def _statistics(document: Document, log: Log, limits: dict[str, Limit]) -> None:
    summaries = log.statistics.summaries()
    document.heading(tr("Statistics"), minor=True)
    rows = []
    for name, summary in summaries.items():
        cells: list[str | Cell] = [*map(_signed, summary.texts())]
        for column, value in ((3, summary.minimum), (4, summary.maximum)):
            if (status := limits.get(name, Limit()).status(value)) != "ok":
                cells[column] = Cell(str(cells[column]), status)
        rows.append([QUANTITIES[name].title, tr(QUANTITIES[name].unit), *cells])
    headings = [tr("Reading"), tr("Unit"), tr("Count"), tr("Mean"), "σ"]
    headings += [tr("Minimum"), tr("Maximum"), "Δe"]
    document.table(headings, rows, (26, 6, 8, 13, 11, 13, 13, 11), "llrrrrrr")
    document.paragraph(
        tr(
            "σ is the standard deviation. Δe, the entropy deviation, is the half-width of a "
            "uniform law of equal entropy; it needs ten values. A shaded extreme is past a limit."
        ),
        small=True,
    )
    alarmed = Counter(alarm.cause for alarm in log.alarms if alarm.severity == "reject")
    wanted = [*dict(alarmed.most_common()), *(a.cause for a in log.alarms), *_USUAL_TRENDS]
    names = [name for name in dict.fromkeys(wanted) if name in summaries][:_MOST_TRENDS]
    if names and log.measurements >= _FEWEST_FOR_TRENDS:
        document.heading(tr("Trends and histograms"), minor=True)
        pairs = [_over_time(name, summaries[name], limits.get(name, Limit())) for name in names]
        document.plots([plot for pair in pairs for plot in pair], height=125)


def _over_time(name: str, summary: Summary, limit: Limit) -> tuple[Plot, Plot]:
    quantity = QUANTITIES[name]
    title = f"{quantity.title}, {tr(quantity.unit)}"
    time, mean, least, most = summary.trend.T
    edges, shares = summary.histogram()
    heights = np.pad(np.repeat(shares, 2), 1)
    steps = Curve(np.repeat(edges, 2), heights, "", (0 * heights, heights))
    return (
        Plot(title, tr("Time"), [Curve(time, mean, "", (least, most))], limit.lines(), clock=True),
        Plot(tr("Share of values, %"), title, [steps]),
    )


def _waveform(waveform: LineWaveform) -> Plot:
    time = (waveform.start + np.arange(len(waveform.mv)) / GRID_RATE) / US
    title = tr("Line {number}, mV", number=waveform.line)
    return Plot(title, tr("µs from 0H"), [Curve(time, waveform.mv)])


def _multiburst(result: Measurement, limits: dict[str, Limit]) -> list[Plot]:
    packets = {
        name: (reading.frequency_hz / MHZ, reading.value)
        for name, reading in result.readings.items()
        if QUANTITIES[name].group == 12 and reading.frequency_hz and reading.value is not None
    }
    if len(packets) < 2:
        return []
    common = {limits.get(name, Limit()) for name in packets}
    lines = common.pop().lines() if len(common) == 1 else []
    mhz, gain = zip(*packets.values(), strict=True)
    return [Plot(tr("Multiburst response, %"), tr("MHz"), [Curve(mhz, gain)], lines)]


def _signed(figures: str) -> str:
    return figures.replace("-", "−")
