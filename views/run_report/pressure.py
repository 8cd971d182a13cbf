"""Whether the evaluations show that the objective goes on improving beyond a bound."""

import numpy as np

from ...ecs import Array
from .sample import Sample

#: A point lies on a variable's axis if the others differ by less than this share of its own step.
_ASIDE = 1e-3
#: Within this share of the range, one point gives the slope at a bound.
_CLOSE = 1e-4
#: The least slope that counts, in usual differences of the objective for the whole range.
_LEAST_SLOPE = 1e-2


def improves_beyond(sample: Sample, answer: Array, column: int, step: float) -> bool:
    """By the points that differ from the `answer` in that `column` alone.

    A parabola through the answer and the two nearest must be better a `step` beyond the bound; for
    a real variable, whose `step` is 0, it must slope down there.
    """
    points, costs = sample.points[sample.valued], sample.sense * sample.values[sample.valued]
    spans = np.ptp(points, axis=0)
    gaps = np.abs(points - answer) / np.where(spans > 0, spans, 1)
    on_axis = np.delete(gaps, column, axis=1).max(axis=1, initial=0) <= _ASIDE * gaps[:, column]
    depths, rows = np.unique(gaps[on_axis, column], return_index=True)
    if len(depths) < 2 or depths[0] > 0:
        return False
    best = costs[on_axis][rows[0]]
    # Nearer than this, a difference of values is mostly rounding.
    clear = np.flatnonzero(depths > 1e-10)[:2]
    depths, slopes = depths[clear], (costs[on_axis][rows[clear]] - best) / depths[clear]
    if len(depths) and not step and depths[0] <= _CLOSE:
        slope = slopes[0]
    elif len(depths) == 2:
        curvature = (slopes[1] - slopes[0]) / (depths[1] - depths[0])
        slope = slopes[0] - curvature * (depths[0] + step / spans[column])
    else:
        return False
    usual = sample.usual_size(sample.sense * sample.values - best)
    return bool(slope > _LEAST_SLOPE * usual)
