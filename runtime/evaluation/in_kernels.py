"""Evaluation with no Python: of a built-in function, or of a user's that numba compiled."""

from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numba
from numba import types
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher

from ...components.agent import Origin
from ...ecs import Array, Compiled, Rows
from ...problems.problem import Problem
from ...support.calls import BoundKernel, bind
from ...support.compiler import Routine
from ...support.packing import call_at, is_packable
from ..ledger import Account

#: Indices in `dials`, the counters that the kernel shares with its caller.
WORK_LEFT, HAS_RAISED = range(2)


@partial(Compiled, allocates=False)
def _evaluate_rows(
    rows: Rows,
    address: int,
    arguments: Any,
    position: Array,
    pending: Array,
    fitness: Array,
    violation: Array,
    unscored: Array,
) -> None:
    start = int(rows.start)
    while start < rows.stop:
        stop = start
        while stop < rows.stop and pending[stop]:
            violation[stop], unscored[stop] = 0.0, Origin.OBJECTIVE.value
            stop += 1
        if stop > start:
            call_at(address, (*arguments, position[start:stop], fitness[start:stop]))
        start = stop + 1


@Compiled
def _evaluate_points(
    dials: Array,
    address: int,
    arguments: Any,
    position: Array,
    pending: Array,
    fitness: Array,
    violation: Array,
    unscored: Array,
) -> None:
    """Call a user's numba function on each pending point.

    A point whose call raises stays pending, with those after it, for Python to call again.
    """
    for i in range(len(pending)):
        if pending[i] and dials[WORK_LEFT] > 0 and not dials[HAS_RAISED]:
            dials[WORK_LEFT] -= 1
            dials[HAS_RAISED], value = call_at(address, (position[i].copy(), *arguments))
            if not dials[HAS_RAISED]:
                fitness[i], violation[i], unscored[i] = value, 0.0, Origin.OBJECTIVE.value


class KernelObjective(NamedTuple):
    routine: Routine
    #: True for a built-in function, which may run on any rows in any thread; False for a user's.
    takes_rows: bool

    def bind(self, account: Account, part: Rows | Array) -> BoundKernel:
        """The call that evaluates a swarm.

        `part` is `Rows` if it `takes_rows`, else the `dials`.
        """
        own = account.position, account.pending, *account.scores
        kernel = _evaluate_rows if self.takes_rows else _evaluate_points
        return bind(kernel, part, self.routine.address, self.routine.arguments, *own)


def takes_positions(problem: Problem) -> bool:
    """Whether a position is the objective's argument, and a float from it the whole outcome."""
    elaborate = problem.constraints.parts or problem.objectives or problem.residuals
    return problem.fun is not None and problem.space.plain and not elaborate


def kernel_objective(problem: Problem) -> KernelObjective | None:
    if not takes_positions(problem):
        return None
    if isinstance(problem.kernel, Routine):
        return KernelObjective(problem.kernel, takes_rows=True)
    if type(problem) is Problem and not problem.batch and isinstance(problem.fun, CPUDispatcher):
        routine = _as_routine(problem.fun, problem.args)
        return None if routine is None else KernelObjective(routine, takes_rows=False)
    return None


def _as_routine(function: Any, args: tuple[Any, ...]) -> Routine | None:
    """The overload that a call from Python would dispatch to, if it returns one float."""
    if not is_packable(args):
        return None
    given = (types.float64[::1], *map(numba.typeof, args))
    with suppress(NumbaError, TypeError):  # The first call reports it.
        function.get_call_template(given, {})
    for exactly in (True, False):
        for wanted, result in function.overloads.items():
            fit = [_fits(*pair, exactly) for pair in zip(given, wanted, strict=False)]
            fit += [isinstance(kind, types.Omitted) for kind in wanted[len(given) :]]
            if len(wanted) >= len(given) and all(fit) and not result.objectmode:
                is_float = result.signature.return_type == types.float64
                return Routine(result, args) if is_float else None
    return None


def _fits(given: Any, wanted: Any, exactly: bool) -> bool:
    """Whether an argument's type fits a parameter's; unless `exactly`, an any-layout array does."""
    return bool(
        given == wanted
        or (not exactly and isinstance(given, types.Array) and given.copy(layout="A") == wanted)
    )
