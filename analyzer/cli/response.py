"""`vk2 response`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.options import Csv, Frames, Json, one_format, with_source
from analyzer.cli.output import frames_with_progress, heading, plain_console, warn

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings
    from analyzer.displays.response import ResponseVerdict
    from analyzer.measurements.response.meter import Response

_TABLE_MHZ = (0.2, 0.5, 1, 1.5, 2, 2.5, 3, 3.58, 4, 4.43, 4.8, 5, 5.5, 5.8, 6, 6.5, 7, 7.5, 8)


@with_source()
def command(
    settings: "SourceSettings",
    frames: Frames = None,
    mask: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE", help="Judge against a tolerance mask; exit 1 outside it."
        ),
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Subtract a stored curve.")
    ] = None,
    save_reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store the measured curves.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Print frequency response and group delay, relative to 200 kHz.

    A device that has an output plays `wideband`. A file may also hold `sinx`, a sweep, a
    multipulse, a multiburst or test lines.
    """
    from analyzer.acquisition.response import played_response
    from analyzer.acquisition.sources import Source
    from analyzer.displays import response as shown
    from analyzer.displays.templates.masks import load_mask

    one_format(as_json, as_csv)
    tolerance = load_mask(mask, response=True) if mask else None
    stored = shown.load_reference(reference) if reference else None
    with Source(settings) as source:
        measured = played_response(source, frames_with_progress(source, frames))
    response = shown.subtract_reference(measured, stored) if stored else measured
    judged = shown.judge(response, tolerance) if tolerance else None
    if as_json:
        fields = response.to_json() | {"reference": str(reference) if reference else None}
        fields["mask"] = judged and {"title": judged.mask.title, "verdict": judged.fit.verdict}
        print(json.dumps(fields, allow_nan=False))
    elif as_csv:
        _print_csv(response)
    else:
        _print_table(response, reference)
    if judged and not as_json:
        print(_sentence(judged), file=sys.stderr if as_csv else sys.stdout)
    if not as_json:
        warn(*response.warnings)
    if save_reference:
        shown.save_reference(save_reference, measured.curves)
    if judged and judged.fit.verdict == "fail":
        raise typer.Exit(1)


def _print_csv(response: "Response") -> None:
    columns = {
        key: value for key, value in response.to_json().items() if key in vars(response.curves)
    }
    print(",".join(columns))
    for row in zip(*columns.values(), strict=True):
        print(",".join("" if value is None else str(value) for value in row))


def _print_table(response: "Response", reference: Path | None) -> None:
    import numpy as np
    from rich.table import Column, Table

    from analyzer.displays.response import readings_at, span_text
    from analyzer.measurements.response.meter import METHODS, SPOT_METHODS

    curves = response.curves
    console = plain_console()
    title = heading(
        response.standard, METHODS[response.method], response.frames, response.simulated
    )
    console.print(title, style="bold")
    console.print("Relative to 0.2 MHz" + (f" and to {reference}." if reference else "."))
    titles = ("MHz", "Gain, dB", "95 %", "Group delay, ns", "95 %")
    table = Table(*(Column(title, justify="right") for title in titles), box=None)
    top = curves.frequency_hz[-1] / 1e6
    rows = np.union1d([mhz for mhz in _TABLE_MHZ if mhz < top - 0.005], top)
    for mhz in curves.frequency_hz / 1e6 if response.method in SPOT_METHODS else rows:
        gain, delay = readings_at(curves, mhz * 1e6)
        table.add_row(
            f"{mhz:.2f}", gain.text, gain.uncertainty_text, delay.text, delay.uncertainty_text
        )
    console.print(table)
    console.print(f"Gain: {span_text(curves.gain_db, 'dB')}.", end=" ")
    console.print(f"Group delay: {span_text(curves.group_delay_ns, 'ns')}.")


def _sentence(judged: "ResponseVerdict") -> str:
    return f"{judged.mask.title}: {judged.fit.verdict.upper()}. {judged.note}".strip()
