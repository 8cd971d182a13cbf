"""A known point is evaluated before it can be the answer, since `f0` may be of another problem."""

import numpy as np

from ..ecs import Array, EssaimError
from ..problems.outcomes import EQUALITIES, INEQUALITIES, OBJECTIVES, Outcomes, constraints_in
from ..problems.problem import Problem
from ..systems.pareto.archive import non_dominated
from .checkpoints.witnesses import Witness, examining
from .guesses import Guesses
from .settings import Settings

#: A violation is as it was within this share.
_SAME_VIOLATION = 1e-3
#: At a point of few digits, a value may be off by this share of the spread of the known values.
_FEW_DIGITS, _LEEWAY = 6, 0.02
#: An end of a front vouches for the rest if it was right within this share of each value's range.
_VOUCHES = 0.01


def checked(guesses: Guesses, problem: Problem, settings: Settings, seed: int) -> Guesses:
    """The guesses with fresh outcomes for the best. Values that have changed are refused.

    Others are moved to `doubted` if they claim to be better, or if the constraints have changed.
    """
    if guesses.known is None or problem.fun is None or settings.verify != "always":
        return guesses
    with examining(problem, settings, seed, noisy=problem.noisy, extras=False) as examiner:
        check = _Check(problem, guesses.points, guesses.known)
        while (row := check.next_row()) is not None:
            before = len(examiner.records)
            if change := examiner.change_at(check.witness(row)):
                raise EssaimError(
                    f"f0 is of another problem: {change}. Leave f0 out, and the points of x0 are "
                    'evaluated afresh; if you know that it is still right, give verify="never"'
                )
            check.take(row, [*map(Outcomes.from_record, examiner.records[before:])])
    return check.result()._replace(given=guesses.table()) if check.fresh else guesses


class _Check:
    def __init__(self, problem: Problem, points: Array, claimed: Outcomes) -> None:
        self._problem, self._points = problem, points
        self._known = known = claimed.take(np.arange(len(points)))
        self._values = known.vector(OBJECTIVES) if problem.objectives else known.values[:, None]
        #: The violations of the declared constraints, which were called just now.
        self._declared = problem.constraints.violations(known)
        barred = problem.constraints.hard_violations(problem.space, points)
        self._can_check = np.isfinite(self._values).all(axis=1) & (known.violations < np.inf)
        self._can_check &= True if barred is None else barred == 0
        #: The latest outcome at each row that was checked.
        self.fresh: dict[int, Outcomes] = {}
        self._is_noisy = self._has_other_constraints = self._returns_constraints = False
        self._was_off = False

    @property
    def _fitness(self) -> Array:
        objectives, sign = self._problem.objectives, -1 if self._problem.maximize else 1
        return np.asarray(self._values * (objectives.senses if objectives else sign))

    def next_row(self) -> int | None:
        due = self._due_on_a_front() if self._problem.objectives else self._due()
        return next((row for row in due if row not in self.fresh), None)

    def _due(self) -> list[int]:
        """The best; and the better one that was nearest to feasible, should a limit be looser."""
        rows, violations = np.flatnonzero(self._can_check), self._known.violations
        if len(self.fresh) != 1 or self._has_other_constraints:
            return [] if self.fresh else rows[:1].tolist()
        is_better = self._fitness[rows, 0] < self._fitness[rows[0], 0]
        return [*rows[is_better & (violations > self._declared)[rows]][:1].tolist()]

    def _due_on_a_front(self) -> list[int]:
        """Its ends; or all of it if they were off, or have constraints that `f0` leaves out."""
        rows, violations = np.flatnonzero(self._can_check), self._known.violations
        rows = rows[violations[rows] == violations[rows].min(initial=np.inf)]
        rows = rows[non_dominated(self._fitness[rows])]
        if len(rows) and not (self._returns_constraints or self._was_off):
            rows = rows[self._fitness[rows].argmin(axis=0)]
        return [*rows.tolist()]

    def witness(self, row: int) -> Witness:
        record = {k: v for k, v in self._known.record(row).items() if k in ("value", OBJECTIVES)}
        point = self._points[row].tolist()
        witness = Witness(point, record, len(self._points), is_whole=False, is_rounded=True)
        if self._problem.objectives or any(float(f"{x:.{_FEW_DIGITS}g}") != x for x in point):
            return witness  # Most of a front is not evaluated again, so its ends must be right.
        values = self._fitness[self._can_check]
        return witness._replace(leeway=_LEEWAY * float(np.median(values) - values.min()))

    def take(self, row: int, draws: list[Outcomes]) -> None:
        draws = [each for each in draws if np.isfinite(each.values).all()]
        known, now = self._known, draws[-1]
        self._is_noisy |= len({each.values.item() for each in draws}) > 1
        declared = sum(known.vector(key).shape[1] for key in (INEQUALITIES, EQUALITIES))
        self._returns_constraints |= len(constraints_in(now.record(0))) > declared
        then, violation = known.violations.item(row), now.violations.item()
        if abs(violation - then) > _SAME_VIOLATION * then and not self._problem.objectives:
            self._has_other_constraints = True
            if violation < then:
                known.violations = self._declared.copy()
                for other, outcome in self.fresh.items():
                    known.violations[other] = outcome.violations.item()
        self.fresh[row], known.violations[row] = now, violation
        values = now.vector(OBJECTIVES)[0] if self._problem.objectives else now.values
        ranges = np.ptp(self._values[self._can_check], axis=0)
        self._was_off |= bool((np.abs(values - self._values[row]) > _VOUCHES * ranges).any())
        self._values[row] = values
        known.values[row] = now.values.item()

    def result(self) -> Guesses:
        known, points = self._known, self._points
        is_fresh = np.isin(np.arange(len(points)), [*self.fresh])
        order = np.lexsort((~is_fresh, self._fitness[:, 0], known.violations))
        is_trusted = np.ones(len(order), bool)
        if not self._problem.objectives:
            is_behind = np.cumsum(is_fresh[order]) > 0
            is_trusted = is_fresh[order] if self._has_other_constraints else is_behind
        kept, doubted = order[is_trusted], order[~is_trusted]
        return Guesses(
            *(points[kept], known.take(kept)),
            fresh=[(points[row], self.fresh[row]) for row in kept.tolist() if row in self.fresh],
            doubted=(points[doubted], known.take(doubted)),
            is_noisy=self._is_noisy,
        )
