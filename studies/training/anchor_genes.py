"""The genes of one variable's anchors, which stay in order, apart and within limits."""

import math
from typing import TypeAlias

import numpy as np

from ...controllers.terms import Terms
from ...ecs import Array

Limits: TypeAlias = tuple[float, float]
UNLIMITED = (-math.inf, math.inf)

#: At the ends of its gene, an anchor has moved by this factor, or by this many spans.
_FACTOR, _SPANS = 10.0, 1.5
#: A gap between two anchors keeps at least this share of its first width.
_LEAST_GAP = 0.25


def anchors_of(terms: Terms) -> dict[str, float]:
    """The terms that are anchors, in rising order."""
    anchors = {term: value for term, value in terms.items() if isinstance(value, float)}
    return dict(sorted(anchors.items(), key=lambda item: item[1]))


class AnchorGenes:
    """A gene for each anchor. One that starts outside the `limits` can only come nearer to them.

    Anchors on both sides of 0, such as "right", "ahead" and "left", keep their signs. If they are
    `mirrored`, the two sides share their genes.
    """

    def __init__(self, terms: Terms, limits: Limits, mirrored: bool = False) -> None:
        self._anchors, self._limits = anchors_of(terms), limits
        self._values = values = np.array(list(self._anchors.values()))
        self._signed = len(values) > 1 and values[0] < 0 < values[-1]
        self._mirrored = mirrored and self._signed and np.array_equal(values, -values[::-1])
        self.length = int(np.count_nonzero(values)) if self._signed else len(values)
        self.length //= 1 + self._mirrored

    def express(self, genes: Array) -> dict[str, float]:
        if not genes.any():
            return dict(self._anchors)
        old = self._values
        low, high = min(self._limits[0], old[0]), max(self._limits[1], old[-1])
        if not self._signed:
            return dict(zip(self._anchors, _moved(old, genes, low, high).tolist(), strict=True))
        new, below = old.copy(), np.count_nonzero(old < 0)
        if self._mirrored:
            low, high = max(low, -high), min(high, -low)
            genes = np.tile(genes, 2)
        new[old < 0] = -_scaled(-old[old < 0][::-1], genes[:below], 0, -low)[::-1]
        new[old > 0] = _scaled(old[old > 0], genes[below:], 0, high)
        return dict(zip(self._anchors, new.tolist(), strict=True))


def _moved(anchors: Array, genes: Array, low: float, high: float) -> Array:
    """Anchors that span a factor of 2 move by factors, and others by shares of their span."""
    if 0 < 2 * anchors[0] <= anchors[-1]:
        return _scaled(anchors, genes, low, high)
    span = max(np.ptp(anchors), 0.5 * abs(anchors).min(), 1e-9)
    moved = kept_apart(anchors + _SPANS * span * genes, anchors, low, high)
    return rounded(moved, low, high)


def _scaled(anchors: Array, genes: Array, low: float, high: float) -> Array:
    """Positive anchors, moved and kept apart on a logarithmic scale."""
    ends = (math.log(end) if end > 0 else -math.inf for end in (low, high))
    moved = np.exp(kept_apart(np.log(anchors * _FACTOR**genes), np.log(anchors), *ends))
    return rounded(moved, low, high)


def kept_apart(moved: Array, first: Array, low: float, high: float) -> Array:
    """The nearest rising places that keep a share of the gaps of `first`, within the limits.

    Less their least gaps, the places need only rise, which is isotonic regression.
    """
    from scipy.optimize import isotonic_regression

    least = _LEAST_GAP * (first - first[0])
    rising = isotonic_regression(moved - least).x
    return np.asarray(least + rising.clip(low, high - least[-1]))


def rounded(anchors: Array, low: float, high: float) -> Array:
    """To three digits, or as many more as it takes to keep the gaps."""
    gaps = np.diff(anchors)
    for digits in range(3, 18):
        short = np.array([float(f"{each:.{digits}g}") for each in anchors])
        if (np.diff(short) >= 0.9 * gaps).all():
            break
    return short.clip(low, high)
