"""`vk2 measure`."""

import json
import sys
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

import typer

from analyzer.cli.options import Csv, Frames, Json, LimitSet, with_source
from analyzer.cli.progress import frames_with_progress
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings
    from analyzer.measurements import Excerpt
    from analyzer.receiver import Frame

_BAR_FRAMES = 4  # the colour-bar table is from the first few


@with_source()
def command(
    settings: "SourceSettings",
    frames: Frames = None,
    limits: LimitSet = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Print all readings of a source."""
    run(settings, frames, as_json, as_csv, limits)


def run(
    settings: "SourceSettings",
    frames: int | None = None,
    as_json: bool = False,
    as_csv: bool = False,
    limits: str | None = None,
) -> None:
    from analyzer.acquisition.sources import Source
    from analyzer.cli import tables
    from analyzer.diagnosis.findings import EXCERPTS, diagnose
    from analyzer.limits.sets import load_limits
    from analyzer.measurements import excerpt, measure_excerpts
    from analyzer.measurements.colour_bars.table import colour_bars
    from analyzer.measurements.estimate import Unavailable

    if as_json and as_csv:
        raise BadInput("Choose one of --json and --csv.")
    chosen = load_limits(limits) if limits else None
    newest: deque[Excerpt] = deque(maxlen=EXCERPTS)
    first: list[Frame] = []

    def excerpts(source: Source) -> "Iterator[Excerpt]":
        for frame in frames_with_progress(source, frames):
            newest.append(excerpt(frame, source.settings.pins))
            if len(first) < _BAR_FRAMES:
                first.append(frame)
            yield newest[-1]

    with Source(settings) as source:
        result = measure_excerpts(excerpts(source), settings.norm)
    findings = diagnose(result, excerpts=newest)
    result = chosen.judge(result) if chosen else result
    bars, no_bars = None, None
    try:
        bars = colour_bars(frame for frame in first if frame.standard.name == result.standard)
    except Unavailable as why:
        no_bars = str(why)
    if as_json:
        fields = result.to_json() | {"diagnosis": [finding.to_json() for finding in findings]}
        fields |= {"colour_bars": bars.to_json() if bars else None, "colour_bars_note": no_bars}
        print(json.dumps(fields, indent=1, allow_nan=False))
    else:
        if as_csv:
            tables.print_csv(result)
        else:
            tables.print_readings(result, chosen)
            if bars:
                tables.print_bars(bars)
        tables.print_findings(findings, as_csv)
        for warning in result.warnings:
            print("Warning:", warning, file=sys.stderr)
    if any(reading.status == "reject" for reading in result.readings.values()):
        raise typer.Exit(1)
