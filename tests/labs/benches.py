import functools

from analyzer.labs.bench import Bench
from analyzer.labs.table import stand_named


@functools.lru_cache(1)
def _kept(name):
    return Bench(stand_named(name))


def bench_of(name, **settings):
    """A stand at its defaults but for these. What it computed for the last test is kept."""
    bench = _kept(name)
    bench.set({name: control.default for name, control in bench.stand.controls.items()} | settings)
    return bench


def level(signal, line, start_us, stop_us=None):
    """The mean of a line over a time from 0H, or over 2 µs."""
    return stretch(signal, line, start_us, stop_us or start_us + 2).mean()


def stretch(signal, line, start_us, stop_us):
    us = signal.time * 1e6
    return signal.samples[line - 1, (us >= start_us) & (us < stop_us)]


def bar_middle(number):
    """A time in µs, 1 µs before the middle of a colour bar. White is 0."""
    return 10.5 + 6.5 * (number + 0.5) - 1
