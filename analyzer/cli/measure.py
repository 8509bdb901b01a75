"""`vk2 measure`."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.options import (
    Csv,
    Frames,
    Json,
    LimitSet,
    Strict,
    exit_by_verdict,
    one_format,
    with_source,
)
from analyzer.cli.output import frames_with_progress, warn
from analyzer.support.language import language

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings


@with_source()
def command(
    settings: "SourceSettings",
    frames: Frames = None,
    limits: LimitSet = None,
    strict: Strict = False,
    every_row: Annotated[
        bool, typer.Option("--all", help="Print every reading, with or without a value.")
    ] = False,
    ire: Annotated[bool, typer.Option("--ire", help="Show levels in IRE, not mV.")] = False,
    symbols: Annotated[
        bool, typer.Option("--symbols", help="Show the VK-2's Russian symbols.")
    ] = False,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Say what a signal is, judge it, and print its readings."""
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
    elif as_csv:
        tables.print_csv(measurement)
        tables.print_findings(measurement.diagnosis, sys.stderr)
        warn(*measurement.warnings)
    else:
        tables.print_answer(measurement)
        warn(*measurement.warnings)
        show = tables.print_every_reading if every_row else tables.print_outline
        show(measurement, chosen, ire, symbols or language() == "ru")
        if measurement.colour_patches:
            tables.print_patches(measurement.colour_patches, every_row)
        elif measurement.colour_bars:
            tables.print_bars(measurement.colour_bars)
    exit_by_verdict(measurement.verdict, strict)
