"""Charts as SVG paths on a square of SIDE units, which the browser stretches to the room it has.

The labels are placed by percentage outside that square, so they keep their size on any screen.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from validation.figures import amount
from validation.samples import Floats

SIDE = 1000  # about a unit for each pixel of the widest chart


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: list[tuple[float, str]]  # labels
    rules: list[float] | None = None  # grid lines; by default at the labels

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)

    def labels(self) -> list[tuple[float, str]]:
        """Each with its position in per cent."""
        return [(round(100 * float(self.share(value)), 1), text) for value, text in self.ticks]

    def lines(self) -> list[int]:
        """The grid lines' places on the square."""
        values = [value for value, _ in self.ticks] if self.rules is None else self.rules
        return np.rint(SIDE * self.share(values)).astype(int).tolist()


def round_axis(*values: ArrayLike, word: Callable[[float], str] = amount, least_step: float = 0) -> Axis:
    """One that holds all the values, with three to six round ticks."""
    known = np.concatenate([np.ravel(part) for part in values]).astype(float)
    low, high = np.nanmin(known), np.nanmax(known)
    span = high - low or abs(high) or 1
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(span / 6))
    step = max(steps[steps >= span / 6][0], least_step)
    low, high = low - 0.04 * span * (low != 0), high + 0.05 * span
    ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return Axis(low, high, [(tick, word(tick)) for tick in ticks])


@dataclass(frozen=True)
class Mark:
    style: str  # classes of style.css
    path: str
    label: str  # for the legend; empty to stay out of it


@dataclass
class Chart:
    """Marks are painted in the order added. A missing value breaks a line and leaves out a box."""

    title: str
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)
    name: str = ""  # of a chart that a served page lets its reader explore
    data: dict[str, Any] = field(default_factory=dict)  # the figures for that

    def line(self, style: str, x: ArrayLike, y: ArrayLike, label: str = "") -> None:
        points = self._points(x, y)
        stretches = np.ma.clump_unmasked(np.ma.masked_invalid(points[:, 1]))
        self._add(f"line {style}", (_through(points[stretch]) for stretch in stretches), label)

    def band(self, style: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "") -> None:
        outline = np.concatenate([self._points(x, low), self._points(x, high)[::-1]])
        self._add(f"area {style}", [_through(outline), "Z"], label)

    def boxes(
        self, style: str, left: ArrayLike, right: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = ""
    ) -> None:
        left, right, low, high = np.broadcast_arrays(left, right, low, high)
        corners = np.hstack([self._points(left, low), self._points(right, high)])
        shown = corners[~np.isnan(corners).any(axis=1) & np.ravel(low != high)].tolist()
        self._add(
            f"area {style}", (f"M{a:.0f},{b:.0f}H{c:.0f}V{d:.0f}H{a:.0f}Z" for a, b, c, d in shown), label
        )

    def _points(self, x: ArrayLike, y: ArrayLike) -> Floats:
        across, up = np.broadcast_arrays(self.x.share(x), self.y.share(y))
        return SIDE * np.column_stack([across, 1 - up]).clip(0, 1)

    def _add(self, style: str, parts: Iterable[str], label: str) -> None:
        if path := "".join(parts):
            self.marks.append(Mark(style, path, label))


def _through(points: Floats) -> str:
    """Each point is given from the one before, which takes half the room. Only corners are needed."""
    points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
    moves = np.diff(points, axis=0)
    turns = np.abs(np.diff(np.arctan2(*moves.T))) > 1e-9
    points = points[np.concatenate([[True], turns, [True]])[: len(points)]]
    first, *rest = (f"{x},{y}" for x, y in np.diff(points.round().astype(int), axis=0, prepend=0).tolist())
    return f"M{first}l{' '.join(rest or ['0,0'])}"
