"""What the simulated card costs in CPU time: `python benchmarks/simulator.py`."""

import time

import numpy as np
from scipy import fft

from calibration import calibrated
from calibration.procedure import Operator, calibrate
from drivers.interfaces import Segment
from drivers.registry import open_device

FRAME = 1_080_000
PATHS = {
    "no fault": "",
    "noise, echo, cable": "noise=40,echo=5,cable=100",
    "every kind": "noise=40,hum=30,hum_modulation=3,tone1=40,tone2=50,impulses=100,lost_dc=50,"
    "tilt=5,sync=4,gamma=1.1,diff_gain=3,diff_phase=4,chroma_nonlinearity=3,intermod=3",
}


def cpu_ms(work, times=1):
    start = time.process_time()
    for _ in range(times):
        work()
    return 1e3 * (time.process_time() - start) / times


def main():
    loop = np.random.default_rng(0).uniform(0, 700, 4 * FRAME).astype(np.float32)
    with open_device("sim:serial=1,realtime=0") as card:
        start = time.process_time()
        profile = calibrate(card, Operator(), "benchmark", reference=True)
        print(f"calibration: {1e3 * (time.process_time() - start):.0f} ms")
    lines = loop[:FRAME].reshape(625, -1)
    round_trip = cpu_ms(lambda: fft.irfft(fft.rfft(lines)), 50)
    print(f"FFT round trip over a frame's lines: {round_trip:.1f} ms")
    print(f"{'4-frame loop':20}{'load ms':>9}{'response ms':>13}{'frame ms':>10}{'× FFT':>7}")
    for title, faults in PATHS.items():
        with calibrated(open_device(f"sim:serial=1,realtime=0,{faults}")) as card:
            card.use(profile)
            load = cpu_ms(lambda: card.playback.play([Segment(loop)]))
            response = cpu_ms(card.capture.read)
            frame = cpu_ms(card.capture.read, 100) * FRAME / len(card.capture.read().samples)
        print(f"{title:20}{load:9.0f}{response:13.0f}{frame:10.1f}{frame / round_trip:7.2f}")


if __name__ == "__main__":
    main()
