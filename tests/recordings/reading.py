import numpy as np

from analyzer.recordings import open_recording


def blocks_of(path, **options):
    with open_recording(path, **options) as recording:
        return recording.stream, list(iter(recording.read, None))


def read(path, **options):
    stream, blocks = blocks_of(path, **options)
    return stream, np.concatenate([block.samples for block in blocks])


def gaps(blocks):
    """The numbers of the delivered samples that have a gap before them."""
    starts = np.cumsum([0, *(len(block.samples) for block in blocks)])
    return [int(start) for start, block in zip(starts, blocks, strict=False) if block.gap]


def codes(count, dtype, seed=0):
    limits = np.iinfo(dtype)
    return np.random.default_rng(seed).integers(limits.min, limits.max, count, dtype, True)


def volts_of(path, **options):
    stream, samples = read(path, **options)
    return stream, (samples.astype(float) - stream.zero_code) * stream.mv_per_code / 1000
