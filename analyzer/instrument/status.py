"""What the instrument says about itself."""

from dataclasses import dataclass
from pathlib import Path

from analyzer.instrument.analysis import Analysis, LockState
from analyzer.instrument.controls import Controls
from analyzer.standards.systems import Standard
from analyzer.standards.units import CARD_RATE
from drivers.interfaces import Stream


@dataclass
class InstrumentStatus:
    state: LockState = "closed"
    message: str = ""  # why there is no lock
    busy: str = ""  # the slow work in hand
    stream: Stream | None = None
    input: int = 0
    inputs: int = 1
    standard: Standard | None = None
    sync_mv: float | None = None  # None too if it is clipped, or the scale is not known
    clipped: bool = False
    lost: int = 0  # blocks, since the source was opened
    behind: bool = False  # Blocks are queueing, so displays should give way.
    measured: float = 1.0  # fraction of the last few seconds' frames
    position: int = 0  # frame of a file, from 0
    length: int | None = None  # frames in a file that can be sought in
    recording: Path | None = None
    recorded: float = 0.0  # seconds


def status_of(analysis: Analysis, controls: Controls) -> InstrumentStatus:
    now = analysis.snapshot
    status = InstrumentStatus(analysis.state, now.why, controls.busy)
    if not (source := controls.source):
        return status
    status.stream, status.input, status.inputs = source.stream, source.input, source.inputs
    if feed := controls.feed:
        status.lost, status.behind, status.measured = feed.lost, feed.behind, feed.measured
    if file := controls.file:
        status.position, status.length = file.target, file.length
    if now.frames:
        frame = now.frame
        status.standard, status.clipped = frame.standard, frame.clipped
        if frame.absolute and frame.valid_lines.any() and not frame.clipped:
            status.sync_mv = float(frame.sync_mv[frame.valid_lines].mean())
    if (recorder := controls.recorder) and not recorder.done.done():
        status.recording = recorder.writer.path
        status.recorded = recorder.writer.samples / (source.stream.rate or CARD_RATE)
    return status
