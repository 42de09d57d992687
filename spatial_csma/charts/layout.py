"""Places a chart's axes, data and words on the page."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from channel_emulator.geometry import Floats
from spatial_csma.charts.chart import GREY, GRID, SHADES, Axis, Chart, shade
from spatial_csma.charts.shapes import (
    HEIGHT,
    WIDTH,
    Fill,
    Shape,
    Stroke,
    Text,
    box,
    shape_of,
    width_of,
)

_FONT, _SMALL, _TINY = 10, 8.5, 8
_EDGE, _TICK, _GAP, _LINE = 4, 3.5, 3, 13
_HANDLE, _BAR = 16, 9
_MOST_STEPS = 6
_BAND_ROWS = 6
_INK = "#000000"

Ticks = list[tuple[float, str]]
Value = TypeVar("Value", float, Floats)


def ticks_of(axis: Axis) -> Ticks:
    """At the smallest round step that makes few enough."""
    if axis.names is not None:
        return list(enumerate(axis.names))
    least = max((axis.high - axis.low) / _MOST_STEPS, 1 if axis.whole else 0)
    exponent = math.floor(math.log10(least))
    step = next(s for s in (m * 10.0**exponent for m in (1, 2, 5, 10)) if s >= least * (1 - 1e-9))
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    steps = range(math.ceil(axis.low / step - 1e-9), math.floor(axis.high / step + 1e-9) + 1)
    return [(n * step, f"{n * step:,.{decimals}f}".replace("-", "\N{MINUS SIGN}")) for n in steps]


def shapes_of(chart: Chart) -> list[Shape]:
    page = _Page(chart)
    return [*page.behind(), *page.data(), *page.in_front()]


def _widest(ticks: Ticks, size: float) -> float:
    return max((width_of(text, size) for _, text in ticks), default=0)


class _Page:
    def __init__(self, chart: Chart) -> None:
        self._chart, self._x, self._y = chart, chart.x, chart.y
        self._x_font = _FONT if chart.x.names is None else _SMALL
        self._set_margins()
        if chart.is_map:
            for _ in range(2):  # wider limits can have longer labels
                self._match_scales()
                self._set_margins()
            self._match_scales()

    def behind(self) -> Iterator[Shape]:
        chart, top, bottom = self._chart, self._top, self._bottom
        across = [self._across(value) for value, _ in ticks_of(self._x)] * chart.x.grid
        down = [self._down(value) for value, _ in ticks_of(self._y)] * chart.y.grid
        lines = [[(x, top), (x, bottom)] for x in across]
        lines += [[(self._left, y), (self._right, y)] for y in down]
        yield Stroke(list(map(np.array, lines)), GRID, 0.8)
        for band in chart.bands:
            yield Fill(
                [box(self._across(band.start), top, self._across(band.end), bottom)], GREY, 0.12
            )

    def data(self) -> Iterator[Shape]:
        for series in self._chart.series:
            yield shape_of(series, np.column_stack([self._across(series.x), self._down(series.y)]))

    def in_front(self) -> Iterator[Shape]:
        if self._chart.has_axes:
            yield from self._x_axis()
            yield from self._y_axis(self._y, self._left, -1)
        if self._chart.colour_bar:
            yield from self._colour_bar(self._chart.colour_bar)
        yield from self._legend()
        yield from self._names()
        for row, band in enumerate(self._chart.bands):
            start, y = self._across(band.start), self._top + 11 * (1 + row % _BAND_ROWS)
            if start + width_of(band.label, _TINY) < self._right:
                yield Text(start + _GAP, y, band.label, _TINY, "start")
            else:
                yield Text(self._across(band.end) - _GAP, y, band.label, _TINY, "end")

    def _set_margins(self) -> None:
        chart, x_ticks = self._chart, ticks_of(self._x)
        beside = _EDGE + _LINE + 2 * _GAP + _TICK
        self._left = beside + _widest(ticks_of(self._y), _FONT) if chart.has_axes else _EDGE
        widest = _widest(x_ticks, self._x_font)
        self._right = WIDTH - _EDGE - (widest / 2 if chart.x.names is None else 0)
        if chart.colour_bar:
            self._right = WIDTH - beside - _widest(ticks_of(chart.colour_bar), _FONT) - 2 * _BAR
        room = (self._right - self._left) / max(len(x_ticks), 1)
        self._upright = chart.x.names is not None and widest > room
        self._every = 1 if chart.x.names is not None else math.ceil((widest + _GAP) / room)
        labels = widest if self._upright else _FONT
        self._bottom = HEIGHT - (beside + labels if chart.has_axes else _EDGE)
        self._legend_places = list(self._place_legend())
        self._top = _EDGE + _GAP + max((y for _, y in self._legend_places), default=_GAP)

    def _place_legend(self) -> Iterator[tuple[float, float]]:
        x, y = self._left, _LINE - 1.0
        for series in self._chart.legend:
            width = _HANDLE + _GAP + width_of(series.name, _SMALL)
            if x > self._left and x + width > WIDTH:
                x, y = self._left, y + _LINE - 2
            if y > HEIGHT / 2:  # by then, colours have long been repeating
                return
            yield x, y
            x += width + _GAP

    def _match_scales(self) -> None:
        sides = self._right - self._left, self._bottom - self._top
        axes = self._chart.x, self._chart.y
        scale = max((axis.high - axis.low) / side for axis, side in zip(axes, sides, strict=True))
        self._x, self._y = (
            replace(axis, low=(ends - scale * side) / 2, high=(ends + scale * side) / 2)
            for axis, side in zip(axes, sides, strict=True)
            for ends in [axis.low + axis.high]
        )

    def _across(self, x: Value) -> Value:
        return self._left + (x - self._x.low) / (self._x.high - self._x.low) * (
            self._right - self._left
        )

    def _down(self, y: Value, axis: Axis | None = None) -> Value:
        axis = axis or self._y
        return self._bottom - (y - axis.low) / (axis.high - axis.low) * (self._bottom - self._top)

    def _x_axis(self) -> Iterator[Shape]:
        y, ticks = self._bottom, [(self._across(value), text) for value, text in ticks_of(self._x)]
        lines = [[(x, y), (x, y + _TICK)] for x, _ in ticks]
        yield Stroke(list(map(np.array, [[(self._left, y), (self._right, y)], *lines])), _INK, 0.8)
        for x, text in ticks[:: self._every]:
            if self._upright:
                yield Text(x + _SMALL / 3, y + _TICK + _GAP, text, _SMALL, "end", upright=True)
            else:
                yield Text(x, y + _TICK + _GAP + 0.8 * self._x_font, text, self._x_font)
        yield Text((self._left + self._right) / 2, HEIGHT - _EDGE - _GAP, self._x.label, _FONT)

    def _y_axis(self, axis: Axis, x: float, side: int) -> Iterator[Shape]:
        ticks = [(self._down(value, axis), text) for value, text in ticks_of(axis)]
        lines = [[(x, y), (x + side * _TICK, y)] for y, _ in ticks]
        lines += [[(x, self._top), (x, self._bottom)]] * (side < 0)
        yield Stroke(list(map(np.array, lines)), _INK, 0.8)
        for y, text in ticks:
            place = x + side * (_TICK + _GAP), y + _FONT / 3
            yield Text(*place, text, _FONT, "end" if side < 0 else "start")
        edge = _EDGE + _FONT if side < 0 else WIDTH - _EDGE - _GAP
        yield Text(edge, (self._top + self._bottom) / 2, axis.label, _FONT, upright=True)

    def _colour_bar(self, axis: Axis) -> Iterator[Shape]:
        left, height = self._right + _BAR, (self._bottom - self._top) / SHADES
        for level in range(SHADES):  # each reaches the top, so that no seam shows
            yield Fill(
                [box(left, self._top, left + _BAR, self._bottom - level * height)], shade(level)
            )
        yield from self._y_axis(axis, left + _BAR, 1)

    def _legend(self) -> Iterator[Shape]:
        for series, (x, y) in zip(self._chart.legend, self._legend_places, strict=False):
            ends = [x + _HANDLE / 2] if series.marker else [x, x + _HANDLE]
            yield shape_of(series, np.array([(end, y - _SMALL / 3) for end in ends]))
            yield Text(x + _HANDLE + _GAP, y, series.name, _SMALL, "start")

    def _names(self) -> list[Text]:
        shown: list[Text] = []
        for x, y, text in self._chart.names:
            half = width_of(text, _TINY) / 2
            middle = min(max(self._across(x), half), self._right + _BAR - half)
            name = Text(middle, self._down(y) - 6, text, _TINY)
            if not any(
                abs(other.y - name.y) < _TINY - 1
                and abs(other.x - name.x) < width_of(other.text + text, _TINY) / 2
                for other in shown
            ):
                shown.append(name)
        return shown
