"""What the instrument says about itself."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from analyzer.acquisition.sources import Source
from analyzer.receiver import Frame
from analyzer.standards.systems import Standard
from analyzer.standards.units import CARD_RATE
from drivers.interfaces import Stream

if TYPE_CHECKING:
    from analyzer.acquisition.recorder import Recorder
    from analyzer.instrument.feeds import Feed

State = Literal["closed", "searching", "locked", "no signal", "fault"]


@dataclass(frozen=True)
class Status:
    state: State = "closed"
    message: str = ""  # why there is no lock
    busy: str = ""  # the slow work in hand
    running: bool = True
    stream: Stream | None = None
    input: int = 0
    inputs: int = 1
    standard: Standard | None = None
    sync_mv: float | None = None  # None too if it is clipped, or the scale is not known
    clipped: bool = False
    lost: int = 0  # blocks, since the source was opened
    measured: float = 1.0  # share of the last few seconds' frames
    position: int = 0  # frame of a file, from 0
    length: int | None = None  # frames in a file that can be sought in
    recording: Path | None = None
    recorded: float = 0.0  # seconds

    def of(
        self, source: Source, feed: "Feed | None", frame: Frame | None, recorder: "Recorder | None"
    ) -> "Status":
        """With all that an open source adds."""
        fields: dict[str, Any] = {"input": source.input, "inputs": source.inputs}
        if feed:
            fields |= {"lost": feed.lost, "measured": feed.measured}
            fields |= {"position": feed.target, "length": feed.length}
        if frame:
            fields |= {"standard": frame.standard, "clipped": frame.clipped}
            if frame.absolute and frame.valid_lines.any() and not frame.clipped:
                fields["sync_mv"] = float(frame.sync_mv[frame.valid_lines].mean())
        if recorder and not recorder.done.done():
            seconds = recorder.samples / (source.stream.rate or CARD_RATE)
            fields |= {"recording": recorder.path, "recorded": seconds}
        return replace(self, stream=source.stream, **fields)
