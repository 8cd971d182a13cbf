"""lq-CMA-ES (Hansen, "A global surrogate assisted CMA-ES", 2019).

A quadratic model ranks each generation. The samples are evaluated in that order until the model
ranks the latest values well, and the distribution learns from the model's ranking. Each
constraint has a model too. Hansen also tries the model's least point; that is left to local search,
since such points only confirm a model that is out of date.
"""

import math
from functools import cached_property

import numpy as np

from ...components import gaussian
from ...components import screening as kinds
from ...components.agent import Behaviour, Fitness, Move, Position, Violation
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.outputs import Equalities, Inequalities
from ...components.offers import Capacity, FullBatches, FullRound, OfferedWeights
from ...components.run import AxisStep, EpsilonLevel, Lower, Penalty, Spent, Upper, Width
from ...components.tasks import Task
from ...ecs import Array, Phase, SwarmView, WorldView, system
from ..fields import Number, State, Values
from ..surrogate.preselection import in_unit_box
from ..surrogate.radial_basis import best_first, one_thread
from ..tasks import ANSWERED, WAITING, TaskList, issue, recall_overdue, receive
from . import quadratic
from .folding import fold_all

TASKS = TaskList(kinds.PoolTasks, kinds.PoolClock)
#: The model is fitted to the best of the latest points: this share, and two for each term at most.
_FITTED_SHARE, _POINTS_PER_TERM = 0.75, 2
#: How many of the latest values it is judged on, at least.
_JUDGED_ON = 15


class Pool(State):
    size = Number[int](kinds.PoolSize)
    drawn_with = Number[float](kinds.PoolSigma)
    wanted = Number[int](kinds.PoolWanted)
    z = Values(kinds.PoolSteps)
    points = Values(kinds.PoolPoints)
    outcomes = Values(kinds.PoolOutcomes)
    known = Number[int](kinds.FittedCount)
    known_points = Values(kinds.FittedPoints)
    known_outputs = Values(kinds.FittedOutputs)
    centre = Values(kinds.QuadraticCentre)
    axes = Values(kinds.QuadraticAxes)
    coefficients = Values(kinds.QuadraticCoefficients)
    terms = Number[int](kinds.QuadraticTerms)

    states = Values(kinds.PoolTasks)
    clock = Values(kinds.PoolClock)

    sigma = Number[float](gaussian.Sigma)
    mean = Values(gaussian.GaussianMean)

    @cached_property
    def root(self) -> Array:
        root = self.swarm[gaussian.CovarianceRoot]
        return root if len(root) > 1 else np.diag(root[0])

    @cached_property
    def constraints(self) -> list[Array]:
        """The agents' inequalities and equalities, unless the fitness already holds them."""
        both = [self.swarm[Inequalities], self.swarm[Equalities]]
        return both if self.world[Penalty][0] < 0 else [each[:, :0] for each in both]

    @cached_property
    def width(self) -> int:
        return 1 + sum(each.shape[1] for each in self.constraints)

    def tasks(self, state: int) -> Array:
        return np.asarray(self.states == state).nonzero()[0]

    def judged(self, outputs: Array) -> Array:
        """Rows of outputs as rows of fitness and violation."""
        outcomes = np.zeros((len(outputs), 2))
        outcomes[:, 0] = outputs[:, 0]
        if self.width > 1:
            g, h = np.split(outputs[:, 1:], [self.constraints[0].shape[1]], axis=1)
            outcomes[:, 1] = np.maximum(g, 0).sum(axis=1) + np.abs(h).sum(axis=1)
            outcomes[:, 1] -= self.world[EpsilonLevel][0]
        return outcomes

    def predict(self, points: Array) -> Array:
        design = quadratic.expand((points - self.centre) @ self.axes, self.terms)
        return self.judged(design.T @ self.coefficients.reshape(-1, self.width)[: self.terms])


def _draw(pool: Pool) -> None:
    swarm, n = pool.swarm, len(pool.mean)
    size = swarm[gaussian.PopulationSize].item()
    if swarm[FullBatches][0] >= 0.5:  # So that there is still a choice.
        size = max(size, 2 * len(swarm))
    size = min(max(size, 2 * pool.world[Concurrency].item()), len(swarm[gaussian.SampleSteps]) // 2)
    if size > len(pool.z):
        pool.z, pool.points = np.zeros((size, n)), np.zeros((size, n))
        pool.outcomes = np.zeros((size, 2))
    if swarm[gaussian.Generation][0] == 0:
        pool.known = pool.terms = 0
    z = pool.z[:size] = swarm.random.standard_normal((size, n))
    inside = fold_all(pool.mean + pool.sigma * z @ pool.root.T)
    pool.points[:size] = inside
    pool.outcomes[:size] = pool.predict(_as_evaluated(pool, inside)) if pool.terms else 0.0
    pool.size, pool.drawn_with, pool.wanted = size, pool.sigma, int(1 + 0.02 * size)
    TASKS.renew(swarm, size)
    TASKS.post(swarm, slice(size))


def _as_evaluated(pool: Pool, inside: Array) -> Array:
    world = pool.world
    if not world[AxisStep].any():
        return inside
    return in_unit_box(world[Lower] + world[Width] * inside, world)


def _agents(swarm: SwarmView) -> Array:
    return np.asarray(swarm[Behaviour] == Move.SCREEN.value).nonzero()[0]


_STATE = Pool.components()
_READS = (
    *(Behaviour, Spent, Inequalities, Equalities, EpsilonLevel, Penalty),
    *(Lower, Upper, Width, AxisStep, gaussian.CovarianceRoot),
)


@system(
    Phase.CONTROL,
    reads=[
        *_READS,
        FullBatches,
        Concurrency,
        gaussian.SampleSteps,
        gaussian.PopulationSize,
        gaussian.Generation,
    ],
    writes=[*_STATE, OfferedWeights, FullRound, Capacity],
    last=True,
)
def offer_screened_samples(swarm: SwarmView, world: WorldView) -> None:
    """They take over the weight of plain samples, which agents draw only if none is left."""
    pool, weights = Pool(swarm, world), swarm[OfferedWeights][:, Move.SAMPLE.value]
    if not pool.size or pool.drawn_with != pool.sigma:
        with np.errstate(all="ignore"), one_thread(len(pool.coefficients) * len(pool.z)):
            _draw(pool)
    recall_overdue(pool.states, pool.clock, swarm[Spent].item(), len(swarm))
    waiting, move = len(pool.tasks(WAITING)), Move.SCREEN.value
    swarm[OfferedWeights][:, move], swarm[Capacity][move] = weights, waiting
    swarm[FullRound][move] = max(pool.wanted - len(pool.tasks(ANSWERED)), 1)
    weights *= 1e-9 if waiting else 1.0


@system(Phase.MOVE, reads=_READS, writes=[Position, Task, *_STATE])
def take_screened_samples(swarm: SwarmView, world: WorldView) -> None:
    """Agents take the most promising samples that are left."""
    if not len(rows := _agents(swarm)):
        return
    pool = Pool(swarm, world)
    waiting = pool.tasks(WAITING)
    for row, task in zip(rows, waiting[best_first(pool.outcomes[waiting])], strict=False):
        swarm[Task][row] = issue(pool.states, pool.clock, task, swarm[Spent].item())
        swarm[Position][row] = world[Lower] + world[Width] * pool.points[task]


def _remember(pool: Pool, rows: Array) -> None:
    swarm, n, width = pool.swarm, len(pool.mean), pool.width
    room = max(_POINTS_PER_TERM * quadratic.most_terms(n), _JUDGED_ON)
    if len(pool.known_outputs) != room * width:
        pool.known_points, pool.known_outputs = np.zeros((room, n)), np.zeros(room * width)
        pool.coefficients = np.zeros(quadratic.most_terms(n) * width)
        pool.known = pool.terms = 0
    outputs = np.concatenate([swarm[Fitness][:, None], *pool.constraints], axis=1)[rows]
    usable = np.isfinite(outputs).all(axis=1)
    points = in_unit_box(swarm[Position][rows[usable]], pool.world)
    pool.known_points = np.concatenate([points, pool.known_points])[:room]
    pool.known_outputs = np.concatenate([outputs[usable].ravel(), pool.known_outputs])[
        : room * width
    ]
    pool.known = min(pool.known + len(points), room)


def _fit(pool: Pool, judged_on: int) -> float:
    """Fit the model, and return Kendall's τ on the latest points."""
    n, count, pool.terms = len(pool.mean), pool.known, 0
    if count < 3:
        return -1.0
    points, outputs = pool.known_points[:count], pool.known_outputs.reshape(-1, pool.width)[:count]
    outcomes = pool.judged(outputs)
    kept = max(int(_FITTED_SHARE * count + 1), min(count, n + 2))
    order = best_first(outcomes)[:kept]
    pool.centre, pool.axes = points[order[0]], np.linalg.inv(pool.root).T / pool.sigma
    terms, fitted = quadratic.terms_for(len(order), n), outputs[order]
    fitted[:, 0] -= (least := fitted[0, 0])
    coefficients = quadratic.fit((points[order] - pool.centre) @ pool.axes, fitted, terms)
    coefficients[0, 0] += least
    pool.coefficients[: coefficients.size], pool.terms = coefficients.ravel(), terms
    ranks = [
        best_first(each).argsort()
        for each in (outcomes[:judged_on], pool.predict(points[:judged_on]))
    ]
    return quadratic.kendall_tau(*ranks) if count > n + 2 else -1.0


def _hand_over(pool: Pool, outcomes: Array) -> None:
    """Add the generation to the distribution's samples, which completes them."""
    swarm, first = pool.swarm, pool.swarm[gaussian.SampleCount].item()
    count = min(pool.size, len(swarm[gaussian.SampleSteps]) - first)
    places = slice(first, first + count)
    swarm[gaussian.WhiteSteps][places] = pool.z[:count]
    swarm[gaussian.SampleSteps][places] = pool.z[:count] @ pool.root.T
    swarm[gaussian.SampleFitness][places], swarm[gaussian.SampleViolation][places] = outcomes[
        :count
    ].T
    swarm[gaussian.SampleCount], pool.size = first + count, 0


@system(
    Phase.EVALUATE,
    reads=[*_READS, Task, Position, Fitness, Violation, kinds.RankAgreement],
    writes=[
        *_STATE,
        *(gaussian.SampleCount, gaussian.SampleSteps, gaussian.WhiteSteps),
        *(gaussian.SampleFitness, gaussian.SampleViolation),
    ],
    last=True,
)
def learn_screened_samples(swarm: SwarmView, world: WorldView) -> None:
    """Fit the model anew. End the generation if it ranks well, or else try half as many again."""
    if not len(rows := _agents(swarm)):
        return None
    pool = Pool(swarm, world)
    _remember(pool, rows)
    for row in rows:
        if (task := receive(pool.states, pool.clock, swarm[Task][row])) >= 0:
            pool.outcomes[task] = swarm[Fitness][row], swarm[Violation][row]
    answered, size = pool.tasks(ANSWERED), pool.size
    if len(answered) < min(pool.wanted, size) or not size or pool.drawn_with != pool.sigma:
        return None
    found, outcomes = pool.outcomes[answered], pool.outcomes[:size]
    with np.errstate(all="ignore"), one_thread(len(pool.coefficients) * max(pool.known, size)):
        try:
            tau = _fit(pool, max(_JUDGED_ON, int(min(1.2 * len(answered), 0.75 * size))))
        except np.linalg.LinAlgError:
            tau = -1.0
        predicted = (
            pool.predict(_as_evaluated(pool, pool.points[:size])) if pool.terms else outcomes
        )
    if len(answered) == size:
        return _hand_over(pool, outcomes)
    if (
        tau >= swarm[kinds.RankAgreement][0]
        and np.isfinite(predicted).all()
        and np.isfinite(found).all()
    ):
        predicted[:, 0] += found[:, 0].min() - predicted[answered, 0].min()
        return _hand_over(pool, predicted)
    outcomes[:], outcomes[answered] = predicted, found
    pool.wanted = min(math.ceil(1.5 * len(answered)), size)
    return None


#: The quadratic surrogate of lq-CMA-ES (Hansen 2019). List it after `offer_global_moves`.
screened_samples = (offer_screened_samples, take_screened_samples, learn_screened_samples)
