"""Lock and all readings from a file, beside an FFT round trip, reading alone and cvbs-decode.

Run it on a quiet machine. Memory is measured on Linux and macOS only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import fft

from analyzer.acquisition.measurement import measure_frames
from analyzer.acquisition.sources import Source, SourceSettings
from analyzer.generator import SignalSettings, render
from analyzer.standards.systems import STANDARDS

RATE = 27e6
FRAMES = 192
VK2 = (sys.executable, "-m", "analyzer", "measure", "--json", "--rate", "27e6")


def write_capture(path: Path, standard: str, frames: int) -> None:
    """Colour bars and test lines, with noise at about 60 dB as from a good card."""
    (loop,) = render(SignalSettings(standard=standard), RATE)
    size = round(STANDARDS[standard].raster.frame_period * RATE)
    clean, random = loop.samples.reshape(-1, size), np.random.default_rng(0)
    with path.open("wb") as file:
        for number in range(frames):
            noisy = clean[number % len(clean)] + random.standard_normal(size, np.float32)
            file.write(np.rint(noisy * 30).astype("<i2").tobytes())


def ms_a_frame(*jobs: Callable[[], object]) -> list[float]:
    """The best of five turns each, taken in rotation so that all meet the same conditions."""
    best = [np.inf] * len(jobs)
    for _ in range(5):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], 1000 * (time.perf_counter() - start) / FRAMES)
    return best


def read(path: Path) -> None:
    with Source(SourceSettings(str(path), RATE)) as source:
        while source.read():
            pass


def analyse(path: Path) -> None:
    with Source(SourceSettings(str(path), RATE)) as source:
        assert measure_frames(source.frames(), source.setup()).frames == FRAMES


def round_trips(lines: np.ndarray) -> None:
    for _ in range(FRAMES):
        fft.irfft(fft.rfft(lines))


def run(*command: object) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - start


def peak_megabytes(path: Path) -> float:
    program = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", program, *VK2, str(path)]))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def beside_cvbs_decode(program: str, path: Path) -> None:
    """Each program's rate between a short run and a long one, which leaves out its start-up."""
    theirs = (program, "--pal", "-f", "27", "--overwrite", path, path.with_name("decoded"), "-l")
    ours = (*VK2, path, "--frames")
    run(*theirs, 2)  # it compiles itself on first use
    rates = [
        (long - 10)
        / (min(run(*command, long) for _ in "ab") - min(run(*command, 10) for _ in "ab"))
        for command, long in ((ours, FRAMES), (theirs, 70))
    ]
    print(
        f"vk2 measure {rates[0]:.0f} frames/s, cvbs-decode {rates[1]:.1f}: "
        f"{rates[0] / rates[1]:.1f} times. cvbs-decode also resamples and writes every line."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cvbs-decode", metavar="PROGRAM", help="from the vhs-decode package")
    program = parser.parse_args().cvbs_decode
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "capture.s16"
        print("Standard  ms a frame  FFT round trip  Over FFT  Over reading  Times real time")
        for standard in ("ntsc", "secam", "pal"):
            write_capture(path, standard, FRAMES)
            raster = STANDARDS[standard].raster
            lines = np.fromfile(path, "<i2", round(raster.frame_period * RATE))
            lines = lines.reshape(raster.lines, -1).astype(np.float32)
            ours, trip, reading = ms_a_frame(
                partial(analyse, path), partial(round_trips, lines), partial(read, path)
            )
            real_time = 1000 * raster.frame_period / ours
            print(
                f"{standard:8}{ours:12.2f}{trip:16.2f}{ours / trip:10.2f}"
                f"{ours / reading:14.0f}{real_time:17.1f}"
            )
        if program:
            beside_cvbs_decode(program, path)
        if sys.platform != "win32":
            short = peak_megabytes(path)
            write_capture(path, "pal", 10 * FRAMES)
            long = peak_megabytes(path)
            print(f"Peak memory {short:.0f} MB; {long:.0f} MB for a file ten times as long.")


if __name__ == "__main__":
    main()
