"""What each reading should be, and whether the signal allows it, from the scene alone.

A reading is *allowed* if its element is there with room for its window, and the digitizer passes
the band that it needs. It is *absent* if the element is not there, or the digitizer stops all of
that band. Between the two it may be withheld, but a value that is given must be right.

The digitizer's filter may be counted as the instrument's or as the path's. So where it changes a
reading, anything from the value before it to the value after it is true.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from tests.measurements.accuracy.off_standard.insertion import ECHO_AT
from tests.measurements.accuracy.off_standard.pictures import (
    BARS,
    LIT_AT_BOTH_ENDS,
    encoded,
    white_rows,
)
from tests.measurements.accuracy.off_standard.scene import LOADS, NTSC_MHZ, NTSC_PERIOD, PAL_MHZ
from tests.measurements.accuracy.off_standard.shapes import IRE, gate, sin2
from tests.measurements.accuracy.off_standard.synthesis import (
    PICTURE_EDGE,
    SECAM_HIGHEST,
    SECAM_REST,
    equalising_width,
    noise_mv,
)

SIDEBAND = 0.6  # A keyed subcarrier needs this much band above it.
BAR_COLUMNS = ("luma", "amplitude", "phase", "dr_frequency", "db_deviation")
_T = np.arange(-4096, 8192) / 400  # the time on which single elements are drawn


class Truth(NamedTuple):
    low: float
    high: float
    allowed: bool


class Nominal(NamedTuple):
    """What readings in per cent refer to. It goes with the standard that the analyzer names."""

    sync: float
    white: float
    burst: float
    noise_band: float


def nominal(standard):
    if standard in ("pal", "secam", "mono", "pal-n"):
        return Nominal(300, 700, 300, 5)
    return Nominal(40 * IRE, 100 * IRE, {"pal-m": 316, "pal-60": 300}.get(standard, 40 * IRE), 4.2)


def faults(scene):
    """The kinds of finding that are true of the scene."""
    interference, d = scene.interference, scene.insertion.distortions
    compressed = scene.insertion.has("rider") and d.steps[-1] < max(d.steps)
    present = {"hum": interference.hum, "carrier": interference.tones, "compression": compressed}
    present["colour_axis"] = scene.axis_fault
    return {kind for kind, there in present.items() if there} | _loads(scene)


def _loads(scene):
    """A source whose fixed levels are all within 3 % of a wrong load's cannot be told from one."""
    levels, usual = scene.levels, nominal("pal" if scene.raster.is_625 else "ntsc")
    ratios = [levels.sync / usual.sync]
    if scene.insertion.has("bar"):
        ratios.append(levels.white / usual.white)
    elif scene.colour.has_burst or scene.colour.system == "secam":
        ratios.append(levels.secam)
    alike = {kind for kind, ratio in LOADS.items() if np.allclose(ratios, ratio, 0, 0.03)}
    return alike | {levels.load} - {None}


def judged_bar(scene):
    """One colour bar stands for the table. They count from white at 0."""
    return 1 + scene.seed % 6


def _percent(ratio):
    return 100 * (np.asarray(ratio) - 1)


def _numbered(name, count):
    return [f"{name}_{n}" for n in range(1, count + 1)]


def _crossing(wave, level, start):
    """When a wave that is above the level at `start` last rose through it."""
    index = np.flatnonzero((wave < level) & (start > _T))[-1]
    return np.interp(level, wave[index : index + 2], _T[index : index + 2])


def _rise_ns(wave, top_at):
    return 1e3 * (_crossing(wave, 0.9, top_at) - _crossing(wave, 0.1, top_at))


class Truths:
    """`known` has the readings with a true value, and `absent` those that must have none.

    A reading in neither has no one true value on this signal, and is not judged. `bar_used` says
    whether ratios to white were stated against the bar, or against nominal white.
    """

    def __init__(self, scene, mv_per_code, standard, bar_used):
        self.scene, self.raster, self.digitizer = scene, scene.raster, scene.digitizer
        self.insertion, self.errors = scene.insertion, scene.insertion.distortions
        self.nominal, self.mv_per_code = nominal(standard), mv_per_code
        self.reference = scene.levels.white if bar_used else self.nominal.white
        self.known, self.absent = {}, set()
        blanking = (self.sync, self.field, self.porches, self.burst, self.secam)
        elements = (self.bar, self.pulse, self.staircase, self.chroma, self.multiburst)
        for part in (*blanking, *elements, self.bars, self.interference):
            part()

    def put(self, name, values, allowed=True):
        self.known[name] = Truth(float(np.min(values)), float(np.max(values)), bool(allowed))

    def holds(self, there, *names):
        """Whether something is there. If not, the readings that need it are absent."""
        if not there:
            self.absent.update(names)
        return there

    def passes(self, mhz):
        return mhz + SIDEBAND <= self.digitizer.flat

    def reaches(self, mhz):
        """Whether anything of a keyed sine wave gets through."""
        return mhz - SIDEBAND < self.digitizer.stop

    def gains(self, mhz):
        """The filter's least and greatest effect on the size of a keyed sine wave."""
        return np.array((self.digitizer.gain(mhz + SIDEBAND / 4), 1))

    def both(self, wave):
        """A wave on _T, before and after the filter."""
        gain = self.digitizer.gain(fft.rfftfreq(len(_T), _T[1] - _T[0]))
        return wave, fft.irfft(fft.rfft(wave) * gain)

    def sync(self):
        raster = self.raster
        both_porches = raster.front_porch and raster.has_back_porch
        self.put("sync_amplitude", _percent(self.scene.levels.sync / self.nominal.sync))
        # Where the picture runs into sync, it moves that edge on the picture's lines.
        slack = np.array((-1, 1)) * (0 if both_porches else raster.edge + 1 / self.digitizer.rate)
        self.put("sync_width", raster.sync_width + slack, both_porches)
        drift = np.array((-1, 1)) * 2e-3 * raster.wander_ns / raster.lines
        self.put("line_period", raster.period + drift)
        self.put("field_rate", 2e6 / (raster.period + drift) / raster.lines)
        if not raster.front_porch:
            return
        rises = [_rise_ns(w, 2) for w in self.both(gate(_T, 0, raster.sync_width, raster.edge))]
        self.put("sync_rise_time", rises, rises[1] < 1.03 * rises[0])
        count = np.arange(raster.lines)
        late = 1e3 * raster.wander(count + np.arange(0, 60, 3)[:, None])
        late -= np.polynomial.polynomial.polyval(count, np.polyfit(count, late.T, 1)[::-1])
        self.put("jitter", late.std(axis=1))
        self.put("jitter_pp", np.ptp(late, axis=1))

    def field(self):
        raster, picture = self.raster, self.scene.picture
        self.put("lines_per_frame", raster.lines)
        if self.holds(raster.field_sync == "full", "equalising_pulse_width"):
            self.put("broad_pulses", raster.broad_pulses)
            self.put("broad_pulse_width", raster.period / 2 - raster.sync_width)
            self.put("equalising_pulses", 2 * raster.broad_pulses)
            self.put("equalising_pulse_width", equalising_width(raster))
        else:
            self.put("equalising_pulses", 0)
        if raster.field_sync == "console" and raster.lines % 2 == 0:
            self.put("broad_pulses", 3)
            if raster.front_porch:
                self.put("broad_pulse_width", raster.period - raster.sync_width)
        square = self.holds(picture in ("field square", "blocks"), "field_tilt")
        if square and picture != "blocks" and not self.scene.interference.hum:
            # 250 µs is left out at each end, to the nearest line either way.
            span = white_rows(raster) - 1
            self.put("field_tilt", self.scene.levels.field_tilt * (1 - np.array((6, 8)) / span))

    def porches(self):
        """A porch ends where the picture begins, so the picture must be lit there."""
        raster, picture = self.raster, self.scene.picture
        if picture == "black" and self.scene.colour.system != "secam":
            self.absent |= {"front_porch", "back_porch", "line_blanking"}
        back = raster.picture_start - raster.sync_width
        # An edge nearer to sync than the filter's own rise time cannot be timed apart from it.
        apart = raster.edge + PICTURE_EDGE + 1 / self.digitizer.flat
        blur = 0.5 / self.digitizer.flat * np.array((-1, 1))
        front_clear, back_clear = raster.front_porch > apart, back > apart
        if picture in LIT_AT_BOTH_ENDS:
            front = raster.front_porch + (0 if front_clear else blur)
            self.put("front_porch", front, front_clear)
            clear = front_clear and back_clear
            blanking = raster.front_porch + raster.picture_start + (0 if clear else blur)
            self.put("line_blanking", blanking, clear)
        if picture in (*LIT_AT_BOTH_ENDS, "bars"):
            self.put("back_porch", back + (0 if back_clear else blur), back_clear)

    def burst(self):
        raster, colour = self.raster, self.scene.colour
        timing = ("burst_start", "burst_length", "breezeway")
        names = ("burst_amplitude", "subcarrier_frequency", "burst_swing", "sch_phase")
        if colour.system == "secam":  # Its subcarrier has a start too, so that is not judged.
            timing = ()
        if not self.holds(colour.has_burst and self.reaches(colour.mhz), *names, *timing):
            return
        passes = self.passes(colour.mhz)
        size = self.scene.levels.burst * self.gains(colour.mhz)
        self.put("burst_amplitude", _percent(size / self.nominal.burst), passes)
        self.put("subcarrier_frequency", 1e6 * colour.mhz, passes)
        self.put("burst_swing", colour.swing, passes and colour.swing)
        if not passes:
            return
        self.put("burst_start", raster.burst_start)
        self.put("burst_length", raster.burst_length)
        self.put("breezeway", raster.burst_start - raster.sync_width)
        system = (colour.system, raster.lines, raster.period, colour.mhz)
        if system in (("pal", 625, 64, PAL_MHZ), ("ntsc", 525, NTSC_PERIOD, NTSC_MHZ)):
            self.put("sch_phase", colour.sch, not raster.wander_ns and raster.front_porch)

    def secam(self):
        colour = self.scene.colour
        for kind, rest in SECAM_REST.items():
            name, mhz = f"secam_{kind}_amplitude", rest + colour.offset_mhz
            if self.holds(colour.system == "secam" and self.reaches(mhz), name):
                self.put(
                    name, _percent(self.scene.levels.secam * self.gains(mhz)), self.passes(mhz)
                )

    def bar(self):
        levels, errors = self.scene.levels, self.errors
        names = ("bar_amplitude", "sync_to_bar", "bar_tilt", "line_time_distortion")
        if not self.holds(
            self.insertion.has("bar"), *names, "baseline_distortion", "bar_rise_time"
        ):
            return
        self.put("bar_amplitude", _percent(levels.white / self.nominal.white))
        due = levels.white * self.nominal.sync / self.nominal.white
        self.put("sync_to_bar", _percent(levels.sync / due))
        self.put("bar_tilt", errors.tilt)
        self.put("line_time_distortion", abs(errors.tilt) / 2 + abs(errors.bow))
        start, end = self.insertion.extent(next(iter(self.insertion.starts)), "bar")
        waves = self.both(self.insertion.bar(_T, end - start)[0])
        kernel = sin2(_T - (end - start) - 0.4, 0.303)
        after = [100 * wave @ kernel / kernel.sum() for wave in waves]
        # The echo of a pulse that follows closely lies on the very place where this is read.
        line = next(iter(self.insertion.starts))
        echo = (
            self.insertion.extent(line, "pulse")[0] + ECHO_AT if self.insertion.has("pulse") else 0
        )
        if not (errors.echo and abs(echo - end - 0.4) < 0.303 + self.insertion.had):
            self.put("baseline_distortion", after, self.digitizer.flat >= 3.3)
        if not (errors.tilt or errors.bow or errors.baseline):  # These blur what 100 % means.
            rises = [_rise_ns(wave, 2) for wave in waves]
            self.put("bar_rise_time", rises, rises[1] < 1.03 * rises[0])

    def bars(self):
        scene, colour = self.scene, self.scene.colour
        if not self.holds(scene.picture == "bars", *(f"bars_{name}" for name in BAR_COLUMNS)):
            return
        y, red, blue = (each[judged_bar(scene)] for each in encoded(scene, 0.75 * BARS))
        self.put("bars_luma", scene.levels.white * y)
        if colour.system in ("pal", "ntsc") and self.passes(colour.mhz):
            self.put("bars_amplitude", 2 * scene.levels.white * np.hypot(red, blue))
            self.put("bars_phase", np.degrees(np.arctan2(red, blue)) % 360)
        if colour.system == "secam" and self.passes(SECAM_HIGHEST):
            self.put("bars_dr_frequency", 1e3 * (SECAM_REST["dr"] + colour.offset_mhz + red))
            self.put("bars_db_deviation", 1e3 * blue)

    def pulse(self):
        insertion = self.insertion
        if not self.holds(insertion.has("pulse"), "pulse_bar", "k_factor", "pulse_width"):
            return
        waves = self.both(insertion.pulse(_T, 0)[0])
        heights = np.array([wave.max() for wave in waves])
        widths = np.array([-2 * _crossing(wave, wave.max() / 2, 0) for wave in waves])
        roomy = insertion.room_round_pulse() > 1.8
        allowed = roomy and self.digitizer.flat >= 1 / insertion.had
        self.put("pulse_width", 1e3 * widths, allowed)
        if not self.holds(insertion.has("bar"), "pulse_bar"):
            return
        self.put("pulse_bar", _percent(heights), allowed)
        if roomy:
            self.put("k_factor", list(map(self._k, waves, widths)), allowed)

    def _k(self, wave, width):
        x, b = np.abs(_T) / (self.insertion.had / 2), 100 * wave / wave.max()
        lobes = np.where(x < 2, -b / 4, np.abs(b) / np.interp(x, (2, 4, 8), (4, 2, 1)))
        by_size = 25 * abs(1 - 1 / wave.max()), 20 * abs(width / self.insertion.had - 1)
        return max(*by_size, lobes[np.abs(_T) < 3].max())

    def staircase(self):
        steps = _numbered("luma_step", 5)
        if self.holds(self.insertion.has("rider"), "luma_nonlinearity", *steps):
            risers = 100 + np.array(self.errors.steps)
            self.put("luma_nonlinearity", 100 * (1 - risers.min() / risers.max()))
            for name, riser in zip(steps, risers, strict=True):
                self.put(name, _percent(riser / risers.mean()))
        mhz = self.scene.colour.mhz
        for whole in ("diff_gain", "diff_phase"):
            values, names = (
                getattr(self.errors, whole),
                (*_numbered(whole, 5), whole, f"{whole}_pp"),
            )
            if self.holds(self.insertion.has("rider") and self.reaches(mhz), *names):
                for name, true in zip(names, (*values, values[-1], abs(values[-1])), strict=True):
                    self.put(name, true, self.passes(mhz))

    def chroma(self):
        errors, mhz = self.errors, self.scene.colour.mhz
        passes, reaches = self.passes(mhz), self.reaches(mhz)
        names = ("chroma_luma_gain", "chroma_luma_gain_vk2", "chroma_luma_delay")
        if self.holds(self.insertion.has("modulated") and reaches, *names):
            gain = (1 + errors.chroma_gain / 100) * np.maximum(self.gains(mhz), 1e-6)
            self.put("chroma_luma_gain", _percent(gain), passes)
            self.put("chroma_luma_gain_vk2", _percent(1 / gain), passes)
            self.put("chroma_luma_delay", errors.chroma_delay, passes)
        there = self.holds(self.insertion.has("chroma"), "chroma_luma_intermod")
        if there:
            lift = errors.intermod * self.scene.levels.white / self.reference
            self.put("chroma_luma_intermod", lift, passes)
        if self.holds(there and reaches, "chroma_nonlinearity", "chroma_phase_nonlinearity"):
            self.put("chroma_nonlinearity", max(errors.chroma_levels, key=abs), passes)
            self.put("chroma_phase_nonlinearity", np.ptp(errors.chroma_phases), passes)

    def multiburst(self):
        insertion = self.insertion
        names = _numbered("multiburst", 6)
        packets = zip(names, insertion.packet_table, self.errors.packets, strict=True)
        # NTC-7's flag is read from black, and half of that is pedestal, which has no error.
        flag = self.errors.flag / 100
        to_flag = 1 if insertion.is_625 else (1 + flag) / (1 + flag / 2)
        for name, (_, mhz, _), error in packets:
            if self.holds(insertion.has("packets") and self.reaches(mhz), name):
                size = to_flag * (1 + error / 100)
                self.put(name, _percent(size * self.gains(mhz)), self.passes(mhz))
        if self.holds(insertion.has("flag"), "multiburst_flag") and insertion.is_625:
            flag = (1 + self.errors.flag / 100) * self.scene.levels.white / self.reference
            self.put(
                "multiburst_flag", _percent(flag), insertion.has("bar") and insertion.has("packets")
            )

    def interference(self):
        interference, digitizer = self.scene.interference, self.digitizer
        to_reference = 20 * np.log10(self.reference / self.scene.levels.white)
        # With noise under half a code, rounding adds no known noise, and distorts hum and tones.
        if noise_mv(self.scene) < self.mv_per_code / 2:
            self.holds(interference.hum or interference.tones, "hum", "tone_1", "tone_2")
            return
        band = self.nominal.noise_band
        if self.holds(band <= digitizer.rate / 2, "snr", "snr_weighted"):
            power = noise_mv(self.scene) ** 2 + self.mv_per_code**2 / 12
            snr = 10 * np.log10(self.reference**2 / power * digitizer.rate / 2 / (band - 0.01))
            omega_tau = 2 * np.pi * np.linspace(0.01, band, 2000) * 0.245
            weight = np.mean((1 + (omega_tau / 4.5) ** 2) / (1 + (omega_tau * 5.5 / 4.5) ** 2))
            self.put("snr", snr, band <= digitizer.flat)
            self.put("snr_weighted", snr - 10 * np.log10(weight), band <= digitizer.flat)
        if self.holds(interference.hum, "hum"):
            self.put("hum", interference.hum + to_reference)
        gains = [(db, digitizer.gain(mhz)) for db, mhz in interference.tones]
        tones = sorted(db - 20 * np.log10(gain) for db, gain in gains if gain > 1e-3)
        self.absent.update(_numbered("tone", 2)[len(tones) :])
        for n, db in enumerate(tones, 1):
            # A tone 10 dB further down than the noise is at the limit of a few quiet lines.
            self.put(
                f"tone_{n}", db + to_reference, digitizer.flat >= 6 and db < interference.snr + 10
            )
