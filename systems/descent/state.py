"""A local search's components, by name."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...components import descent as kinds
from ...components.agent import Elite, EliteFitness, EliteViolation
from ...components.evaluation.first_guess import START_SHARE, LongestStep, StartScale
from ...components.evaluation.outputs import Equalities
from ...components.optima import AxisEffect
from ...components.run import Best, BestFitness, BestViolation, Lower, Penalty, Upper, Width
from ...ecs import Array
from ..fields import Number, State, Values
from ..tasks import TaskList

TASKS = TaskList(kinds.LocalTasks, kinds.LocalClock)
#: The most trials of one line search.
MOST_TRIALS = 12
#: The most axes for which a matrix is kept: with the objective alone, and with more outputs.
_DENSE_ALONE, DENSE = 200, 600


class Solution(NamedTuple):
    point: Array
    fitness: float
    feasible: bool


class Search(State):
    stage = Number[int](kinds.LocalStage)
    count = Number[int](kinds.LocalCount)
    iterations = Number[int](kinds.LocalIterations)
    polished_fitness = Number[float](kinds.PolishedFitness)
    fitness_to_beat = Number[float](kinds.FitnessToBeat)
    interrupted = Number[bool](kinds.Interrupted)
    lead = Number[float](kinds.LocalLead)
    success = Number[float](kinds.DescendingSuccess)
    smoothness = Number[float](kinds.Smoothness)
    convexity = Number[float](kinds.Convexity)
    pace = Number[float](kinds.LocalPace)
    stall = Number[float](kinds.LocalStall)
    total_gain = Number[float](kinds.TotalGain)
    structure = Number[float](kinds.Structure)

    axes = Values(kinds.FreeAxes)
    scale = Values(kinds.AxisScale)
    modelled = Values(kinds.ModelledOutputs)
    x = Values(kinds.Iterate)
    outputs = Values(kinds.IterateOutputs)
    h = Values(kinds.DifferenceSteps)
    coordinates = Values(kinds.DifferenceCoordinates)
    stored_differences = Values(kinds.DifferenceOutputs)
    stored_answers = Values(kinds.TrialOutputs)
    stored_jacobian = Values(kinds.Jacobian)
    effects = Values(AxisEffect)
    difference_level = Number[int](kinds.DifferenceLevel)

    inverse_root = Values(kinds.InverseRoot)
    pairs = Values(kinds.CurvaturePairs)
    last_step = Values(kinds.LastStep)
    last_gradient = Values(kinds.LastGradient)
    multipliers = Values(kinds.Multipliers)
    radius = Number[float](kinds.TrustRadius)
    margin = Number[float](kinds.FeasibilityMargin)

    merit_weights = Values(kinds.MeritWeights)
    direction = Values(kinds.SearchDirection)
    correction = Values(kinds.StepCorrection)
    slope = Number[float](kinds.MeritSlope)
    recent_gain = Number[float](kinds.RecentGain)
    lengths = Values(kinds.TrialLengths)
    changes = Values(kinds.TrialChanges)
    trials = Values(kinds.TrialPoints)
    trial_count = Number[int](kinds.TrialCount)

    @property
    def differences(self) -> Array:
        return self.stored_differences.reshape(-1, len(self.outputs))

    @property
    def answers(self) -> Array:
        return self.stored_answers.reshape(-1, len(self.outputs))

    @property
    def jacobian(self) -> Array:
        return self.stored_jacobian.reshape(len(self.outputs), -1)

    @property
    def sizes(self) -> list[int]:
        """How many inequalities, equalities and residuals are modelled."""
        return self.modelled.tolist()  # type: ignore[no-any-return]

    @property
    def constraints(self) -> slice:
        return slice(1, len(self.multipliers))

    @property
    def residuals(self) -> slice:
        return slice(len(self.multipliers), None)

    @cached_property
    def best(self) -> Solution:
        """Under equalities the swarm's own best overlooks some violation; the world's does not."""
        if self.swarm[Equalities].shape[1] and self.world[Penalty][0] < 0:
            point, fitness, violation = (self.world[k] for k in (Best, BestFitness, BestViolation))
        else:
            swarm = self.swarm
            point, fitness, violation = swarm[Elite], swarm[EliteFitness], swarm[EliteViolation]
        return Solution(point, fitness.item(), violation.item() <= 0)

    @cached_property
    def first_scale(self) -> Array:
        """Along every axis: the box's width, or in a generous box what the first guess suggests."""
        world = self.world
        if StartScale not in world:
            return world[Width]
        generous = world[StartScale] < START_SHARE * world[Width]
        return np.where(generous, world[StartScale] / START_SHARE, world[Width])

    @property
    def is_dense(self) -> bool:
        return len(self.axes) <= (DENSE if any(self.sizes) else _DENSE_ALONE)

    @property
    def is_on_a_constraint(self) -> bool:
        return any(self.multipliers[1:].tolist())

    def room(self) -> tuple[Array, Array]:
        """The least and greatest step along each axis."""
        axes, x = self.axes, self.x
        below, above = (self.world[Lower] - x)[axes], (self.world[Upper] - x)[axes]
        return below / self.scale, above / self.scale

    def moved(self, step: Array) -> Array:
        """x after a step, kept in the box."""
        point = self.x.copy()
        point[self.axes] += step * self.scale * self.share_allowed(step)
        return np.asarray(np.minimum(np.maximum(point, self.world[Lower]), self.world[Upper]))

    def share_allowed(self, step: Array) -> float:
        """How much of a step keeps within `LongestStep`."""
        if LongestStep not in self.world:
            return 1.0
        return 1 / max(
            np.abs(step * self.scale / self.world[LongestStep][self.axes]).max().item(), 1
        )

    def step_to(self, point: Array) -> Array:
        return np.asarray((point - self.x)[self.axes] / self.scale)
