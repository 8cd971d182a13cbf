"""The test of convergence for a run whose own searchers have not shown it."""

import numpy as np

from ...components import run
from ...components.agent import Pending
from ...components.axes import AxisKind, Kind
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.outputs import Observed
from ...ecs import Array, Phase, World
from ...ecs.world_system import world_system
from ..movement.planes import project
from ..noise.making_way import places_to_keep, put_back, set_installed
from .aides import AideSystem, aide_in, searching, send
from .contract import Answers, Stop
from .convergence import is_settled, lacks_errors, tolerance_of
from .descent import MODELLED, Descent
from .descent_host import DescentHost
from .finite_differences import first_scale
from .kinks import (
    MOST_GAIN,
    GradientSampling,
    KinkProbe,
    cost_of_sampling,
    is_level,
    may_be_at_a_kink,
)
from .refits import discrete_neighbours, is_futile

#: A descent that has gained a tenth of the tolerance at most in so many steps passes.
_STEPS = 6
#: A run keeps room for sampling gradients in few axes, or if it takes at most this share of the
#: budget. It is not done in many axes.
_FEW, _AFFORDABLE, _MANY = 20, 0.1, 100
#: A refit takes about so many steps. There are none if they would take more than this share of the
#: budget, or if they would be more than so many.
_STEPS_OF_A_REFIT, _MOST_FOR_REFITS, _MOST_REFITS = 6, 0.2, 100
#: Its waiting points are to be about this many numbers at most.
_MOST_NUMBERS = 500_000


class ConvergenceCheck(DescentHost):
    """Try the best point's discrete neighbours, and then descend from it. Any gain ends the check.

    A stall alone shows little, since a swarm can collapse on a slope. At a kink it samples
    gradients. Last, it refits the reals at each neighbour, if that is affordable.
    """

    needs = (*MODELLED, Observed)

    #: The best point, its fitness and the tolerance when the check began.
    x: Array
    fitness: float
    tolerance: float
    descent: Descent | None = None
    probe: KinkProbe | None = None
    sampling: GradientSampling | None = None
    refits: list[Descent] | None = None
    #: The points of a batch outside the descents that are yet to be asked for.
    first: Array
    #: The ids and positions of the agents whose places its points may take.
    spared: tuple[Array, Array] | None = None

    def ask(self, room: int) -> Array:
        """Only a swarm's points are moved onto linear equalities for it, as a descent expects."""
        points = self._next_points()
        return project(points, self.world) if run.Planes in self.world and len(points) else points

    def _next_points(self) -> Array:
        room = _MOST_NUMBERS // len(self.x)
        if self.refits:
            parts = [each.ask(self, max(room // len(self.refits), 1)) for each in self.refits]
            self.asked = [*map(len, parts)]
            return np.concatenate(parts)
        if self.descent is not None and not (self.probe or self.sampling):
            return self.descent.ask(self, max(room, 1))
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
        if self.descent is None:  # Only now are the numbers of constraints known.
            sizes = [each.shape[1] for each in answers.outputs[:2]]
            sizes.append(0 if self.setting(run.Penalty) >= 0 else self.modelled_sizes()[2])
            self.descent = self.descent_from(self.x, first_scale(self.world), sizes)
            return None
        if self.refits:
            return self._take_refits(self.refits, answers)
        if self.sampling:
            stop = self.sampling.tell(self.descent.model, answers, self.tolerance, self.random)
            self.first = self.sampling.points
            return self._pass() if stop is Stop.CONVERGED else stop
        if self.probe:
            is_kink = self.probe.finds_a_kink(answers)
            return self._sample_gradients(self.descent) if is_kink else self._pass()
        return self._descend(self.descent, answers)

    def _descend(self, descent: Descent, answers: Answers) -> Stop | None:
        stop, model = descent.tell(self, answers), descent.model
        if stop is Stop.FAILED or descent.fitness < self.fitness - self.tolerance:
            return Stop.OUTDONE
        if stop is None:
            has_ended = descent.stage == "errors"  # It passes even if the run ends before those.
            if has_ended and not may_be_at_a_kink(self.world, model, self.tolerance):
                self.world[run.ConvergedAt] = self.fitness
            return None
        if stop is Stop.STALLED and not model.has_structure and self._can_sample(descent):
            return self._sample_gradients(descent)
        is_on_a_slope = not (model.has_structure or is_level(model, self.tolerance))
        if stop is Stop.STALLED and is_on_a_slope:
            return stop
        if not may_be_at_a_kink(self.world, model, self.tolerance):
            return self._pass()
        self.probe = KinkProbe(self.world, descent, self.tolerance, self.random)
        self.first = self.probe.points
        return None

    def _can_sample(self, descent: Descent) -> bool:
        n, left = len(descent.model.axes), self.setting(run.Budget) - self.setting(run.Evaluations)
        return n <= _MANY and cost_of_sampling(n) < left

    def _sample_gradients(self, descent: Descent) -> Stop | None:
        if not self._can_sample(descent):
            return Stop.STALLED
        self.sampling = GradientSampling(descent.model, self.random)
        self.first = self.sampling.points
        return None

    def _take_refits(self, refits: list[Descent], answers: Answers) -> Stop | None:
        ends = np.cumsum([0, *self.asked]).tolist()
        self.refits = [
            each
            for each, first, last in zip(refits, ends, ends[1:], strict=False)
            if not each.tell(self, answers.take(slice(first, last)))
            and not is_futile(each, self.fitness)
        ]
        if self.refits:
            return None
        self.world[run.ConvergedAt] = self.world[run.RefittedAt] = self.fitness
        return Stop.CONVERGED

    def before_line(self, descent: Descent) -> Stop | None:
        model = descent.model
        is_idle = descent.iterations >= _STEPS and descent.total_gain <= 0.1 * self.tolerance
        if is_settled(self.world, descent):
            return Stop.CONVERGED
        if is_idle:
            return Stop.STALLED
        if self.refits:
            return None
        if (gain := -model.jacobian[0] @ model.direction) > MOST_GAIN * self.tolerance > 0:
            model.shorten_step(MOST_GAIN * self.tolerance / gain)
        return None

    def wants_errors(self, descent: Descent, has_ended: bool) -> bool:
        is_a_fit = descent is self.descent and descent.model.residuals > 0
        return has_ended and is_a_fit and lacks_errors(self.world)

    def review(self) -> Stop | None:
        has_gained = self.setting(run.BestFitness) < self.fitness - self.tolerance
        self.spared = self.spared and places_to_keep(self.world)
        return self._leave_if(Stop.OUTDONE if has_gained or self.is_noisy else None)

    def _pass(self) -> Stop | None:
        if self.descent is not None and cost_of_refits(self.world):
            scale, sizes = first_scale(self.world), self.descent.model.sizes
            starts = discrete_neighbours(self.world, self.x)
            self.refits = [self.descent_from(start, scale, sizes) for start in starts]
        if self.refits:
            return None
        self.world[run.ConvergedAt] = self.fitness
        return Stop.CONVERGED


convergence_check = AideSystem(ConvergenceCheck, "convergence check")


@world_system(Phase.CONFINE, last=True)
def make_way_for_the_check(world: World) -> None:
    """An agent stays where it is for each point of the check, so that batches keep their size."""
    if (aide := aide_in(world, ConvergenceCheck)) and aide.spared:
        for swarm in searching(world)[:1]:
            put_back(swarm, *aide.spared, int(np.count_nonzero(aide.swarm[Pending])))


def _count_reals(world: World) -> int:
    return int(np.count_nonzero(world[AxisKind] == Kind.REAL.value))


def cost_of_a_check(world: World) -> tuple[int, int]:
    """About how many evaluations and ticks it takes."""
    discrete = len(world[AxisKind]) - (reals := _count_reals(world))
    return int(2 * discrete + (10 * reals + 25) * bool(reals)), 40 if reals else 2


def cost_at_a_kink(world: World) -> int:
    """The further evaluations to keep for sampling gradients; 0 if that costs too much."""
    cost = cost_of_sampling(n := _count_reals(world))
    is_affordable = n <= _FEW or (n <= _MANY and cost <= _AFFORDABLE * world[run.Budget].item())
    return cost if n and is_affordable else 0


def cost_of_refits(world: World) -> int:
    """The further evaluations to keep for refits; 0 if there are none, or they cost too much."""
    if not 0 < (n := _count_reals(world)) < len(world[AxisKind]):
        return 0
    count = len(discrete_neighbours(world, world[run.Best]))
    cost = count * _STEPS_OF_A_REFIT * (n + 2)
    is_affordable = count <= _MOST_REFITS and cost <= _MOST_FOR_REFITS * world[run.Budget].item()
    return cost if is_affordable else 0


def is_checking(world: World) -> bool:
    return any(entry.system is convergence_check for entry in world.schedule.entries)


def check_convergence(world: World) -> None:
    """Its first points are evaluated in the next tick. The swarms go on meanwhile."""
    x, fitness = world[run.Best].copy(), world[run.BestFitness].item()
    first = discrete_neighbours(world, x)
    if (reals := world[AxisKind] == Kind.REAL).any():
        inwards = np.where(x < world[run.Lower] + 0.5 * world[run.Width], 1e-12, -1e-12)
        first = np.vstack([x + reals * inwards * first_scale(world), first])
    if not len(first):
        world[run.ConvergedAt] = fitness
        return
    state = {"x": x, "fitness": fitness, "tolerance": tolerance_of(world), "first": first}
    stages = dict.fromkeys(("descent", "probe", "sampling", "refits"))
    table = convergence_check.join(world, **state, **stages)
    (aide := ConvergenceCheck.of(table)).queue.clear()  # The last check may have left points out.
    aide.spared = None if Concurrency in world and world[Concurrency][0] else places_to_keep(world)
    set_installed(world, make_way_for_the_check, aide.spared is not None)
    send(aide, table)
