"""The pictures of a comparison, as PNG files."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from forecasting.review.evidence import Comparison

COLOURS = {"challenger": "#0b62b3", "champion": "#9aa3ad"}
PIT_BINS = 20


def plots(comparison: Comparison, importance: Mapping[str, float]) -> dict[str, bytes]:
    return {
        "scores-by-lead.png": _png(_by_lead(comparison)),
        "gain-over-time.png": _png(_gain(comparison)),
        "pit.png": _png(_pit(comparison)),
        "importance.png": _png(_importance(importance)),
    }


def _by_lead(comparison: Comparison) -> Any:
    axes = _axes("Pinball loss by lead (lower is better)", "Days ahead", "MW")
    for role, offset in (("challenger", -0.2), ("champion", 0.2)):
        loss = getattr(comparison, role).mean_by("lead")
        axes.bar(loss.index + offset, loss, 0.4, color=COLOURS[role], label=role)
    axes.set_xticks(loss.index)
    return _with_legend(axes)


def _gain(comparison: Comparison) -> Any:
    axes = _axes("Loss saved by the challenger, summed over days", "", "MW × days")
    saved = (comparison.champion.mean_by("day") - comparison.challenger.mean_by("day")).cumsum()
    axes.plot(saved.index.to_numpy().astype("datetime64[D]"), saved, color=COLOURS["challenger"])
    axes.axhline(0, color="black", linewidth=0.8)
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    return axes


def _pit(comparison: Comparison) -> Any:
    axes = _axes("PIT histogram (flat if calibrated)", "Level of the outcome in its forecast", "Density")
    pits = [getattr(comparison, role).table["pit"] for role in COLOURS]
    edges = np.linspace(0, 1, PIT_BINS + 1)
    axes.hist(pits, edges, density=True, color=list(COLOURS.values()), label=list(COLOURS))
    axes.axhline(1, color="black", linewidth=0.8)
    return _with_legend(axes)


def _importance(importance: Mapping[str, float]) -> Any:
    axes = _axes("The challenger's variable importance", "Rise in loss with another week's values", "")
    names = [name.replace("$", r"\$") for name in importance]  # a series' name is not a formula
    axes.barh(names, list(importance.values()), 0.6, color=COLOURS["challenger"])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.locator_params(axis="x", nbins=4)
    axes.invert_yaxis()
    return axes


def _axes(title: str, across: str, up: str) -> Any:
    axes = Figure(figsize=(5.2, 2.8), dpi=130, layout="constrained").subplots()
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
    axes.set(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _with_legend(axes: Any) -> Any:
    axes.margins(y=0.25)
    axes.legend(frameon=False, ncols=2, loc="upper left")
    return axes


def _png(axes: Any) -> bytes:
    buffer = io.BytesIO()
    axes.figure.savefig(buffer, format="png")
    return buffer.getvalue()
