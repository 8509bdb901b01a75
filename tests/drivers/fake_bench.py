"""A fake generator wired to a fake oscilloscope: `python -m tests.drivers.fake_bench`.

It prints what to give vk2 for each, and serves them on loopback until Ctrl-C.
"""

import argparse
import threading
from contextlib import closing, contextmanager, suppress

from tests.drivers.bench import generators, keysight, rigol, siglent, tektronix
from tests.drivers.bench.signals import video_filter

SCOPES = {
    "DHO924S": rigol.RigolDho,
    "DS1104Z": rigol.RigolDs1000z,
    "MSO5074": rigol.RigolMso5000,
    "SDS824X HD": siglent.SiglentHd,
    "SDS2104X Plus": siglent.SiglentPlus,
    "SDS1104X-E": siglent.SiglentXe,
    "DSO-X 3034T": keysight.InfiniiVision,
    "MDO3024": tektronix.Mdo3000,
}
GENERATORS = {"SDG2042X": generators.Sdg2000x, "33522B": generators.Trueform}


@contextmanager
def wired_bench(scope="DHO924S", generator="SDG2042X", path=video_filter, vxi11=False):
    """Yields the two fakes, whose `spec` opens them. Output 1 reaches channel 1 through `path`.

    `path(volts, rate)` gets the generator's waveform, images included, at four times its rate.
    Each fake has a `gain` and a `clock_error` of its own.
    """
    with (
        closing(SCOPES[scope](scope, vxi11)) as fake_scope,
        closing(GENERATORS[generator](generator, vxi11, path)) as fake_generator,
    ):
        fake_scope.inputs[1] = fake_generator.output(1)
        yield fake_scope, fake_generator


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scope", choices=SCOPES, default="DHO924S")
    parser.add_argument("--awg", choices=GENERATORS, default="SDG2042X")
    parser.add_argument("--vxi11", action="store_true", help="serve VXI-11, not a raw port")
    chosen = parser.parse_args()
    with wired_bench(chosen.scope, chosen.awg, vxi11=chosen.vxi11) as fakes:
        print(*(fake.spec for fake in fakes), sep="\n", flush=True)
        with suppress(KeyboardInterrupt):
            threading.Event().wait()


if __name__ == "__main__":
    main()
