"""A calibration's posterior, pair by pair, and the fitted model's runs over the data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.errors import known_name
from .axes import AS_TEXT, BESIDE, COLOURS, DARK, legend, new_panels, prepare, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..studies.calibration.result import Calibration

_BINS = 20


def plot_posterior(fit: Calibration) -> Axes:
    """Each parameter's histogram with its 90% interval, and below them the samples of each pair.

    An axis spans the samples, widened by half on each side as far as the parameter's range.
    """
    names = list(fit.samples)
    side = max(1.9 * len(names) + 0.6, 4)
    grid = new_panels(len(names), len(names), (side, side))
    for row, name in enumerate(names):
        for column, other in enumerate(names):
            ax = grid[row][column]
            if column > row:
                ax.remove()
                continue
            prepare(ax, "")
            if column == row:
                _histogram(ax, fit, name)
            else:
                ax.plot(
                    fit.samples[other], fit.samples[name], ".", color=COLOURS[0], ms=3, alpha=0.5
                )
                ax.set(yscale=_scale(fit, name), ylim=_limits(fit, name))
            ax.set(xscale=_scale(fit, other), xlim=_limits(fit, other))
            ax.tick_params(
                which="both", labelbottom=row == len(names) - 1, labelleft=row > column == 0
            )
        grid[-1][row].set_xlabel(short(name), **AS_TEXT)
        grid[row][0].set_ylabel(short(name) if row else "", **AS_TEXT)
    return grid[0][0]


def _histogram(ax: Axes, fit: Calibration, name: str) -> None:
    values, low, high = fit.samples[name], *_limits(fit, name)
    edges: Any = (np.geomspace if fit.ranges[name].log else np.linspace)(low, high, _BINS + 1)
    if values.dtype.kind == "i":  # Each bin holds as many whole numbers.
        step = max(1, round((high - low) / _BINS))
        edges = edges if fit.ranges[name].log else np.arange(np.ceil(low) - 0.5, high + step, step)
    ax.axvspan(*fit.interval(name), color=COLOURS[0], alpha=0.12, lw=0)
    ax.hist(values, edges, color=COLOURS[0])
    ax.axvline(fit.estimate[name], color=DARK, lw=1)
    ax.set_yticks([])


def _scale(fit: Calibration, name: str) -> str:
    return "log" if fit.ranges[name].log else "linear"


def _limits(fit: Calibration, name: str) -> tuple[float, float]:
    own, low, high = fit.ranges[name], fit.samples[name].min(), fit.samples[name].max()
    if low == high:
        return own.low, own.high
    if own.log:
        low, high = low * (low / high) ** 0.5, high * (high / low) ** 0.5
    else:
        low, high = low - (high - low) / 2, high + (high - low) / 2
    return max(low, own.low), min(high, own.high)


def plot_fit(fit: Calibration, ax: Axes | None = None, *, measure: str | None = None) -> Axes:
    """The data, over the band that holds 90% of the fitted model's runs at each tick.

    There is a panel for each observed measure, or for one `measure`. An `ax` gets the first.
    """
    names = [known_name("observed measure", measure, fit.observed)] if measure else [*fit.observed]
    grid = [[ax]] if ax else new_panels(len(names), 1, (7.8, 1.2 + 2.3 * len(names)))
    for name, [own] in zip(names, grid, strict=False):
        prepare(own, "The model cannot produce these data" if name in fit.unexplained else "")
        data, (low, high) = fit.observed[name], fit.band(name)
        ink: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.25, "label": "90% of simulated runs"}
        if len(data.ticks) > 1:
            band: Any = own.fill_between(data.ticks, low, high, lw=0, **ink)
        else:
            band = own.vlines(data.ticks, low, high, lw=12, **ink)
            own.set_xticks(data.ticks)
        median = np.median(fit.predicted[name], axis=0)
        lines = own.plot(data.ticks, median, color=COLOURS[0], lw=1.2, label="their median")
        lines += own.plot(data.ticks, data.values, "o", color=DARK, ms=3, label="observed")
        own.set_ylabel(short(name), **AS_TEXT)
        if name == names[0]:
            legend(own, [lines[1], band, lines[0]], **BESIDE)
    own.set_xlabel("tick")
    return grid[0][0]
