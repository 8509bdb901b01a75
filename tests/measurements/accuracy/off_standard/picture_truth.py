"""The true levels of each picture, and the readings that its signal must not give."""

import numpy as np

from tests.measurements.accuracy.off_standard.pictures import stripes, white_rows
from tests.measurements.accuracy.off_standard.synthesis import noise_mv

LIMITS = {
    "peak_white black_level peak_to_peak": (7, 0),
    "blanking_dc snr_picture lf_noise impulsive_noise": (1, 0),
    "apl chroma_am_noise chroma_pm_noise": (0.5, 0),
    "field_time_distortion": (0.2, 0.03),
}
_LUMA = (0.299, 0.587, 0.114)
_STEADY_PICTURES = ("bars", "flat", "black", "blocks", "field square")


def picture_truths(truths):
    scene = truths.scene
    rows = np.arange(scene.raster.lines // 2)
    parts = [s for s in stripes(scene, rows, np.zeros(len(rows), int)) if np.any(s.shown)]
    _levels(truths, parts)
    _average(truths, parts)
    _noise(truths)
    _others(truths, parts)


def _levels(truths, parts):
    scene, white = truths.scene, truths.scene.levels.white
    top = np.full(2, white * max((s.rgb @ _LUMA).max() for s in parts))
    if scene.picture == "field square":  # Its top is highest at one end, which is left out.
        strength = parts[0].shown[parts[0].shown > 0]
        top *= strength[6:-6].max(), strength.max()
    truths.put("peak_white", top)
    truths.put("black_level", white * min((s.rgb @ _LUMA).min() for s in parts))
    truths.put("blanking_dc", scene.levels.blanking)
    if scene.colour.system == "mono":
        truths.put("peak_to_peak", scene.levels.sync + top)
    elif scene.colour.system != "secam" and truths.passes(scene.colour.mhz):
        rgb = np.vstack([s.rgb for s in parts])
        y = rgb @ _LUMA
        crest = white * (y + np.hypot(0.493 * (rgb[:, 2] - y), 0.877 * (rgb[:, 0] - y))).max()
        if scene.picture in _STEADY_PICTURES:
            highest = top if scene.picture == "field square" else crest
            truths.put("peak_to_peak", scene.levels.sync + highest)


def _average(truths, parts):
    """The active picture is the standard's or the signal's own, whichever is meant."""
    scene, raster = truths.scene, truths.scene.raster
    if scene.picture == "moving":
        return
    total = sum(np.sum(s.shown) * (np.diff(s.edges) @ (s.rgb @ _LUMA)) for s in parts)
    width = raster.picture_end - raster.picture_start
    start, top = (10.5, 23) if raster.is_625 else (9.2, 18)
    widest = max(raster.picture_end, raster.period - 1.5) - min(raster.picture_start, start)
    lit = raster.lines // 2 - 4 - raster.first_picture_row
    tallest = raster.lines // 2 - min(top, raster.first_picture_row)
    # A picture with black margins does not show that it is wider than the standard's.
    narrowest = min(width, raster.period - 1.5 - start)
    shares = np.array((width / narrowest / lit, width / widest / tallest))
    truths.put("apl", 100 * total * shares * scene.levels.white / truths.nominal.white)


def _noise(truths):
    if "snr" in truths.known and not truths.scene.interference.tones:
        truths.known["snr_picture"] = truths.known["snr"]


def _others(truths, parts):
    scene, interference = truths.scene, truths.scene.interference
    truths.absent |= {"bounce_overshoot", "bounce_settling", "teletext_eye_height"}
    truths.absent |= {"impulsive_noise", "lf_noise"}
    square = truths.holds(scene.picture in ("field square", "blocks"), "field_time_distortion")
    if square and scene.picture != "blocks" and not interference.hum:
        span = white_rows(scene.raster) - 1
        tilt = abs(scene.levels.field_tilt) * (1 - np.array((6, 8)) / span)
        truths.put("field_time_distortion", tilt / 2)
    names = ("chroma_am_noise", "chroma_pm_noise")
    coloured = scene.colour.has_burst or scene.colour.system == "burstless"
    has_field = scene.picture not in ("bars", "black", "text", "field square")
    truths.holds(coloured and has_field, *names)
    if coloured and scene.picture == "flat" and "snr" in truths.known and not interference.tones:
        rgb = parts[0].rgb[0]
        y = rgb @ _LUMA
        peak = scene.levels.white * np.hypot(0.493 * (rgb[2] - y), 0.877 * (rgb[0] - y))
        # White noise in the megahertz about the subcarrier goes equally into size and phase.
        power = (noise_mv(scene) ** 2 + truths.mv_per_code**2 / 12) / (scene.digitizer.rate / 2)
        allowed = truths.passes(scene.colour.mhz) and scene.colour.has_burst and peak > 50
        for name in names[: 1 if scene.raster.wander_ns else 2]:
            truths.put(
                name, 10 * np.log10((peak * truths.gains(scene.colour.mhz)) ** 2 / power), allowed
            )
