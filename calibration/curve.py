"""A converter's curve, from how far each sample lies from what a linear loop would give."""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.ndimage import gaussian_filter1d

_CELLS = 1024  # across the levels that were played
# The curve is smoothed over this part of them, which is more than a step of an 8-bit converter.
_SMOOTHING = 1 / 120
_POINTS = 129
_DEGREE = 5  # of the smooth part within those levels
_OUTSIDE = 0.6  # of their span; so far past each end a cubic is followed, for sync and peaks
_RISER = 0.2  # of white, as in a staircase


class Bends:
    """The mean error at each level. `levels` have no noise, so that noise cannot bias it."""

    def __init__(self, levels: np.ndarray, weights: np.ndarray) -> None:
        used = levels[weights > 0]
        self.low, self.high = np.quantile(used[::16], (0.0005, 0.9995)).tolist()
        self._centres = np.linspace(self.low, self.high, _CELLS)
        cells = (levels - self.low) * ((_CELLS - 1) / (self.high - self.low)) + 0.5
        self._cells, self._weights = cells.astype(np.intp).clip(0, _CELLS - 1), weights

    def points(self) -> np.ndarray:
        span = self.high - self.low
        outside = np.linspace(0, _OUTSIDE * span, 17)[1:]
        inside = np.linspace(self.low, self.high, _POINTS)
        return np.r_[self.low - outside[::-1], inside, self.high + outside]

    def errors_at(
        self, points: np.ndarray, errors: np.ndarray, part: slice = slice(None)
    ) -> np.ndarray:
        cells, weights = self._cells[part], self._weights[part]
        weight = np.bincount(cells, weights, _CELLS) + 1e-9
        means = np.bincount(cells, weights * errors[part], _CELLS) / weight
        smooth = Polynomial.fit(self._centres, means, _DEGREE, w=np.sqrt(weight))
        rest, share = (
            gaussian_filter1d(each, _SMOOTHING * _CELLS, mode="constant")
            for each in (weight * (means - smooth(self._centres)), weight)
        )
        return np.interp(points, self._centres, smooth(self._centres) + rest / share)

    def continued(self, points: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """With the points past the levels that were played following the curve's trend."""
        inside = (points >= self.low) & (points <= self.high)
        cubic = Polynomial.fit(points[inside], errors[inside], 3)(points)
        return cubic + np.interp(points, points[inside], (errors - cubic)[inside])


def worst_slope(points: np.ndarray, errors: np.ndarray, black: float, white: float) -> float:
    """The largest error of a riser between black and white, as a fraction of it."""
    riser = _RISER * (white - black)
    feet = np.linspace(black, white - riser, 41)
    rises = np.interp(feet + riser, points, errors) - np.interp(feet, points, errors)
    return float(np.abs(rises / riser).max())
