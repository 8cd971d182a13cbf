"""The model that is calibrated: from points of the unit cube to runs, each batch a study."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...problems import Arena
from ...problems.space import Space
from ...problems.variables import Integer, OpenReal, Real, Stepped
from ...runtime.measures.measure import Measure
from ...support.errors import EssaimError
from ..algorithms import Algorithm
from ..dispatch import Workers
from ..results import Floats
from ..study import Study
from ..tables import headline
from .observations import ObservedSeries


class Prior:
    """Uniform in each parameter's range, or in its logarithm for `log=True`."""

    def __init__(self, ranges: Any) -> None:
        if not isinstance(ranges, Mapping) or not ranges:
            raise EssaimError(f'ranges must be a dict such as {{"noise": (0, 2)}}, not {ranges!r}')
        self.space, self.names = Space(ranges), list(ranges)
        for name, variable in zip(self.names, self.space.variables, strict=True):
            numeric = isinstance(variable, Real | Integer | Stepped) and not variable.when
            if not numeric or isinstance(variable, OpenReal):
                raise EssaimError(f"{name} needs a range of numbers with two finite ends")
            if variable.pinned:
                raise EssaimError(f"the range of {name} is one value; give it among the options")

    def values(self, draws: Floats) -> dict[str, Any]:
        """Each parameter's column of values, for points of the unit cube."""
        space = self.space
        return dict(
            space.arguments(space.decode(space.lower + draws * (space.upper - space.lower)))
        )

    def options(self, draws: Floats) -> list[dict[str, Any]]:
        columns = (column.tolist() for column in self.values(draws).values())
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]


@dataclass
class Model:
    algorithm: Algorithm
    arena: Arena
    prior: Prior
    series: Sequence[ObservedSeries]
    measures: Sequence[Measure]
    #: The standard deviation of each series' errors of measurement.
    errors: Sequence[float]
    repeats: int
    seed: int
    out: str | os.PathLike[str] | None
    workers: Workers
    progress: bool
    #: What each batch of draws gave, and the error of each run that failed.
    batches: list[list[Floats]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def simulate(self, draws: Floats, first: int) -> list[Floats]:
        """For each series, a row for each draw, as an observer would have written it down.

        The draws are numbered from `first`, and each has seeds of its own.
        """
        base, last = self.algorithm, max(int(each.ticks[-1]) for each in self.series)
        algorithms = {
            f"draw {number}": replace(base, options={**base.options, **options}, seed=number)
            for number, options in enumerate(self.prior.options(draws), first)
        }
        settings: dict[str, Any] = {"seeds": self.repeats, "seed": self.seed, "max_ticks": last}
        study = Study(algorithms, self.arena, measures=self.measures, **settings)
        how: dict[str, Any] = {"workers": self.workers, "progress": self.progress}
        if self.out is not None and not self.batches:  # Checks that the stored runs still hold.
            study.only(f"draw {first}").run(self.out, **how)
        store = study._unchecked().run(self.out, **how)
        self.failures += [str(headline(each.error)) for each in store.failures()]
        if len(self.failures) == len(store) and not self.batches:
            raise EssaimError(f"every run failed, the first with {self.failures[0]}")
        batch = []
        for place, (each, error) in enumerate(zip(self.series, self.errors, strict=True)):
            runs = np.full((len(draws), self.repeats, len(each.ticks)), np.nan)
            for run, column in store.series(each.name):
                _, own, theirs = np.intersect1d(each.ticks, column.ticks, True, return_indices=True)
                runs[run.place[0], run.place[2], own] = column.numbers[theirs]
            means = np.where(np.isfinite(runs), runs, np.nan).mean(axis=1)
            noise = np.random.default_rng([self.seed, first, place]).normal(size=means.shape)
            batch.append(means + error * noise)
        self.batches.append(batch)
        return batch
