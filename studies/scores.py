"""The score of a run in an arena: a measure, at the last tick or averaged over ticks."""

from collections.abc import Sized
from dataclasses import dataclass
from functools import wraps
from typing import Any, Self

import numpy as np

from ..ecs import EssaimError
from ..runtime.measures.measure import Measurable, Measure, measure, measures_in
from ..runtime.measures.series import BY_AGENT, rows_of
from ..runtime.simulation import Simulation
from ..support.numbers import whole_number

#: Appended to a score's title if the study also records that measure.
_SUFFIX = " (score)"


@dataclass(frozen=True)
class Score:
    """The mean of a measure over the ticks after `burn_in`."""

    measure: Measure
    max_ticks: int
    burn_in: int
    maximize: bool

    @classmethod
    def given(
        cls, score: Measurable | None, max_ticks: int | None, burn_in: int | None, maximize: bool
    ) -> Self | None:
        """The score from a study's arguments. With no `burn_in`, only the last tick counts."""
        if score is None:
            if max_ticks is not None or burn_in is not None or maximize:
                raise EssaimError(
                    f"{'burn_in and maximize go' if max_ticks is None else 'max_ticks goes'} with "
                    'a score: for arenas, give one, such as score="order"; for problems, give '
                    "max_evals instead"
                )
            return None
        if max_ticks is None:
            raise EssaimError("a score needs max_ticks, the length of each run")
        ticks = whole_number("max_ticks", max_ticks)
        first = ticks - 1 if burn_in is None else whole_number("burn_in", burn_in, least=0)
        if first >= ticks:
            raise EssaimError(f"burn_in must be less than max_ticks, which is {ticks:,}")
        return cls(measure(score), ticks, first, bool(maximize))

    def describe(self) -> dict[str, Any]:
        title = ".".join(filter(None, (self.measure.of, self.measure.title)))
        settings = {name: getattr(self, name) for name in ("max_ticks", "burn_in", "maximize")}
        return {"score": title, **settings}

    def record_in(self, simulation: Simulation, measure: Measure | None = None) -> str:
        """Start to measure, and return the record's name."""
        simulation.add_system(measure := measure or self.measure)
        [name, *others] = measure.subjects(simulation.world)
        if others:
            raise EssaimError(
                f"{self.measure.title} is measured for each species, and a score is one number; "
                f'write "{name.partition(".")[2].removesuffix(_SUFFIX)}", or '
                'essaim.measure(function, of="species")'
            )
        if name.startswith(BY_AGENT):
            raise EssaimError(f'a score is one number; write "mean_{self.measure.title}"')
        return name

    def start_in(self, simulation: Simulation, has_ended: Sized | None = None) -> str:
        """As `record_in`, but only from the burn-in's end, and under a title that no measure has.

        If a condition may end the run early, `has_ended` is empty until it does.
        """
        own, what, since = self.measure, self.measure.what, self.burn_in + 1
        if has_ended is not None and since == self.max_ticks:
            since = 1
            if callable(what):  # It might fail in a tick that does not count.

                @wraps(own.what)
                def what(*views: Any) -> Any:
                    is_last = has_ended or views[-1].tick == self.max_ticks
                    return own.what(*views) if is_last else np.nan

        taken = any(each.title == own.title for each in measures_in(simulation.world))
        settings: dict[str, Any] = own.settings() | {"since": max(own.since, since)}
        return self.record_in(simulation, type(own)(what, own.title + _SUFFIX * taken, **settings))

    def value_in(self, simulation: Simulation, name: str) -> float:
        """NaN if the measure had no value in any tick that counts."""
        rows = rows_of(simulation.world, name)
        if rows.shape[1] > 2:
            raise EssaimError(f"a score is one number, and {self.measure.title} gives several")
        burn_in = simulation.tick - 1 if self.burn_in == self.max_ticks - 1 else self.burn_in
        known = rows[(rows[:, 0] > burn_in) & ~np.isnan(rows[:, 1]), 1]
        return float(known.mean()) if len(known) and np.isfinite(known).all() else np.nan
