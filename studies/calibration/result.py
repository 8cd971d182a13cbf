"""What a calibration found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...problems.variables import Variable
from ...support.errors import EssaimError, known_name, look_up
from ...support.numbers import real_number
from ...support.tabular import Tabular
from ...support.text_table import TextTable
from ..results import Floats
from .observations import ObservedSeries


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(Tabular):
    """The posterior of a model's parameters. `to_pandas` and `to_csv` give its samples."""

    #: Each parameter's samples of the posterior. All have equal weights, and go together by row.
    samples: Mapping[str, Any]
    #: Each parameter's range, which was its prior.
    ranges: Mapping[str, Variable]
    #: The data, by name, each with its `ticks` and `values`.
    observed: Mapping[str, ObservedSeries]
    #: For each of them, a row for each run of the fitted model, at those ticks.
    predicted: Mapping[str, Floats]
    #: How many sets of parameters were run.
    runs: int
    #: The parameters whose intervals are nearly as wide as their ranges.
    undetermined: Sequence[str] = field(default_factory=list)
    #: The observed measures that the fitted model cannot produce.
    unexplained: Sequence[str] = field(default_factory=list)
    #: Those, and anything else that the estimates must be read with, as sentences.
    notices: Sequence[str] = field(default_factory=list)

    @property
    def estimate(self) -> dict[str, Any]:
        """The posterior median of each parameter, which a simulation takes as its `options`."""
        return {
            name: np.quantile(values, 0.5, method="nearest").item()
            for name, values in self.samples.items()
        }

    def interval(self, name: str, level: float = 0.9) -> tuple[float, float]:
        """The central interval that holds a parameter with this posterior probability."""
        name = known_name("parameter", name, self.samples)
        values = self.samples[name]
        low, high = _central(values, level).tolist()
        if (1 - level) * (len(values) + 1) < 2:
            raise EssaimError(
                f"{len(values):,} samples are too few for a level of {level}; give more runs"
            )
        if (
            self.ranges[name].count is not None
        ):  # Interpolation would give values that it cannot take.
            return values[values <= low].max().item(), values[values >= high].min().item()
        return low, high

    def band(self, name: str, level: float = 0.9) -> tuple[Floats, Floats]:
        """The bounds of this share of the fitted model's runs, at a measure's observed ticks."""
        low, high = _central(look_up("observed measure", name, self.predicted), level)
        return low, high

    def columns(self) -> dict[str, Any]:
        """The samples, as a table."""
        return dict(self.samples)

    def _parts(self) -> list[str | TextTable]:
        rows = [
            (name, _short(estimate), _span(*self.interval(name)), _span(own.low, own.high))
            for (name, estimate), own in zip(
                self.estimate.items(), self.ranges.values(), strict=True
            )
        ]
        header = ("parameter", "estimate", "90% interval", "range")
        return [f"Calibration on {self.runs:,} runs", TextTable(header, rows), *self.notices]


def _central(values: Floats, level: float) -> Floats:
    if not 0 < real_number("level", level) < 1:
        raise EssaimError(f"level is a probability such as 0.9, not {level!r}")
    # Weibull's positions, k / (n + 1), cover a new sample with exactly that probability.
    return np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")


def _short(value: float) -> str:
    return f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}"


def _span(low: float, high: float) -> str:
    return f"{_short(low)} to {_short(high)}"
