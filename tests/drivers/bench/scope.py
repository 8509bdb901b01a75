"""What any oscilloscope does: a front end, a converter, a clock and a trigger."""

import numpy as np

from tests.drivers.bench.instrument import Instrument, require

PIECE = 1 << 19


def rate_within(limit, steps=(1, 2, 2.5, 5)):
    """The fastest of an instrument's rates that does not overfill its memory."""
    rates = (step * 10.0**power for power in range(10) for step in steps)
    return max(rate for rate in rates if rate <= min(limit * 1.000001, 2.5e9))


class Scope(Instrument):
    """`inputs[n](seconds)` gives the volts at channel n, across a 75 Ω terminator.

    It is found as a colleague left it: every channel on, AC-coupled, inverted, set for a ×10
    probe, peak-detecting and with its bandwidth limited. Nothing triggers it but force.
    """

    kind = "scope"
    bits = 8
    codes_per_division = 25  # of the converter
    gain, clock_error, noise_volts = 1.012, 18e-6, 4e-3

    def __init__(self, model, vxi11=False):
        self.inputs, self.records = {}, 0
        self.state, self._coming = "running", []
        self._random, self._now = np.random.default_rng(1), 0.0
        self.rate, self.points, self._codes = 0.0, 0, {}
        super().__init__(model, vxi11)

    def run(self, _=None):
        self.state, self._coming = "running", []

    def stop(self, _=None):
        self.state, self._coming = "stopped", []

    def single(self, _=None):
        """The status lags: for a moment it is still what it was."""
        self._coming = [self.state, "filling", "waiting"]

    def force(self, _=None):
        if self.state == "waiting":
            self._coming = ["triggered", "stopped"]

    def poll(self):
        if self._coming:
            self.state = self._coming.pop(0)
            if self.state == "triggered":
                self.rate, self.points = self.timing()
                self._now += self._random.uniform(0.5, 1.5)
                self._codes, self.records = {}, self.records + 1
                self._taken = {n: (self.front_end(n), self.inputs.get(n)) for n in range(1, 5)}
        return self.state

    def codes(self, channel):
        """The last record, in codes from the centre of the screen."""
        require(self.state == "stopped" and self.records)
        if channel not in self._codes:
            pieces = range(0, self.points, PIECE)
            self._codes[channel] = np.concatenate([self._convert(channel, n) for n in pieces])
        return self._codes[channel]

    def _convert(self, channel, first):
        (on, scale, centre, factor, faithful), source = self._taken[channel]
        require(on)
        count = min(PIECE, self.points - first)
        seconds = self._now + (first + np.arange(count)) / (self.rate * (1 + self.clock_error))
        volts = source(seconds) if source else np.zeros(count)
        if not faithful:  # Any of the wrong couplings, filters and modes spoils the signal.
            volts = np.convolve(volts - volts.mean(), np.ones(5) / 5, "same")
        volts = self.gain * volts + self.noise_volts * self._random.standard_normal(count, "f")
        codes = np.rint((factor * volts - centre) / scale * self.codes_per_division)
        return np.clip(codes, -(1 << self.bits - 1), (1 << self.bits - 1) - 1).astype(np.int32)

    def probe_setting(self, form, scale_key, offset_key, take):
        """A new probe factor rescales the channel's volts."""

        def change(text):
            new = take(text)
            ratio = self.probe_factor(new) / self.probe_factor(self.settings[key])
            for each in (scale_key, offset_key):
                self.settings[each] = self.real(self.value(each) * ratio)
            return new

        self.setting(form, take(self.found_probe), change)
        key = list(self.settings)[-1]

    found_probe = "10"
    probe_factor = staticmethod(float)
    real = staticmethod("{:.6E}".format)
