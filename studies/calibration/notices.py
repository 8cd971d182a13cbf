"""What the user must know before quoting an estimate."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ..results import Floats
from .observations import ObservedSeries
from .summaries import fluctuations, levels

#: A parameter is undetermined if its 90% interval spans this share of its range; the prior's, 0.9.
_UNDETERMINED = 0.65
#: Two parameters trade off at this rank correlation.
_TRADE_OFF = 0.9
#: A posterior presses on an end of its range if its interval ends within this share of its width.
_PRESSING = 0.06
#: Data are unexplained if they lie this share of the runs' range beyond all the runs.
_BEYOND = 0.5
#: And also this share of the data's own range, since a count that is 0 in all runs has none.
_SLACK_OF_LEVELS, _SLACK_OF_FLUCTUATIONS = 0.02, 0.005
LEAST_PREDICTIONS = 20


def undetermined(names: Sequence[str], samples: Floats) -> list[str]:
    """`samples` are in the unit cube."""
    low, high = np.quantile(samples, [0.05, 0.95], axis=0)
    return [name for name, width in zip(names, high - low, strict=True) if width > _UNDETERMINED]


def of_parameters(names: Sequence[str], samples: Floats) -> Iterator[str]:
    from scipy.stats import spearmanr

    loose, (low, high) = undetermined(names, samples), np.quantile(samples, [0.05, 0.95], axis=0)
    for name, start, end in zip(names, low, high, strict=True):
        if name in loose:
            yield f"The data do not determine {name}: its interval spans most of its range."
        elif min(start, 1 - end) < _PRESSING * (end - start):
            side = "lower" if start < 1 - end else "upper"
            yield f"{name} presses on the {side} end of its range; widen that if you can."
    for a, b in combinations(range(len(names)), 2):
        if abs(rho := float(spearmanr(samples[:, a], samples[:, b]).statistic)) > _TRADE_OFF:
            yield (
                f"{names[a]} and {names[b]} trade off (correlation {rho:.2f}): the data determine "
                "a combination of them better than either."
            )


def complete(batch: Sequence[Floats]) -> list[Floats]:
    """The runs that have a value wherever the data have one."""
    whole = np.isfinite(np.hstack(batch)).all(axis=1)
    return [each[whole] for each in batch]


def unexplained(
    series: Sequence[ObservedSeries], predicted: Sequence[Floats], others: Sequence[Floats]
) -> dict[str, str]:
    """A posterior predictive check: how each series departs from all runs of the fitted model.

    The nearest of the `others` joins those runs. Data that are only rare, such as a rumour that
    died at once, are then not taken for impossible.
    """
    distances = sum(
        ((runs - each.values) ** 2).mean(axis=1) / (runs.var(axis=0).mean() or 1)
        for each, runs in zip(series, others, strict=True)
    )
    nearest, found = int(np.argmin(distances)), {}
    for each, own, runs in zip(series, predicted, others, strict=True):
        if how := _departure(each, np.vstack([own, runs[nearest]])):
            found[each.name] = f"The model cannot produce the observed {each.name}: {how}."
    return found


def _departure(series: ObservedSeries, runs: Floats) -> str | None:
    data = series.values[None]
    scale = np.ptp(data) or abs(data).max()
    if (_excess(levels(data), levels(runs)) > _SLACK_OF_LEVELS * scale).any():
        at = int(_excess(data, runs).argmax())
        return (
            f"at tick {series.ticks[at]:,} it is {data[0, at]:.4g}, and runs of the fitted model "
            f"give {runs[:, at].min():.4g} to {runs[:, at].max():.4g}"
        )
    if (_excess(fluctuations(data), fluctuations(runs)) > _SLACK_OF_FLUCTUATIONS * scale).any():
        return (
            "it fluctuates unlike every run of the fitted model. If it has errors of measurement, "
            "give them as errors; if it is a mean of several experiments, give repeats"
        )
    return None


def _excess(data: Floats, runs: Floats) -> Floats:
    low, high = runs.min(axis=0), runs.max(axis=0)
    return np.asarray(np.maximum(low - data[0], data[0] - high) - _BEYOND * (high - low))
