"""A study's score against one option, or two, and a measure against time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ..studies.algorithms import shown
from ..studies.store import Store
from ..studies.sweeps import Sweep, over_time
from ..studies.tables import headline
from ..support.display import counted
from ..support.errors import EssaimError, known_name
from ..support.text_table import one_line
from .axes import AS_TEXT, COLOURS, legend, prepare, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CURVES, _LONGEST_NOTE = 24, 90
_BANDS = "Bands: 95% confidence intervals of the mean over the seeds"
_ALARM = "#c8133b"


def plot_sweep(study: Store | Sweep, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """The mean score against the option `x`, by default the first, in its 95% confidence band.

    There is a curve for each problem and each setting of the other options.
    """
    sweep = study if isinstance(study, Sweep) else Sweep(study)
    [x] = _chosen(sweep, [x])
    values, ax = sweep.options[x], prepare(ax, "")
    levels = _levels(values)
    numeric = all(isinstance(each, int | float) for each in values)
    places = np.array(values if numeric else [levels.index(each) for each in values], float)
    lines: list[Any] = []
    for column, problem in enumerate(sweep.problems):
        for others, rows in _groups(sweep, [x]).items():
            rows.sort(key=places.__getitem__)
            label = " ".join([problem] * (len(sweep.problems) > 1) + [others]).strip()
            ink, at = COLOURS[len(lines) % len(COLOURS)], (rows, column)
            ax.fill_between(places[rows], sweep.low[at], sweep.high[at], color=ink, alpha=0.2, lw=0)
            lines += ax.plot(places[rows], sweep.mean[at], "o-", color=ink, ms=3.5, label=label)
            for row in (row for row in rows if sweep.failed[row, column]):
                _mark_failures(ax, sweep.failed[row, column], places[row], sweep.mean[row, column])
    if not numeric:
        ax.set_xticks(range(len(levels)), _texts(levels), **AS_TEXT)
    if len(lines) > 1:
        legend(ax, lines, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_xlabel(short(x), **AS_TEXT)
    ax.set_ylabel(short(sweep.score), **AS_TEXT)
    _footnote(ax, sweep.failures)
    return ax


def plot_heat_map(
    study: Store | Sweep,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    problem: str | None = None,
) -> Axes:
    """The mean score on one problem against two options, averaged over any others."""
    sweep = study if isinstance(study, Sweep) else Sweep(study)
    x, y = _chosen(sweep, [x, y])
    problem = known_name("problem", problem or sweep.problems[0], sweep.problems)
    across, up = _levels(sweep.options[x]), _levels(sweep.options[y])
    cells = [*map(up.index, sweep.options[y])], [*map(across.index, sweep.options[x])]
    totals, counts, failed = np.zeros((3, len(up), len(across)))
    np.add.at(totals, cells, sweep.mean[:, sweep.problems.index(problem)])
    np.add.at(failed, cells, sweep.failed[:, sweep.problems.index(problem)])
    np.add.at(counts, cells, 1)
    ax = prepare(ax, short(problem) if len(sweep.problems) > 1 else "", size=(5.6, 4.4))
    ax.grid(False)
    image = ax.imshow(totals / np.where(counts, counts, np.nan), origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax).set_label(short(sweep.score), **AS_TEXT)
    for axis, name, levels in (ax.xaxis, x, across), (ax.yaxis, y, up):
        gap = 1 + len(levels) // 10
        axis.set_ticks(range(0, len(levels), gap), _texts(levels[::gap]), **AS_TEXT)
        axis.set_label_text(short(name), **AS_TEXT)
    for row, column in np.argwhere(failed):
        _mark_failures(ax, int(failed[row, column]), column, row)
    _footnote(ax, sweep.failures)
    return ax


def plot_over_time(study: Store, measure: str, ax: Axes | None = None) -> Axes:
    """A measure's mean over the seeds in each tick, in its 95% confidence band.

    There is a curve for each algorithm and problem. A run that `until` ended keeps its last value.
    """
    ticks, band = over_time(study, measure)
    _, algorithms, problems, _ = study.contents
    if (curves := len(algorithms) * len(problems)) > MOST_CURVES:
        raise EssaimError(
            f"this study would have {curves:,} curves, and {MOST_CURVES} can be told apart; run "
            "study.only(...) on its store, and plot that"
        )
    ax, options, lines = prepare(ax, ""), study.options, list[Any]()
    for column, row in product(range(len(problems)), range(len(algorithms))):
        setting = " ".join(f"{name}={shown(values[row])}" for name, values in options.items())
        label = " ".join(
            [problems[column].label] * (len(problems) > 1) + [setting or algorithms[row].label]
        )
        ink, at = COLOURS[len(lines) % len(COLOURS)], (row, column)
        style = "-" if len(lines) < len(COLOURS) else "--"
        ax.fill_between(ticks, band.low[at], band.high[at], color=ink, alpha=0.2, lw=0)
        lines += ax.plot(ticks, band.mean[at], style, color=ink, lw=1.4, label=label)
    if len(lines) > 1:
        legend(ax, lines, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_xlabel("tick")
    ax.set_ylabel(short(study.column_named(measure)), **AS_TEXT)
    last, failures, notes = study.last_ticks(), study.failures(), [_BANDS]
    if early := int(np.count_nonzero((last >= 0) & (last < ticks.max(initial=0)))):
        notes.append(f"Ended early, and held at the last value: {counted(early, 'run')}")
    if failures:
        notes.append(
            f"Not in the means: {counted(len(failures), 'run')} ({headline(failures[0].error)})"
        )
    _footnote(ax, *notes)
    return ax


def _mark_failures(ax: Axes, count: int, x: float, y: float) -> None:
    """Write the count of failed runs at a point, or at the plot's foot if it has no value."""
    place, frame = ((x, y), ax.transData) if np.isfinite(y) else ((x, 0), ax.get_xaxis_transform())
    look: dict[str, Any] = {
        "color": _ALARM,
        "fontsize": 7,
        "ha": "center",
        "annotation_clip": False,
    }
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    ax.annotate(f"{count:,} failed", place, (0, 5), frame, "offset points", bbox=box, **look)
    ax.update_datalim([(x, 0)], updatey=False)
    ax.autoscale_view()


def _footnote(ax: Axes, *notes: str) -> None:
    if text := "\n".join(one_line(note)[:_LONGEST_NOTE] for note in notes if note):
        place: dict[str, Any] = {"xycoords": ("axes fraction", ax.xaxis.label), "va": "top"}
        ax.annotate(
            text, (0, 0), (0, -4), textcoords="offset points", fontsize=8, **place, **AS_TEXT
        )


def _chosen(sweep: Sweep, given: Sequence[str | None]) -> list[str]:
    """The options to plot: each that is named, and for each None the next that the study varies."""
    named = [name and known_name("option that varies named", name, sweep.options) for name in given]
    rest = (name for name in sweep.options if name not in named)
    chosen = [name or next(rest, "") for name in named]
    if len(set(chosen) - {""}) < len(chosen):
        raise EssaimError(
            f"this plot needs {counted(len(given), 'option')} that the study varies; "
            'write Algorithm(..., grid={"noise": [...]})'
        )
    return chosen


def _levels(values: list[Any]) -> list[Any]:
    levels = list(dict.fromkeys(values))
    return sorted(levels) if all(isinstance(each, int | float) for each in levels) else levels


def _texts(levels: list[Any]) -> list[str]:
    return [f"{each:.3g}" if isinstance(each, float) else short(shown(each)) for each in levels]


def _groups(sweep: Sweep, apart_from: list[str]) -> dict[str, list[int]]:
    """The algorithms that share their other options, under those options' values."""
    others = {name: values for name, values in sweep.options.items() if name not in apart_from}
    groups: dict[str, list[int]] = {}
    for row in range(len(sweep.algorithms)):
        label = " ".join(f"{name}={shown(values[row])}" for name, values in others.items())
        groups.setdefault(label, []).append(row)
    return groups
