"""The test of convergence for a run whose own searchers have not shown it."""

import numpy as np

from ...components import run
from ...components.agent import Pending
from ...components.axes import AxisKind, IntegerPlanes, Kind, NullVectors
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.outputs import Observed
from ...ecs import Array, Phase, World
from ...ecs.world_system import world_system
from ..noise.making_way import places_to_keep, put_back, set_installed
from .aides import AideSystem, aide_in, searching, send
from .contract import Answers, Stop
from .convergence import is_settled, tolerance_of
from .descent import MODELLED, Descent, Host
from .finite_differences import first_scale
from .sqp import Model

#: A step aims to gain this many times the tolerance at most, so that the answer stays the recipe's.
_MOST_GAIN = 3.0
#: A descent that has gained a tenth of the tolerance at most in so many steps passes.
_STEPS = 6
#: At a kink, gradients are sampled this far off and with this step, in box units.
_AROUND, _STEP = 1e-5, 1e-9
#: A run keeps room for that in few axes, or if it takes at most this share of the budget. It is not
#: done in many axes.
_FEW, _AFFORDABLE, _MANY = 20, 0.1, 100
#: The most other values of a choice that are tried.
_MOST_CHOICES = 20
#: Its waiting points are to be about this many numbers at most.
_MOST_NUMBERS = 500_000


class ConvergenceCheck(Host):
    """Try the best point's discrete neighbours, and then descend from it. Any gain ends the check.

    A stall alone shows little, since a swarm can collapse on a slope.
    """

    needs = (*MODELLED, Observed)

    #: The best point, its fitness and the tolerance when the check began.
    x: Array
    fitness: float
    tolerance: float
    descent: Descent | None = None
    #: The points of a batch outside the descent that are yet to be asked for.
    first: Array
    #: 1 while it samples gradients, and 2 while it tries the direction that they give.
    at_a_kink = 0
    #: The ids and positions of the agents whose places its points may take.
    spared: tuple[Array, Array] | None = None

    def ask(self, room: int) -> Array:
        if self.descent is not None and not self.at_a_kink:
            return self.descent.ask(self, max(_MOST_NUMBERS // len(self.x), 1))
        points, self.first = self.first, self.first[:0].copy()
        return points

    def tell(self, answers: Answers) -> Stop | None:
        return self._leave_if(self._take(answers))

    def _leave_if(self, stop: Stop | None) -> Stop | None:
        if stop:
            set_installed(self.world, make_way_for_the_check, False)
        return stop

    def _take(self, answers: Answers) -> Stop | None:
        if self.setting(run.Penalty) >= 0:  # The answer is the best feasible point, penalty or not.
            answers = answers._replace(fitness=answers.outputs[-1][:, 0] * self.setting(run.Sense))
        self.world[run.LastCheck] = self.world[run.Evaluations]
        if stop := self.review():
            return stop
        if not (self.world[AxisKind] == Kind.REAL).any():
            return self._pass()
        if self.at_a_kink:
            return self._follow_the_ridge(answers) if self.at_a_kink == 1 else self._pass()
        if self.descent is None:  # Only now are the numbers of constraints known.
            sizes = [each.shape[1] for each in answers.outputs[:2]]
            sizes.append(0 if self.setting(run.Penalty) >= 0 else self.modelled_sizes()[2])
            self.descent = Descent(self, self.x, first_scale(self.world), sizes)
            return None
        stop = self.descent.tell(self, answers)
        if stop is Stop.FAILED or self.descent.fitness < self.fitness - self.tolerance:
            return Stop.OUTDONE
        if stop is Stop.STALLED and not self.descent.model.has_structure:
            return self._sample_gradients()
        return stop and self._pass()

    def _sample_gradients(self) -> Stop | None:
        """A descent stalls on a sharp ridge, so measure the slopes on all sides.

        If that costs too much, x passes only where the slope is too gentle for a kink.
        """
        assert self.descent is not None
        axes = np.flatnonzero(self.world[AxisKind] == Kind.REAL)
        n, scale = len(axes), first_scale(self.world)
        left = self.setting(run.Budget) - self.setting(run.Evaluations)
        if n > _MANY or _cost_of_sampling(n) >= left:
            return self._pass() if self._is_level(self.descent.model) else Stop.STALLED
        steps = np.zeros((2 * n + 4, n + 1, len(self.x)))
        sides = np.linalg.qr(self.random.normal(size=(n + 2, n)))[0]  # Evenly spread, both ways.
        steps[..., axes] = _AROUND * np.vstack([sides, -sides])[:, None]
        steps[:, 1 + np.arange(n), axes] += _STEP
        points = (self.x + scale * steps).reshape(-1, len(self.x))
        self.first, self.at_a_kink = np.clip(points, self.lower, self.upper), 1
        return None

    def _is_level(self, model: Model) -> bool:
        """Whether a short step down the gradient, kept in the box, would gain too little."""
        gradient = model.jacobian[0]
        step = model.step_to(model.moved(-_AROUND * np.sign(gradient)))
        return bool(-gradient @ step <= self.tolerance)

    def _follow_the_ridge(self, answers: Answers) -> Stop | None:
        """Against the shortest mean of those gradients (Burke, Lewis and Overton 2005)."""
        from scipy.optimize import nnls

        axes = np.flatnonzero(self.world[AxisKind] == Kind.REAL)
        values = answers.fitness.reshape(-1, len(axes) + 1)
        values = values[np.isfinite(values).all(axis=1)]
        gradients = (values[:, 1:] - values[:, :1]) / _STEP
        if not (size := np.abs(gradients).max(initial=0)):
            return self._pass()
        system = np.vstack([gradients.T / size, np.ones(len(gradients))])
        weights = nnls(system, np.eye(len(system))[-1], maxiter=1_000)[0]
        shortest = weights @ gradients / weights.sum()
        if not (squared := shortest @ shortest) > (1e-9 * size) ** 2:
            return self._pass()
        steps = np.zeros((3, len(self.x)))
        steps[:, axes] = -np.outer([0.5, 1, 2], shortest) * _MOST_GAIN * self.tolerance / squared
        points = self.x + first_scale(self.world) * np.clip(steps, -0.01, 0.01)
        self.first, self.at_a_kink = np.clip(points, self.lower, self.upper), 2
        return None

    def before_line(self, descent: Descent) -> Stop | None:
        model = descent.model
        is_idle = descent.iterations >= _STEPS and descent.total_gain <= 0.1 * self.tolerance
        if is_settled(self.world, descent):
            return Stop.CONVERGED
        if is_idle:
            return Stop.STALLED
        if (gain := -model.jacobian[0] @ model.direction) > _MOST_GAIN * self.tolerance > 0:
            model.shorten_step(_MOST_GAIN * self.tolerance / gain)
        return None

    def review(self) -> Stop | None:
        has_gained = self.setting(run.BestFitness) < self.fitness - self.tolerance
        self.spared = self.spared and places_to_keep(self.world)
        return self._leave_if(Stop.OUTDONE if has_gained or self.is_noisy else None)

    def _pass(self) -> Stop:
        self.world[run.ConvergedAt] = self.fitness
        return Stop.CONVERGED


convergence_check = AideSystem(ConvergenceCheck, "convergence check")


@world_system(Phase.CONFINE, last=True)
def make_way_for_the_check(world: World) -> None:
    """An agent stays where it is for each point of the check, so that batches keep their size."""
    if (aide := aide_in(world, ConvergenceCheck)) and aide.spared:
        for swarm in searching(world)[:1]:
            put_back(swarm, *aide.spared, int(np.count_nonzero(aide.swarm[Pending])))


def _neighbours(world: World) -> Array:
    """The best point with one integer a step away, or with another value of one choice."""
    x, kinds, steps = world[run.Best], world[AxisKind], world[run.AxisStep]
    lower, upper, points = world[run.Lower], world[run.Upper], []
    is_free = (kinds != Kind.REAL) & (kinds != Kind.KEY)
    if IntegerPlanes in world and len(world[IntegerPlanes]):  # These move together.
        is_free &= ~world[IntegerPlanes].any(axis=0)
        tied = x + np.vstack([world[NullVectors], -world[NullVectors]])
        points += list(tied[((lower <= tied) & (tied <= upper)).all(axis=1)])
    for axis in np.flatnonzero(is_free):
        reach = _MOST_CHOICES if kinds[axis] == Kind.CATEGORY else 1
        places = x[axis] + steps[axis] * np.r_[-reach:0, 1 : reach + 1]
        if kinds[axis] == Kind.LOG_INTEGER:
            places = np.log(np.maximum(np.round(np.exp(x[axis])) + np.array([-1, 1]), 0.1))
        for place in places:
            if lower[axis] <= place < upper[axis]:
                points.append(x.copy())
                points[-1][axis] = place
    return np.reshape(points, (-1, len(x)))


def _count_reals(world: World) -> int:
    return int(np.count_nonzero(world[AxisKind] == Kind.REAL.value))


def cost_of_a_check(world: World) -> tuple[int, int]:
    """About how many evaluations and ticks it takes."""
    discrete = len(world[AxisKind]) - (reals := _count_reals(world))
    return int(2 * discrete + (10 * reals + 25) * bool(reals)), 40 if reals else 2


def cost_at_a_kink(world: World) -> int:
    """The further evaluations to keep for sampling gradients; 0 if that costs too much."""
    cost = _cost_of_sampling(n := _count_reals(world))
    is_affordable = n <= _FEW or (n <= _MANY and cost <= _AFFORDABLE * world[run.Budget].item())
    return cost if n and is_affordable else 0


def _cost_of_sampling(n: int) -> int:
    return (2 * n + 4) * (n + 1) + 3


def is_checking(world: World) -> bool:
    return any(entry.system is convergence_check for entry in world.schedule.entries)


def check_convergence(world: World) -> None:
    """Its first points are evaluated in the next tick. The swarms go on meanwhile."""
    x, fitness = world[run.Best].copy(), world[run.BestFitness].item()
    first = _neighbours(world)
    if (reals := world[AxisKind] == Kind.REAL).any():
        inwards = np.where(x < world[run.Lower] + 0.5 * world[run.Width], 1e-12, -1e-12)
        first = np.vstack([x + reals * inwards * first_scale(world), first])
    if not len(first):
        world[run.ConvergedAt] = fitness
        return
    state = {"x": x, "fitness": fitness, "tolerance": tolerance_of(world), "first": first}
    table = convergence_check.join(world, descent=None, at_a_kink=0, **state)
    (aide := ConvergenceCheck.of(table)).queue.clear()  # The last check may have left points out.
    aide.spared = None if Concurrency in world and world[Concurrency][0] else places_to_keep(world)
    set_installed(world, make_way_for_the_check, aide.spared is not None)
    send(aide, table)
