"""`vk2 record`."""

import math
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.options import Frames, with_source
from analyzer.cli.output import progress_bar, warn
from drivers.errors import BadInput, DeviceFault, NoVideo

if TYPE_CHECKING:
    from analyzer.acquisition.recorder import Recorder
    from analyzer.acquisition.sources import Source, SourceSettings
    from drivers.interfaces import Block


@with_source()
def command(
    settings: "SourceSettings",
    file: Annotated[
        Path, typer.Option("--file", "-o", metavar="FILE", help="Name of the SigMF pair to write.")
    ],
    frames: Frames = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Time to record; inf runs until Ctrl-C.")
    ] = None,
) -> None:
    """Record a source to SigMF, with its settings and calibration. Ctrl-C keeps what there is."""
    from analyzer.acquisition.recorder import Recorder
    from analyzer.acquisition.sources import Source

    if frames and seconds is not None:
        raise BadInput("Choose one of --frames and --seconds.")
    if seconds is not None and not seconds > 0:
        raise BadInput(
            "Cannot record for {seconds:g} s; give --seconds a time above zero.", seconds=seconds
        )
    if str(file) == "-":
        raise BadInput("A recording is two files, so it cannot go to a pipe; give -o a name.")
    with Source(settings) as source:
        recorder = Recorder.of(source, file)
        writer = recorder.writer
        try:
            opening, rate, frame_period = _look_ahead(source)
            frames = frames or source.usual_frames
            seconds = seconds or (frames * frame_period if frames else math.inf)
            samples = min(seconds * rate, source.stream.length or math.inf)
            if opening and samples < math.inf:
                writer.need_room(samples * opening[0].samples.itemsize)
            with _until_stopped():
                _copy(chain(opening, iter(source.read, None)), recorder, samples)
        except BaseException as error:
            if not recorder.stop().exception() and isinstance(error, DeviceFault):
                raise DeviceFault(
                    "{fault} What came before is in {path}.", fault=error, path=writer.path
                ) from error
            raise
        recorder.stop().result()
    print(writer.path)
    print(f"Recorded {writer.samples / rate:.3f} s ({writer.samples:,} samples).", file=sys.stderr)
    if writer.lost:
        warn(f"{writer.lost} blocks were lost; the gaps are marked.")


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Ctrl-C ends the block quietly, and so does a service manager's SIGTERM."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _look_ahead(source: "Source") -> tuple[list["Block"], float, float]:
    """The first blocks, and the rate and frame period that they show."""
    from analyzer.receiver import Receiver
    from analyzer.standards.rasters import RASTER_625

    receiver = Receiver(source.stream, source.settings.forced_standard)
    blocks: list[Block] = []
    while receiver.unlocked < 2:
        block = source.read()
        blocks += [block] if block else []
        if found := (receiver.feed(block) if block else receiver.flush()):
            return blocks, found[0].rate, found[0].standard.raster.frame_period
        if not block:
            break
    if not source.stream.rate:
        raise NoVideo(receiver.why_no_video())
    warn(receiver.why_no_video())  # Video may yet come.
    return blocks, source.stream.rate, RASTER_625.frame_period


def _copy(blocks: Iterator["Block"], recorder: "Recorder", samples: float) -> None:
    done = 0
    with progress_bar("Recording") as progress:
        for block in blocks:
            room = round(min(samples - done, len(block.samples)))
            recorder.add(replace(block, samples=block.samples[:room]))
            done += room
            progress(done, samples if samples < math.inf else None)
            if samples - done < 1 or recorder.done.done():
                return
