import struct
from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from firmware_if.framing import CaptureBlock, Damage, Deframer, Flag, pack

SIZE = 2**21
SAMPLES = np.random.default_rng(0).integers(-8192, 8192, (SIZE - 32) // 2, dtype=np.int16)
BLOCKS = [pack(CaptureBlock(7, n, 2, Flag.CLIPPED, np.roll(SAMPLES, n))) for n in range(4)]
STREAM = b"".join(BLOCKS)
places = st.one_of(st.integers(0, 40), st.integers(0, SIZE - 1), st.integers(SIZE - 40, SIZE - 1))
cuttings = st.lists(st.integers(0, len(STREAM)), max_size=6)


def deframe(stream, cuts=()):
    deframer, edges = Deframer(), [0, *sorted(cuts), len(stream)]
    found = [item for a, b in pairwise(edges) for item in deframer.feed(stream[a:b])]
    blocks = [item for item in found if isinstance(item, CaptureBlock)]
    for block in blocks:
        assert (block.run, block.input, block.flags) == (7, 2, Flag.CLIPPED)
        assert np.array_equal(block.samples, np.roll(SAMPLES, block.sequence))
    return [block.sequence for block in blocks], [i for i in found if isinstance(i, Damage)]


def test_the_layout_is_the_documented_one():
    block = BLOCKS[3]
    assert len(block) == SIZE
    assert block[:28] == b"VK2BLOCK" + bytes([7, 0, 0, 0, 3, 0, 0, 0, 2, 2]) + bytes(10)
    assert struct.unpack_from("<h", block, 32 + 2 * 3)[0] == SAMPLES[0]
    assert sum(struct.unpack(f"<{SIZE // 4}I", block)) % 2**32 == 0


@given(cuttings)
def test_any_cutting_gives_every_block(cuts):
    assert deframe(STREAM, cuts) == ([0, 1, 2, 3], [])


@given(places, st.integers(1, 255), cuttings)
def test_a_changed_byte_costs_its_own_block_only(place, change, cuts):
    stream = bytearray(STREAM)
    stream[SIZE + place] ^= change
    sequences, damage = deframe(bytes(stream), cuts)
    assert sequences == [0, 2, 3] and set(damage) == {Damage.CORRUPT}


@given(places, cuttings)
def test_a_lost_end_costs_its_own_block_only(kept, cuts):
    sequences, damage = deframe(BLOCKS[0] + BLOCKS[1][:kept] + BLOCKS[2] + BLOCKS[3], cuts)
    assert sequences == [0, 2, 3] and bool(damage) == bool(kept)


@given(st.binary(max_size=100))
def test_rubbish_before_a_block_is_skipped(rubbish):
    assert deframe(rubbish + BLOCKS[1])[0] == [1]
