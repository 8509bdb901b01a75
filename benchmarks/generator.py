"""Time to make a loop against time to play it, and memory for a long file against a short one."""

import os
import time
import tracemalloc
from pathlib import Path

from analyzer.generator import SignalSettings, render, write_composite
from analyzer.standards.units import CARD_RATE


def peak_bytes(frames: int) -> int:
    tracemalloc.start()
    write_composite(SignalSettings(), Path(os.devnull), frames)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    for signal in ("bars", "ueit", "moving-card"):
        for standard in ("pal", "secam", "ntsc"):
            start = time.process_time()
            segments = render(SignalSettings(signal=signal, standard=standard))
            spent = time.process_time() - start
            playing = sum(len(segment.samples) for segment in segments) / CARD_RATE
            print(
                f"{signal:12}{standard:6}{spent:5.2f} s of CPU, {spent / playing:.1f} × its length"
            )
    print(f"Peak memory for 400 frames over that for 4: {peak_bytes(400) / peak_bytes(4):.2f}")


if __name__ == "__main__":
    main()
