"""What the views with masks have in common: the mask on a plot, the verdict, and the list."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from analyzer.displays.templates.masks import (
    VERDICTS,
    Mask,
    MaskFit,
    MaskLimit,
    MaskTrace,
    install_mask,
    load_mask,
    mask_files,
)
from analyzer.gui.views.base import View
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.plot import Graticule, TraceCurve
from analyzer.support.language import tr
from drivers.errors import BadInput

_STATUS = {"pass": "ok", "doubtful": "warning", "fail": "reject"}
_CROSS_PITCH = 24  # pixels
_SHALLOW, _DEEP = 8, 1e4  # how far a mask's shading reaches


def shade(plot: Graticule, colour: str, alpha: int) -> QGraphicsPathItem:
    item, fill = QGraphicsPathItem(), pg.mkColor(colour)
    fill.setAlpha(alpha)
    item.setBrush(fill)
    item.setPen(Qt.PenStyle.NoPen)
    item.setZValue(-10)
    plot.addItem(item, ignoreBounds=True)
    return item


class Badge(pg.TextItem):
    """Large text in a plot's top left corner."""

    def __init__(self, plot: Graticule) -> None:
        super().__init__(fill=pg.mkBrush(theme.SCREEN + "d8"))
        self.setParentItem(plot.vb)
        self.setPos(6, 2)
        self.setZValue(50)
        self._said: object = None

    def say(self, text: str, status: str = "", pixels: int = 22) -> None:
        if (text, status, pixels) != self._said:
            self._said = text, status, pixels
            shape, colour = theme.MARKS.get(status, ("", theme.TEXT))
            self.setFont(theme.font(pixels, bold=True))
            self.setText(f"{shape} {text}".strip(), colour)
            self.setVisible(bool(text))

    def show_verdict(self, verdict: str | None, compact: bool) -> None:
        text, status = (tr(VERDICTS[verdict]), _STATUS[verdict]) if verdict else ("", "")
        self.say(text, status, 16 if compact else 26)


class MaskLayer:
    """Limits, the shaded ground beyond them, and crosses where a trace is on that ground."""

    def __init__(self, plot: Graticule) -> None:
        self.limits = plot.trace(tr("Mask"), theme.ACCENT)
        self.ground = shade(plot, theme.ACCENT, 34)
        self.beyond = TraceCurve(pen=pg.mkPen(theme.BAD), connect="finite")
        self.beyond.bold = True
        self.outside = pg.ScatterPlotItem(symbol="x", size=11, pen=None, brush=theme.BAD)
        for item in (self.beyond, self.outside):
            item.setZValue(20)
            plot.addItem(item)
        plot.name(self.outside, tr("Outside"))
        self._plot = plot
        self._drawn = np.empty((2, 0))

    def draw(
        self, fit: MaskFit | None, traces: Mapping[str, MaskTrace], shallow: bool = False
    ) -> None:
        """Shallow shading leaves room for traces that the limits do not apply to."""
        limits = [limit for limit in fit.limits if limit.trace in traces] if fit else []
        lines = np.hstack([np.empty((2, 0)), *map(_line, limits)]).round(4)
        self.limits.setVisible(bool(limits))
        if not np.array_equal(lines, self._drawn, equal_nan=True):
            self._drawn = lines
            self.limits.setData(*lines)
            self.ground.setPath(_ground(limits, _SHALLOW if shallow else _DEEP))
        points = [
            np.array([trace.x, np.where(fit.outside[name], trace.y, np.nan)])
            for name, trace in traces.items()
            if fit and fit.outside[name].any()
        ]
        x, y = np.hstack([np.empty((2, 0)), *points])
        self.beyond.setData(*(values[:: len(x) // 800 + 1] for values in (x, y)))
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        pitch = _CROSS_PITCH * np.ptp(self._plot.viewRange()[0]) / max(self._plot.vb.width(), 1)
        _, first, count = np.unique(x // pitch, return_index=True, return_counts=True)
        self.outside.setData(x[first + count // 2], y[first + count // 2])
        self.outside.setVisible(len(x) > 0)


def _line(limit: MaskLimit) -> np.ndarray:
    return np.array([np.append(limit.x, limit.x[-1]), np.append(limit.y, np.nan)])


def _ground(limits: list[MaskLimit], depth: float) -> QPainterPath:
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    for limit in limits:
        x = np.append(limit.x, limit.x[::-1])
        y = np.append(limit.y, limit.y[::-1] + depth * limit.side)
        path.addPath(pg.arrayToQPath(x[:: limit.side], y[:: limit.side]))
    return path


def caption(*parts: str) -> str:
    return " · ".join(part.rstrip(".") for part in parts if part)


class MaskChooser:
    """The control "mask": the built-in masks and the user's own."""

    def __init__(self, view: View, response: bool) -> None:
        self._view, self._response = view, response
        self._masks: dict[str, Mask] = {}
        self._box = view.controls.choice("mask", tr("Mask"), self._read(), caption=response)

    @property
    def mask(self) -> Mask | None:
        return self._masks.get(self._box.value)

    def _read(self) -> dict[str, str]:
        for name in mask_files(self._response):
            with suppress(BadInput):  # Loading that file by itself gives the reason.
                self._masks[name] = load_mask(name, self._response)
        titles = {name: tr(mask.title) for name, mask in self._masks.items()}
        return {"": tr("None")} | titles if self._response else titles

    def load(self) -> None:
        host = self._view.host
        if path := host.ask_path(self._view, tr("Load a mask"), "TOML (*.toml)"):
            host.save(partial(install_mask, path, self._response), self._loaded)

    def _loaded(self, name: str) -> None:
        self._box.offer(self._read())
        self._box.choose(name)
        self._view.refresh()
