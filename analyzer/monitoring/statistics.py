"""Statistics, a trend and a histogram of each reading, in memory that does not grow."""

import math
import random
import threading
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma

from analyzer.measurements import QUANTITIES, Reading, Result

SAMPLE_SIZE = 8192  # values kept for the entropy and the histogram
TREND_POINTS = 1024
FEWEST_FOR_ENTROPY = 10


def entropy_deviation(values: ArrayLike) -> float | None:
    """½·exp(H): the half-width of the uniform law that has the same differential entropy.

    H comes from the spacings of the sorted values, each less its expectation on a uniform law.
    """
    x = np.sort(np.asarray(values, float))
    n = len(x)
    if n < FEWEST_FOR_ENTROPY:
        return None
    levels, first, counts = np.unique(x, return_index=True, return_counts=True)
    if len(levels) == 1:
        return 0.0
    index = np.arange(n)
    # Equal values were rounded to one step, so spread them over it.
    within = (index - np.repeat(first, counts) + 0.5) / np.repeat(counts, counts) - 0.5
    x = x - x[n // 2] + np.diff(levels).min() * within
    reach = max(1, round(n ** (1 / 3) / 2))
    below, above = np.maximum(index - reach, 0), np.minimum(index + reach, n - 1)
    spacings = np.maximum(x[above] - x[below], np.finfo(float).tiny)
    return math.exp(np.mean(np.log(spacings) - digamma(above - below)) + digamma(n + 1)) / 2


@dataclass(frozen=True, eq=False)
class Summary:
    """One reading over time."""

    count: int
    mean: float
    deviation: float | None
    minimum: float
    maximum: float
    entropy_deviation: float | None
    decimals: int  # that its values deserve
    trend: np.ndarray  # rows of time, mean, least and most; NaN where there was no value
    sample: np.ndarray  # all the values, or a fair draw from them

    def figures(self) -> dict[str, float | None]:
        names = ("count", "mean", "deviation", "minimum", "maximum", "entropy_deviation")
        return {name: getattr(self, name) for name in names}

    def texts(self) -> list[str]:
        count, *rest = self.figures().values()
        return [str(count), *("—" if x is None else f"{x:z.{self.decimals}f}" for x in rest)]

    def histogram(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges of the bins, and the percentage of values in each."""
        room = max(0.0, 10.0**-self.decimals - (self.maximum - self.minimum)) / 2
        bins = min(41, 2 * round(math.sqrt(len(self.sample)) / 2) + 3)
        counts, edges = np.histogram(self.sample, bins, (self.minimum - room, self.maximum + room))
        return edges, 100 * counts / len(self.sample)


class Series:
    """The values of one reading. Count, mean, deviation and extremes are of them all."""

    def __init__(self) -> None:
        self.count = 0
        self._mean = self._squares = 0.0
        self._uncertainty = 0.0
        self._sample = array("d")
        self._random = random.Random(0)
        self._points = array("d")  # the trend's finished points, one after another
        self._stride = 1  # measurements in a point
        self._times: list[float] = []
        self._values: list[float] = []

    def add(self, time: float, value: float | None, uncertainty: float | None = None) -> None:
        self._times.append(time)
        if value is not None:
            self._values.append(value)
            self._uncertainty = uncertainty or 0.0
            self.count += 1
            step = value - self._mean
            self._mean += step / self.count
            self._squares += step * (value - self._mean)
            if self.count <= SAMPLE_SIZE:
                self._sample.append(value)
            elif (place := int(self._random.random() * self.count)) < SAMPLE_SIZE:
                self._sample[place] = value
        if len(self._times) == self._stride:
            self._points.extend(self._point())
            self._times, self._values = [], []
            if len(self._points) == 5 * TREND_POINTS:
                self._halve()

    def _point(self) -> tuple[float, ...]:
        """Time, sum, count, least and most of the point being gathered."""
        values = self._values
        ends = min(values, default=math.nan), max(values, default=math.nan)
        return (self._times[0] + self._times[-1]) / 2, sum(values), len(values), *ends

    def _halve(self) -> None:
        a, b = np.reshape(self._points, (-1, 2, 5)).transpose(1, 2, 0)
        merged = (
            (a[0] + b[0]) / 2,
            a[1] + b[1],
            a[2] + b[2],
            np.fmin(a[3], b[3]),
            np.fmax(a[4], b[4]),
        )
        self._points = array("d", np.column_stack(merged).tobytes())
        self._stride *= 2

    def summary(self) -> Summary:
        points = np.append(self._points, self._point() if self._times else ())
        time, total, count, least, most = points.reshape(-1, 5).T
        mean = total / np.where(count, count, np.nan)
        return Summary(
            count=self.count,
            mean=self._mean,
            deviation=math.sqrt(self._squares / (self.count - 1)) if self.count > 1 else None,
            minimum=float(np.nanmin(least)),
            maximum=float(np.nanmax(most)),
            entropy_deviation=entropy_deviation(self._sample),
            decimals=Reading(0, "", self._uncertainty).decimals + 1,
            trend=np.column_stack((time, mean, least, most)),
            sample=np.array(self._sample),
        )


class Statistics:
    """A series for each reading that has had a value. One thread may add while others read."""

    def __init__(self) -> None:
        self._series: dict[str, Series] = {}
        self._lock = threading.Lock()

    def add(self, time: float, result: Result | None) -> None:
        """None stands for a time with no signal."""
        readings = result.readings.items() if result else ()
        self.add_values(
            time, {n: (r.value, r.uncertainty) for n, r in readings if r.value is not None}
        )

    def add_values(self, time: float, values: dict[str, tuple[float, float | None]]) -> None:
        with self._lock:
            self._series |= {name: Series() for name in values.keys() - self._series.keys()}
            for name, series in self._series.items():
                series.add(time, *values.get(name, (None, None)))

    def names(self) -> list[str]:
        return [name for name in QUANTITIES if name in self._series]

    def summary(self, name: str) -> Summary | None:
        with self._lock:
            return self._series[name].summary() if name in self._series else None

    def summaries(self) -> dict[str, Summary]:
        return {name: summary for name in self.names() if (summary := self.summary(name))}

    def clear(self) -> None:
        with self._lock:
            self._series = {}
