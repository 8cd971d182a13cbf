"""The genes of one variable's shaped terms and Sugeno formulas."""

from collections.abc import Iterator

import numpy as np

from ...controllers.terms import Shape, Terms, roles
from ...ecs import Array
from .anchor_genes import Limits, kept_apart

#: At the ends of its gene, a gap, a width or a slope has changed by this factor.
_FACTOR = 3.0
#: Sampled terms have hundreds of corners, which move together between this many knots.
_MOST_KNOTS = 12


class ShapeGenes:
    """A gene for each gap between the terms' corners, and one for each width, slope and factor.

    The gaps stretch the axis within the universe. So corners keep their order, and terms that
    sum to 1 still do. The corners inside it stay apart, and within the `limits`.
    """

    def __init__(self, terms: Terms, universe: Limits, limits: Limits) -> None:
        self._limits = limits
        self._shapes = {name: term for name, term in terms.items() if isinstance(term, tuple)}
        self._formulas = {name: term for name, term in terms.items() if isinstance(term, dict)}
        numbers = [pair for shape in self._shapes.values() for pair in _with_roles(shape)]
        places = [number for number, role in numbers if role == "place"]
        knots = np.unique(np.clip([*places, *universe], *universe))
        self._knots = knots if len(knots) <= _MOST_KNOTS else np.linspace(*universe, _MOST_KNOTS)
        self._gaps = len(self._knots) - 1 if len(self._knots) > 2 else 0
        scales = sum(role in ("width", "slope") for _, role in numbers)
        self.length = self._gaps + scales + sum(map(len, self._formulas.values()))

    def express(self, genes: Array) -> Terms:
        knots, rest = self._knots, iter(genes[self._gaps :].tolist())
        shifts = np.zeros_like(knots)
        if genes[: self._gaps].any():
            gaps, inner = np.diff(knots), knots[1:-1]
            ends = np.cumsum(gaps * _FACTOR ** genes[: self._gaps])
            stretched = knots[0] + np.ptp(knots) * ends[:-1] / ends[-1]
            low = max(min(self._limits[0], inner[0]), knots[0] + gaps[0] / _FACTOR**2)
            high = min(max(self._limits[1], inner[-1]), knots[-1] - gaps[-1] / _FACTOR**2)
            shifts[1:-1] = kept_apart(stretched, inner, low, high) - inner

        def moved(number: float, role: str) -> float:
            if role == "place":
                return number + float(np.interp(number, knots, shifts))
            return number if role == "membership" else number * _FACTOR ** next(rest)

        terms: Terms = {
            name: (shape[0], *(moved(*pair) for pair in _with_roles(shape)))
            for name, shape in self._shapes.items()
        }
        for name, formula in self._formulas.items():
            reach = max(map(abs, formula.values()), default=0) or 1.0
            terms[name] = {key: factor + reach * next(rest) for key, factor in formula.items()}
        return terms


def _with_roles(shape: Shape) -> Iterator[tuple[float, str]]:
    return zip(shape[1:], roles(shape), strict=True)
