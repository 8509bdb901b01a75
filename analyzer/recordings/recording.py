"""What all formats share: position, gaps, and keeping bad numbers from the receiver."""

from abc import abstractmethod
from bisect import bisect_right
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analyzer.support.language import tr
from analyzer.support.text_files import unreadable
from drivers.errors import BadInput, SettingNeeded
from drivers.interfaces import Block, Capture, Stream

BLOCK = 1 << 20  # samples
LARGEST = 1e12  # Oscilloscopes write 9.9e37 for "no value", and squares must fit in a float32.
MV_PER_CODE = (1e-12, 1e6)  # Past a kilovolt a code, the largest samples' squares would overflow.
_SHORTEST_RUN = 1024  # A shorter run of samples between bad numbers is of no use.


@dataclass(frozen=True)
class BlockMark:
    """What the block that starts at a sample must say. `clipped` holds until the next mark."""

    gap: bool = False
    lost: int = 0
    clipped: bool = False
    note: str | None = None


class Recording(Capture):
    """A capture from a file. A format provides `_fetch` and `close`."""

    seekable = True
    rate_note: str | None = None  # the note that --rate makes untrue
    scale_note: str | None = None  # likewise for --mv-per-code

    def __init__(self, stream: Stream, marks: dict[int, BlockMark] | None = None) -> None:
        self.stream = stream
        self.settings: dict[str, Any] = {}  # of the instrument that recorded it
        self.position = 0  # samples taken from the file
        self._marks = {0: BlockMark()} | (marks or {})
        self._starts = sorted(self._marks)
        self._ready: deque[Block] = deque()
        self._gap = False
        self._note: str | None = None

    @abstractmethod
    def _fetch(self, count: int) -> np.ndarray:
        """Up to `count` samples from `position` on; none at the end."""

    def peek(self, count: int) -> np.ndarray:
        """Up to `count` of the next samples, as stored, from a format that reads at any place."""
        count = min(count, (self.stream.length or 0) - self.position)
        return self._fetch(count) if count > 0 else np.empty(0)

    def seek(self, sample: int) -> None:
        """Go on from this sample. The next block has `gap` set."""
        if not self.seekable:
            raise BadInput("{name} can only be read from start to end.", name=self.stream.name)
        self.position = max(0, min(int(sample), self.stream.length or int(sample)))
        self._ready.clear()
        self._gap, self._note = True, None

    def read(self) -> Block | None:
        while not self._ready:
            index = bisect_right(self._starts, self.position)
            start = self._starts[index - 1]
            mark = self._marks[start]
            if start != self.position:
                mark = BlockMark(clipped=mark.clipped)
            ends = [self.position + BLOCK, *self._starts[index : index + 1]]
            if self.stream.length is not None:
                ends.append(self.stream.length)
            count = min(ends) - self.position
            try:
                samples = self._fetch(count) if count > 0 else np.empty(0)
            except OSError as error:
                raise unreadable(self.stream.name, error) from error
            if not len(samples):
                return None
            self.position += len(samples)
            self._queue(Block(samples, mark.gap, mark.lost, mark.clipped, mark.note))
        return self._ready.popleft()

    def _queue(self, block: Block) -> None:
        done = 0
        for start, end in _valid_runs(block.samples):
            if start > done:
                self._skip()
            self._ready.append(
                replace(
                    block,
                    samples=block.samples[start:end],
                    gap=block.gap or self._gap,
                    lost=0 if done else block.lost,
                    note=self._note or block.note,
                )
            )
            done, self._gap, self._note = end, False, None
        if done < len(block.samples):
            self._skip()

    def _skip(self) -> None:
        self._gap, self._note = True, tr("Samples that are not numbers were left out.")


def _valid_runs(samples: np.ndarray) -> list[list[int]]:
    """Start and end of each stretch that is free of NaN and infinity."""
    with np.errstate(invalid="ignore"):
        if samples.dtype.kind != "f" or -LARGEST < samples.min() <= samples.max() < LARGEST:
            return [[0, len(samples)]]
        valid = np.abs(samples) < LARGEST
    runs = np.flatnonzero(np.diff(valid, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_RUN].tolist()


def choose_channel(name: str, channel: str | None, count: int) -> tuple[int, tuple[str, ...]]:
    """The index of the channel asked for, and a note if the choice was left to us."""
    if channel is None:
        return 0, (channel_note("1", count),) if count > 1 else ()
    if not (channel.isdecimal() and len(channel) < 6 and 1 <= int(channel) <= count):
        cure = tr("choose one from 1 to {n}", n=count) if count > 1 else tr("leave out --channel")
        raise SettingNeeded(
            "{name} has no channel {channel}; {cure}.", name=name, channel=channel, cure=cure
        )
    return int(channel) - 1, ()


def channel_note(chosen: str, count: int) -> str:
    return tr(
        "The file has {count} channels and {chosen} was read; --channel chooses another.",
        count=count,
        chosen=chosen,
    )


def check_length(name: str, claimed: int, held: int, plausible: int) -> tuple[str, ...]:
    """A note if a file holds less than it claims. A claim past `plausible` is refused."""
    if claimed > plausible:
        raise BadInput(
            "{name} claims a length of {claimed}, which its size cannot hold; "
            "it is damaged, so capture or copy it again.",
            name=name,
            claimed=claimed,
        )
    return (tr("The file is shorter than its metadata says."),) if held < claimed else ()
