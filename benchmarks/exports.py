"""Time and memory to open a long oscilloscope CSV, beside what NumPy alone takes to parse it."""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from analyzer.recordings import open_recording

RATE = 250e6
PIECE = 100_000  # rows


def write(path: Path, rows: int) -> None:
    noise = np.random.default_rng(1).normal(0, 0.2, PIECE).tolist()
    volts = [f",{value:+.5E}\n" for value in noise]
    with path.open("w", encoding="ascii") as file:
        file.write("x-axis,1\nsecond,Volt\n")
        for first in range(0, rows, PIECE):
            file.writelines(f"{(first + n) / RATE:+.7E}{cell}" for n, cell in enumerate(volts))


def main() -> None:
    rows = int(sys.argv[1]) if sys.argv[1:] else 10_000_000
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        write(path, rows)
        start = time.process_time()
        table_bytes = np.loadtxt(path, delimiter=",", skiprows=2).nbytes
        bare = time.process_time() - start
        start = time.process_time()
        open_recording(path).close()
        spent = time.process_time() - start
        tracemalloc.start()
        open_recording(path).close()
        peak = tracemalloc.get_traced_memory()[1]
        print(f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB")
    print(f"{spent:.1f} s of CPU, {spent / bare:.2f} × numpy.loadtxt")
    print(f"{peak / 1e6:.0f} MB allocated at most, {peak / table_bytes:.2f} × the table's numbers")


if __name__ == "__main__":
    main()
