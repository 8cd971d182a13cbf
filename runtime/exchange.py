"""Ask and tell: the caller is the evaluator."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from ..components.run import Evaluations
from ..ecs import Array, EssaimError
from ..problems.problem import Problem
from ..problems.values import is_row
from ..support.numbers import whole_number
from .evaluation.evaluator import Candidates, Evaluated
from .generational import Handout
from .loop import Loop
from .outstanding import ROUNDING, bins_of
from .steady_state import SteadyState


class Caller:
    """An evaluator with room for so many candidates, whose values reach the loop through `tell`."""

    def __init__(self, capacity: int = 0) -> None:
        self._capacity = capacity

    def capacity(self, remaining: float) -> int:
        return self._capacity

    def submit(self, candidates: Candidates) -> None:
        """`ask` reads the candidates from the world."""

    def collect(self, deadline: float) -> Evaluated | None:
        return None

    def abandon(self) -> None:
        """What was asked stays out until it is told."""


def ask(loop: Loop, problem: Problem, count: int | None) -> Any:
    if isinstance(loop.scheme, SteadyState):
        return problem.space.listed(_ask_for_more(loop, loop.scheme, count))
    if count is not None:
        raise EssaimError(
            "ask(n) needs Simulation(..., asynchronous=True); ask() gives a whole tick"
        )
    proposed: list[Candidates] = []
    while not loop.done and not (proposed := loop.propose(Caller())):
        loop.conclude()
    points = proposed[0].points if proposed else np.empty((0, problem.dimensions))
    loop.scheme.hand_out(range(len(points)))
    return problem.space.listed(points)


def _ask_for_more(loop: Loop, scheme: SteadyState, count: int | None) -> Array:
    """`count` new points; for None, those that are pending, or if none is, one for each agent."""
    lists_all = count is None
    if count is None:
        numbers = list(scheme.outstanding.points)
        count = 0 if numbers else sum(map(len, loop.world.swarms))
    else:
        numbers, count = [], whole_number("n", count, least=0)
    caller, hungry = Caller(scheme.out + count), count > 0
    with scheme.with_the_caller():
        while hungry and not loop.done:
            for each in loop.propose(caller):
                numbers += range(each.first, each.first + len(each.points))
            hungry, scheme.awaited = not scheme.awaited, 0
            loop.conclude()
    scheme.hand_out(numbers := [] if loop.done else numbers)
    points = scheme.outstanding.points_of(numbers)
    if lists_all:  # Whoever has them all may move some in the world, as the Optuna sampler does.
        del scheme.outstanding
    return points


def tell(loop: Loop, problem: Problem, values: Any, g: Any, h: Any, rows: Any, points: Any) -> None:
    if rows is not None and points is not None:
        raise EssaimError("give tell either rows or points, not both")
    scheme = loop.scheme
    out = scheme if isinstance(scheme, SteadyState) else scheme.handed_out()
    if (found := _candidates_told(out, problem, rows, points)) is None:
        if not loop.done:
            raise EssaimError("no point awaits its value; call ask() before tell()")
        if np.size(values):
            raise EssaimError("no point awaits its value: the run is done; see set_limits()")
        return  # The answer to an empty ask.
    numbers, asked = found
    one_point = len(numbers) == 1 and _is_one_outcome(values, problem)
    if one_point or (rows is not None and np.ndim(rows) == 0):
        values, g, h = (None if each is None else [each] for each in (values, g, h))
    outcomes = problem.told(asked, values, g, h)
    if isinstance(out, SteadyState):
        with out.with_the_caller():
            for place, number in enumerate(numbers.tolist()):
                loop.propose(Caller())
                loop.absorb(Candidates(number, asked[[place]]), outcomes.take([place]))
                loop.conclude()
        return
    if len(order := np.argsort(numbers)):
        candidates = Candidates(loop.world[Evaluations].item(), asked[order])
        loop.absorb(candidates, outcomes.take(order), out.take(numbers[order]))
    if loop.conclude():
        scheme.hand_out(())


def _candidates_told(
    out: SteadyState | Handout, problem: Problem, rows: Any, points: Any
) -> tuple[Array, Array] | None:
    """The numbers and points of the candidates that are told; None if none is out."""
    if isinstance(out, Handout) and rows is None and points is None:  # This needs no index.
        return (np.flatnonzero(out.waits), out.points[out.waits]) if out.waits.any() else None
    if not (index := out.outstanding).points:
        return None
    if points is not None:
        near = index.near(told := problem.space.parse(points))
        numbers = [near[p] for p in _places_of_points(problem, index.points_of(near), told)]
    elif rows is None:
        numbers = [number for number in out.asked.values() if number in index.points]
    else:
        numbers = _of_rows(rows, out.asked, index.points)
    return np.array(numbers, np.int64), index.points_of(numbers)


def _is_one_outcome(values: Any, problem: Problem) -> bool:
    if isinstance(values, Mapping) or not is_row(values):
        return True
    return problem.objectives is not None and len(values) > 1 and not any(map(is_row, values))


def _of_rows(rows: Any, asked: Mapping[int, int], waiting: Container[int | None]) -> list[int]:
    """The candidate of each of these rows of the last `ask`."""
    numbers, found = np.atleast_1d(np.asarray(rows)), dict[int, int]()
    if numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise EssaimError(f"rows must be row numbers of what ask() returned, not {rows!r}")
    for row in numbers.tolist():
        if row in found or asked.get(row) not in waiting:
            raise EssaimError(f"row {row} of the last ask() was told already, or is not in it")
        found[row] = asked[row]
    return list(found.values())


def _places_of_points(problem: Problem, asked: Array, told: Array) -> list[int]:
    """The nearest candidate to each point, which a file may have rounded."""
    space, places = problem.space, list[int]()
    positions, width = space.encode(asked), space.upper - space.lower
    order = np.argsort(bins := bins_of(space, asked), kind="stable")
    spans = bins[order].searchsorted(bins_of(space, told)[:, None] + [-1, 2])
    for point, position, (start, stop) in zip(told, space.encode(told), spans, strict=True):
        near = order[start:stop]
        distances = (np.abs(positions[near] - position) / width).max(axis=1)
        if not distances.min(initial=np.inf) <= ROUNDING:
            raise EssaimError(
                f"the point {space.argument(point)!r} awaits no value: it was told already, or "
                "ask() did not give it. Keep all of its digits; give earlier results as x0 and f0"
            )
        places.append(int(near[distances.argmin()]))
        positions[places[-1]] = np.inf
    return places
