"""What a whole run shares: the box, the budget, the best solution and how it came about."""

from enum import IntEnum

import numpy as np

from ..ecs import Resource, Shared
from .agent import POINT


class Lower(Resource, shape=POINT):
    """The lower bound of the box along each axis."""


class Upper(Resource, shape=POINT):
    """The upper bound of the box along each axis, which is always above the lower."""


class Width(Resource, shape=POINT):
    """The width of the box along each axis: `Upper` minus `Lower`."""


class AxisStep(Resource, shape=POINT):
    """The step size between neighbouring values of each axis: 0 where it is continuous."""


class RegionStart(Resource, shape=POINT):
    """The lower corner of the region that searches start in, in box units."""


class RegionSize(Resource, shape=POINT, default=1):
    """The starting region's sides in box units: 1, unless a first guess narrows them."""


class Sense(Resource, default=1):
    """1 if the objective is minimised, -1 if it is maximised."""


class Penalty(Resource, default=-1):
    """Unless negative, agents see the value plus this times the violation, and no constraint."""


class EpsilonLevel(Resource):
    """The ε-level: the violation that agents overlook for now, taken off every stored one."""


class Planes(Resource, shape=(0, "dimensions")):
    """The linear equalities, a row each: planes @ position = offsets, discrete axes rounded."""


class PlaneOffsets(Resource, shape=(0,)):
    """The right-hand side of each linear equality."""


class Noisy(Resource, dtype=np.bool_):
    """Whether the objective is known to give different values at one point."""


class Evaluations(Resource, dtype=np.int64):
    """How many points the objective has been given."""


class FailedEvaluations(Resource, dtype=np.int64):
    """How many evaluations gave no finite value."""


class FailedConstraints(Resource, dtype=np.int64):
    """How many failed evaluations had a finite value, but a constraint that was not finite."""


class BarredPoints(Resource, dtype=np.int64):
    """How many points were not evaluated, since they broke a constraint with `keep_feasible`."""


class Spent(Shared, dtype=np.int64):
    """How many evaluations this swarm has used."""


class Share(Shared, default=1):
    """The swarm's part of the budget, relative to the other swarms'."""


class Progress(Resource):
    """The share of the budget that is spent, from 0 to 1."""


class ProgressOrigin(Resource, shape=(4,)):
    """The progress, evaluations, ticks and seconds at which the budget was last set."""


class Seconds(Resource):
    """The time spent running, which is kept only if it is limited."""


class Best(Resource, shape=POINT, default=np.nan):
    """The best position that any swarm has evaluated."""


class BestFitness(Resource, default=np.inf):
    """The fitness of the best position, with no penalty."""


class BestViolation(Resource, default=np.inf):
    """The violation of the best position, with no ε-level."""


class Improvements(Resource, shape=(0, 3)):
    """Evaluations, fitness and violation at each new best, then spare rows."""


class ImprovementCount(Resource, dtype=np.int64, counts=("improvements",)):
    """How many rows of the improvements are in use."""


class LastImprovement(Resource, dtype=np.int64):
    """The tick that found the best position."""


class LastEvaluation(Resource, dtype=np.int64):
    """The latest tick that evaluated a point."""


class MaxEvals(Resource, default=np.inf):
    """The evaluations at which the run ends."""


class MaxTicks(Resource, default=np.inf):
    """The ticks at which the run ends."""


class MaxTime(Resource, default=np.inf):
    """The seconds at which the run ends."""


class Target(Resource, default=-np.inf):
    """The fitness of a feasible solution at which the run ends."""


class Patience(Resource, default=np.inf):
    """The ticks with no better best at which the run ends."""


class Reason(IntEnum):
    """Why a run ended."""

    RUNNING = 0
    EVALUATIONS = 1
    TICKS = 2
    TIME = 3
    TARGET = 4
    PATIENCE = 5
    CALLBACK = 6
    EXHAUSTED = 7
    IDLE = 8
    NOTHING_NEW = 9
    CONDITION = 10


class Ending(Resource, dtype=np.int64):
    """The `Reason`, other than a spent budget, to end for as soon as the answer is checked."""


class Unchecked(Resource, dtype=np.bool_):
    """Whether the answer needs evaluations before it is reported, if the budget allows any."""


class Stopped(Resource, dtype=np.int64):
    """The `Reason` that the run ended for."""


class Goal(IntEnum):
    """What a run is to do before it ends, if no limit ends it first."""

    #: Spend the budget.
    SPEND = 0
    #: Converge, and then find nothing new for long. It is the goal of a run with no budget.
    EXPLORE = 1
    CONVERGE = 2


class RunGoal(Resource, dtype=np.int64):
    """The run's `Goal`."""


class Budget(Resource, default=np.inf):
    """The evaluations that the run expects to make in all, whatever limits it."""


class Timings(Resource, shape=(8, 2)):
    """The evaluations and the seconds at the latest reviews of a run that only time limits."""


class NextReview(Resource, shape=(2,), default=np.inf):
    """The evaluations, or else the tick, at which the plan is next reviewed."""


class Tolerance(Resource, default=1e-6):
    """A gain below this share of the best value, or of 1, does not count against convergence."""


class ValueSpread(Resource):
    """The median of the first agents' values, less their best."""


class KnownOptimum(Resource):
    """The least fitness of a built-in problem. Only the verdict reads it, in place of a check."""


class ConvergedAt(Resource, default=np.inf):
    """The fitness at which a test of convergence was last passed."""


class RefittedAt(Resource, default=np.inf):
    """The fitness at which no discrete step gained, even with the real variables fitted again."""


class LastCheck(Resource, dtype=np.int64):
    """The evaluations at which a check for convergence was last at work."""
