"""Samples in memory, as a source."""

from analyzer.receiver import receive
from drivers.interfaces import Block, Capture, Stream


class Memory(Capture):
    def __init__(self, samples, rate, block=1 << 20, **known):
        self.stream = Stream("test", rate, length=len(samples), **known)
        self._blocks = (Block(samples[n : n + block]) for n in range(0, len(samples), block))

    def read(self):
        return next(self._blocks, None)

    def close(self):
        pass


def frames_of(samples, rate, **known):
    return list(receive(Memory(samples, rate, **known)))
