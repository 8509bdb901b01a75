"""`vk2 measure`."""

import json
import sys
from typing import TYPE_CHECKING

import typer

from analyzer.cli.options import Csv, Frames, Json, LimitSet, one_format, with_source
from analyzer.cli.output import frames_with_progress, warn

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings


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
    from analyzer.acquisition.measurement import measure_frames
    from analyzer.acquisition.sources import Source
    from analyzer.cli import tables
    from analyzer.limits.sets import load_limits

    one_format(as_json, as_csv)
    chosen = load_limits(limits) if limits else None
    with Source(settings) as source:
        taken = frames_with_progress(source, frames)
        measurement = measure_frames(taken, source.setup()).judged(chosen)
    if as_json:
        print(json.dumps(measurement.to_json(), indent=1, allow_nan=False))
    else:
        if as_csv:
            tables.print_csv(measurement)
        else:
            tables.print_readings(measurement, chosen)
            if measurement.colour_bars:
                tables.print_bars(measurement.colour_bars)
        tables.print_findings(measurement.diagnosis, sys.stderr if as_csv else sys.stdout)
        warn(*measurement.warnings)
    if measurement.verdict == "reject":
        raise typer.Exit(1)
