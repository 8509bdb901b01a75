"""`vk2 generate`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from analyzer.cli.options import hertz
from analyzer.cli.output import progress_bar
from analyzer.standards.systems import STANDARDS, norms
from analyzer.standards.units import CARD_RATE
from analyzer.support.language import tr
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.generator import SignalSettings


_composite = partial(Option, rich_help_panel="Composite", show_default=False)
_component = partial(Option, rich_help_panel="Component", show_default=False)
_HEIGHTS = {625: 576, 525: 483}
Number = float | None
Switch = bool | None


def command(
    signal: Annotated[
        str | None, typer.Argument(help="A name from --list, a .toml signal or an image file.")
    ] = None,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            help="Composite: a .s16 file, or - for standard output. "
            "Component: .yuv, .y4m, .uyvy, .v210 or .656.",
        ),
    ] = None,
    listing: Annotated[bool, Option("--list", help="Name all the signals.")] = False,
    standard: Annotated[
        str | None, Option(help=f"One of {', '.join(STANDARDS)}; else pal.")
    ] = None,
    frames: Annotated[int | None, Option(help="Frames to write; else one seamless loop.")] = None,
    rate: Annotated[
        Number, _composite(metavar="HZ", parser=hertz, help="As 13.5M; else 27M.")
    ] = None,
    norm: Annotated[str | None, _composite(help="Of the test lines: itu, or gost.")] = None,
    test_lines: Annotated[Switch, _composite(help="Test lines in field blanking.")] = None,
    line: Annotated[
        list[str] | None,
        _composite(help="Put a test line on a line, as 20=line-17, or clear it: 17=off."),
    ] = None,
    apl: Annotated[
        Number, _composite(help="Average picture level of a full-field line, %.")
    ] = None,
    period: Annotated[Number, _composite(help="Seconds in the loop, as of bounce.")] = None,
    caption: Annotated[str | None, _composite(help="Text on the test card.")] = None,
    level: Annotated[Number, _composite(help="Size of the whole signal, %.")] = None,
    sync_level: Annotated[Number, _composite(help="Size of the sync, %.")] = None,
    burst_level: Annotated[Number, _composite(help="Size of the burst, %.")] = None,
    luma_level: Annotated[Number, _composite(help="Size of the picture's luma, %.")] = None,
    chroma_level: Annotated[Number, _composite(help="Size of the picture's chroma, %.")] = None,
    setup: Annotated[Switch, _composite(help="The 7.5 IRE set-up of NTSC and PAL-M.")] = None,
    colour: Annotated[Switch, _composite(help="Chroma in the picture.")] = None,
    burst: Annotated[Switch, _composite(help="The colour burst.")] = None,
    lf_preemphasis: Annotated[Switch, _composite(help="SECAM's video pre-emphasis.")] = None,
    hf_preemphasis: Annotated[Switch, _composite(help="SECAM's subcarrier pre-emphasis.")] = None,
    identification: Annotated[Switch, _composite(help="SECAM's identification lines.")] = None,
    raster: Annotated[
        str | None, _component(help="483, 576, 720, 1080, gost-625, gost-825, gost-1250; else 576.")
    ] = None,
    bits: Annotated[int | None, _component(help="From 8 to 16; else 8, or 10 in v210.")] = None,
    chroma: Annotated[str | None, _component(help="422, 444, 420 or 411; else 422.")] = None,
    smooth: Annotated[Switch, _component(help="Round the corners of ramps.")] = None,
) -> None:
    """Write a test signal to a file. The file's extension chooses composite or component."""
    from analyzer import digital, generator
    from analyzer.digital.rasters import raster_name

    if listing:
        _list()
        return
    if signal is None or output is None:
        raise BadInput("Give a signal and a file, as in `vk2 generate bars -o bars.s16`.")
    named = None if raster is None else raster_name(raster)
    standard = _standard(standard, named)
    chosen = _given(
        norm=norm,
        test_lines=test_lines,
        apl=apl,
        caption=caption,
        level=level,
        sync_level=sync_level,
        burst_level=burst_level,
        luma_level=luma_level,
        chroma_level=chroma_level,
        setup=setup,
        chroma=colour,
        burst=burst,
        secam_lf_preemphasis=lf_preemphasis,
        secam_hf_preemphasis=hf_preemphasis,
        secam_identification=identification,
    )
    layout = _given(bits=bits, chroma=chroma and chroma.replace(":", ""), smooth=smooth)
    suffix = Path(output).suffix.lower()
    if suffix in digital.EXTENSIONS:
        if chosen or _given(rate=rate, line=line, period=period):
            raise BadInput(
                "{output} is component video; leave out the composite options, or write .s16.",
                output=output,
            )
        lines = named or _HEIGHTS[STANDARDS[standard].raster.lines]
        with progress_bar("Writing") as progress:
            count = digital.write_signal(
                signal, output, lines, frames=frames, progress=progress, **layout
            )
    elif suffix == ".s16" or output == "-" or _is_pipe(Path(output)):
        if layout or named not in (None, *_HEIGHTS.values()):
            raise BadInput(
                "Composite video has no --bits, --chroma, --smooth, GOST or HD raster; "
                "leave them out, or write a .yuv file."
            )
        settings = _settings(signal, standard, line or [], period, chosen)
        path = None if output == "-" else Path(output)
        if path is None and sys.stdout.isatty():
            raise BadInput("Samples would fill the terminal; pipe them on, or give a .s16 file.")
        rate = rate or CARD_RATE
        settings = _within_the_file(settings, rate)
        with progress_bar("Writing") as progress, _until_the_reader_leaves():
            count = generator.write_composite(settings, path, frames, rate, progress)
    else:
        raise BadInput(
            "{output} does not name a format; "
            "end it in .s16 for composite video, or in one of {choices} for component.",
            output=output,
            choices=", ".join(digital.EXTENSIONS),
        )
    if output != "-":
        print(f"Wrote {count} {'frame' if count == 1 else 'frames'} to {output}.", file=sys.stderr)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _is_pipe(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


def _standard(name: str | None, raster: int | str | None) -> str:
    from analyzer.generator.canvas import standard_named

    if name is None or name.lower() == "auto":
        return "ntsc" if raster == _HEIGHTS[525] else "pal"
    standard = standard_named(name)
    if raster not in (None, _HEIGHTS[standard.raster.lines]):
        raise BadInput(
            "{standard} has no raster of {raster} lines; give only one of them.",
            standard=standard.title,
            raster=raster,
        )
    return standard.name


def _settings(
    signal: str, standard: str, lines: list[str], period: float | None, chosen: dict[str, Any]
) -> "SignalSettings":
    from pydantic import ValidationError

    from analyzer.generator import SIGNALS, SignalSettings, usual_lines
    from analyzer.support.text_files import complaint

    raster = STANDARDS[standard].raster
    if chosen.get("norm", "").lower() == "auto":
        del chosen["norm"]
    if chosen.get("norm", "itu").lower() not in norms(raster):
        raise BadInput(
            "{standard} has no norm {norm}; choose {choices}.",
            standard=STANDARDS[standard].title,
            norm=chosen["norm"],
            choices=tr(" or ").join(norms(raster)),
        )
    if period is not None:
        if not 0.5 <= period <= 600:
            raise BadInput(
                "The period cannot be {period:g} s; give one from 0.5 to 600 s.", period=period
            )
        chosen["frames"] = round(period / raster.frame_period)
    if lines:
        # With the usual test lines switched off, those named here are the only ones.
        places = usual_lines(raster) if chosen.pop("test_lines", True) else {}
        for text in lines:
            number, _, name = (part.strip() for part in text.lower().partition("="))
            if not (number.isdecimal() and len(number) < 9 and name):
                raise BadInput(
                    "--line {text} is not understood; write it as 20=line-17.", text=text
                )
            places[int(number)] = name
        chosen["lines"] = {number: name for number, name in places.items() if name != "off"}
    try:
        settings = SignalSettings(signal=signal, standard=standard, **chosen)
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0]).replace("_", "-")
        raise BadInput(
            "--{option} cannot be {value}: {why}.",
            option=option,
            value=first["input"],
            why=complaint(error),
        ) from error
    if entry := SIGNALS.get(settings.signal):
        for option in {"apl", "caption"} & set(chosen) - set(entry.options):
            takers = ", ".join(name for name, other in SIGNALS.items() if option in other.options)
            raise BadInput(
                "{signal} has no --{option}; leave it out, or choose from {takers}.",
                signal=signal,
                option=option,
                takers=takers,
            )
    return settings


def _within_the_file(settings: "SignalSettings", rate: float) -> "SignalSettings":
    """Some BT.801 signals leave the colour gamut on purpose, and pass 1 V as composite."""
    from analyzer.generator.writer import fitting_chroma_level

    chosen = {"level", "sync_level", "luma_level", "chroma_level"} & settings.model_fields_set
    if chosen or not settings.signal.startswith("bt801"):
        return settings
    if (level := fitting_chroma_level(settings, rate)) < 100:
        print(
            f"Warning: {settings.signal} would pass the ±1 V of a .s16 file, so its chroma is at "
            f"{level} %. Sync, burst and luma are at full size.",
            file=sys.stderr,
        )
    return settings.model_copy(update={"chroma_level": level})


def _list() -> None:
    from analyzer import digital
    from analyzer.generator import SIGNALS

    for group in dict.fromkeys(signal.group for signal in SIGNALS.values()):
        print(group)
        for name, signal in SIGNALS.items():
            if signal.group == group:
                note = f" ({signal.rasters[0]} lines)" if len(signal.rasters) == 1 else ""
                note += " (also component)" if name in digital.SIGNALS else ""
                print(f"  {name:<22}{signal.title}{note}")


@contextmanager
def _until_the_reader_leaves() -> Iterator[None]:
    """A pipe's reader may stop when it has had enough."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        raise typer.Exit from None
    except OSError as error:
        raise BadInput(
            "Cannot write the samples: {why}; check where they go.", why=error.strerror or error
        ) from error
