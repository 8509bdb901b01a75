"""Picture quality: PSNR, SSIM, blockiness and resolution. Luma is in 8-bit levels."""

import math

import numpy as np

from analyzer.digital import cards
from analyzer.digital.geometry import AxisMapping
from analyzer.digital.rasters import ComponentRaster, FrameFormat
from analyzer.digital.results import MotionResolution

BLOCK = 8
PACKET_MARGIN = 7  # These samples at each end of a packet hold its rise and fall.


def psnr(mean_square: float, peak: float) -> float:
    return 10 * math.log10(peak**2 / mean_square) if mean_square else math.inf


def psnr_by_plane(mean_squares: np.ndarray, layout: FrameFormat) -> dict[str, float]:
    """As ffmpeg has it: from the mean error of all frames, the planes weighed by their size."""
    average = np.average(mean_squares, weights=[rows * columns for rows, columns in layout.shapes])
    named = zip(("y", "cb", "cr", "average"), (*mean_squares, average), strict=True)
    return {name: psnr(square, 2**layout.bits - 1) for name, square in named}


def ssim_rows(sent: np.ndarray, received: np.ndarray) -> np.ndarray:
    """SSIM over 8 × 8 windows every 4 samples, as the mean of each row of windows."""
    rows, columns = (size // 4 * 4 for size in sent.shape)
    # Taking grey off keeps the sums of squares within float32's precision.
    a, b = (plane[:rows, :columns] - np.float32(128) for plane in (sent, received))

    def mean(values: np.ndarray) -> np.ndarray:
        values = values.reshape(-1, 4, columns).sum(axis=1)
        values = (values.reshape(-1, 4) @ np.ones(4, "f4")).reshape(rows // 4, -1)
        values = values[1:] + values[:-1]
        return (values[:, 1:] + values[:, :-1]).astype(float) / 64

    mean_a, mean_b = mean(a), mean(b)
    variances = (mean(a * a + b * b) - mean_a**2 - mean_b**2) * 64 / 63
    covariance = (mean(a * b) - mean_a * mean_b) * 64 / 63
    mean_a, mean_b = mean_a + 128, mean_b + 128
    c1, c2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
    luminance = (2 * mean_a * mean_b + c1) / (mean_a**2 + mean_b**2 + c1)
    return (luminance * (2 * covariance + c2) / (variances + c2)).mean(axis=1)


def error_steps(error: np.ndarray) -> np.ndarray:
    """The mean step of the error between neighbours, at each place in a block's width."""
    steps = abs(np.diff(error[:, 2 * BLOCK : -2 * BLOCK])).mean(axis=0)
    return steps[: len(steps) // BLOCK * BLOCK].reshape(-1, BLOCK).mean(axis=0)


def blockiness(steps: np.ndarray) -> float:
    """By how much the step at the blocks' edges, wherever they lie, passes that within them."""
    return float(steps.max() - np.median(steps))


def packet_probes(raster: ComponentRaster, across: AxisMapping) -> np.ndarray:
    """Columns that take the amplitude of each packet of a received row; NaN if it is cut off."""
    x = across.origin()[:, None]
    bounds = cards.packet_bounds(raster)
    start, end = bounds[:-1] + PACKET_MARGIN, bounds[1:] - PACKET_MARGIN
    window = np.sin(np.pi * np.clip((x - start) / (end - start), 0, 1)) ** 2
    window /= window.sum(axis=0) + 1e-12
    wave = np.exp(2j * np.pi * cards.PACKETS * x)
    probes = 2 * window * (wave - (window * wave).sum(axis=0)) / cards.SWING
    probes[:, across.scale < 2 * cards.PACKETS] = 0  # So fine a packet could only alias.
    probes[:, (start < x[0]) | (end > x[-1])] = np.nan
    return probes


def packet_response(band: np.ndarray, probes: np.ndarray) -> np.ndarray:
    """Each field apart and whatever the phase, so that neither motion nor a shift counts."""
    return abs(np.array([band[::2].mean(axis=0), band[1::2].mean(axis=0)]) @ probes).mean(axis=0)


def resolution(speed: int, response: np.ndarray, raster: ComponentRaster) -> MotionResolution:
    known = ~np.isnan(response)
    cycles, response = cards.PACKETS[known], response[known]
    weak = np.flatnonzero(response < 0.5)
    limit = cycles[-1]
    if len(weak):
        pair = [weak[0] + 1, weak[0]]
        limit = np.interp(0.5, np.r_[1, response][pair], np.r_[0, cycles][pair])
    mhz = raster.sample_rate / 1e6
    lines = 2 * limit * raster.height / float(raster.pixel_aspect)
    curve = tuple((cycles * mhz).tolist()), tuple(response.tolist())
    return MotionResolution(speed, *curve, float(limit * mhz), float(lines), not len(weak))
