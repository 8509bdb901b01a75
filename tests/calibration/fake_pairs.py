"""Fake outputs wired to fake inputs.

`python -m tests.calibration.fake_pairs [NAME…]` calibrates and verifies each pair in turn.
"""

import os
import sys
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from drivers import cxadc
from tests.drivers.fake_bench import wired_bench
from tests.drivers.fake_redpitaya import FakeRedPitaya
from tests.drivers.test_cxadc import FakeKernel

# A player never waits for its listener, so when nobody reads the wire it plays into nothing.
PLAYER = """
import os, select, sys, time
wire, heard = os.open(WIRE, os.O_RDWR), True
while data := sys.stdin.buffer.read(1 << 19):
    for first in range(0, len(data), 4096):
        if not (heard := select.select([], [wire], [], 1 if heard else 0)[1]):
            time.sleep(0.01)
            break
        os.write(wire, data[first : first + 4096])
"""
DIGITIZER = """
import sys
from tests.calibration.fake_pairs import Cable
cable = Cable(WIRE, "<i2", 1000 / 32767, 0)
while True:
    sys.stdout.buffer.write((cable.read(1 << 18) / 0.5).round().astype("<i2").data)
"""


class Cable:
    """From a player's codes to millivolts: a low-pass, a tail, AC coupling, a bow and noise."""

    def __init__(self, wire, dtype, mv_per_code, zero_code, noise_mv=0.3):
        self._wire, self._dtype = Path(wire).open("rb"), np.dtype(dtype)  # noqa: SIM115
        self._scale, self._zero, self._noise = mv_per_code, zero_code, noise_mv
        stages = (([4.98e-6, 1], [5e-6, 1]), ([0.02, 0], [0.02, 1]))
        sections = [signal.tf2sos(*signal.bilinear(*stage, 27e6)) for stage in stages]
        self._filter = np.vstack([signal.butter(2, 8.5e6, fs=27e6, output="sos"), *sections])
        self._state, self._random = np.zeros((3, 2)), np.random.default_rng(0)

    def read(self, count):
        codes = np.frombuffer(self._wire.read(count * self._dtype.itemsize), self._dtype)
        mv = (codes - float(self._zero)) * self._scale
        mv, self._state = signal.sosfilt(self._filter, mv, zi=self._state)
        return 0.96 * mv + 4e-6 * mv**2 + self._noise * self._random.standard_normal(len(mv), "f4")

    def close(self):
        self._wire.close()


def install(folder, name, body):
    with suppress(FileExistsError):
        os.mkfifo(folder / "wire")
    root = Path(__file__).parents[2]
    preamble = f"import sys; sys.path.insert(0, {str(root)!r}); WIRE = {str(folder / 'wire')!r}"
    (folder / name).write_text(f"#!{sys.executable}\n{preamble}{body}")
    (folder / name).chmod(0o755)
    return folder / name


@contextmanager
def cxadc_and_fl2k(folder):
    class WiredKernel(FakeKernel):
        cable = None

        def read_into(self, handle, buffer):
            self.cable = self.cable or Cable(folder / "wire", "i1", 1400 / 255, -55, noise_mv=3)
            codes = (self.cable.read(len(buffer)) / 6.5 + 112).round().clip(0, 255)
            buffer[: len(codes)] = codes.astype("u1").data
            return len(codes)

        def close(self, handle):
            super().close(handle)
            self.cable = self.cable and self.cable.close()

    install(folder, "fl2k_file", PLAYER)
    kernel = WiredKernel(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        patch.setattr(cxadc, "CxadcKernel", lambda: kernel)
        yield "cxadc:rate=27e6", "--output", "fl2k"


@contextmanager
def pipes(folder):
    player, digitizer = install(folder, "play", PLAYER), install(folder, "capture", DIGITIZER)
    yield f"pipe:from={digitizer},rate=27e6,timeout=60", "--output", f"pipe:to={player},rate=27e6"


@contextmanager
def red_pitaya(folder):
    with closing(FakeRedPitaya()) as board:
        yield (f"{board.spec},timeout=120",)


@contextmanager
def bench(folder):
    with wired_bench() as (scope, generator):
        yield f"{scope.spec},timeout=120", "--output", f"{generator.spec},timeout=120"


PAIRS = {"cxadc": cxadc_and_fl2k, "pipe": pipes, "redpitaya": red_pitaya, "bench": bench}


def main(*wanted):
    from analyzer.cli import main as vk2

    for name in wanted or PAIRS:
        with tempfile.TemporaryDirectory() as folder, PAIRS[name](Path(folder)) as devices:
            os.environ["VK2_HOME"] = folder
            for command in ("calibrate", "verify"):
                print(f"\n$ vk2 {command} {' '.join(devices)} --yes", flush=True)
                print(f"Exit code {vk2([command, *devices, '--yes'])}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
