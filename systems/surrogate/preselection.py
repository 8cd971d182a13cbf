"""A surrogate predicts each move's value, and only the promising moves are evaluated.

Trusting the model as far as its predictions rank well, and trying its own least point, follow
Hansen, "A global surrogate assisted CMA-ES", 2019.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...components.agent import Behaviour, Fitness, Move, Pending, Position, SitsOut, Violation
from ...components.evaluation.first_guess import EarlierResults
from ...components.evaluation.surrogate import (
    Forecast,
    Instructive,
    Screened,
    Screening,
    TrainingFitness,
    TrainingForecasts,
    TrainingMoves,
    TrainingPoints,
    TrainingSize,
    TrainingViolation,
)
from ...components.run import AxisStep, Lower, Upper, Width
from ...ecs import Array, Phase, SwarmView, System, World, WorldView, system
from ...ecs.component import Newcomers
from .radial_basis import (
    MOST_POINTS,
    Model,
    Whitening,
    beats,
    best_first,
    kendall_tau,
    nearest,
    one_thread,
    points_wanted,
)

_TRAINING_SET = (
    TrainingPoints,
    TrainingFitness,
    TrainingViolation,
    TrainingForecasts,
    TrainingMoves,
)
#: The training points hold this many times the points of one fit.
FITS_KEPT = 5
#: How many of a behaviour's latest predictions it is judged on.
JUDGED_ON = 16
#: Kendall's τ at which trust begins, and at which it is whole. Both are low, since only the
#: best-looking moves are evaluated, and those are the hardest to tell apart.
DOUBTFUL, CONVINCING = -0.2, 0.3
#: Some moves are always evaluated, or a wrong model would never be found out.
_MOST_SCREENED = 0.95


def with_surrogate(systems: Sequence[System]) -> list[System]:
    """A recipe's systems, and the surrogate's in their places among them."""
    return [make_room_for_lessons, *systems, screen_moves, take_lessons]


@system(Phase.START, adds=[*_TRAINING_SET, TrainingSize])
def make_room_for_lessons(swarm: SwarmView, world: WorldView) -> None:
    if not len(swarm[TrainingPoints]):
        room = FITS_KEPT * points_wanted(swarm.sizes["dimensions"])
        for kind in _TRAINING_SET:
            swarm.replace(kind, np.zeros((room, *swarm[kind].shape[1:]), kind.layout.dtype))


def _moves(swarm: SwarmView) -> Array:
    return swarm[Behaviour] if Behaviour in swarm else np.full(len(swarm), Move.ANY)


def in_unit_box(positions: Array, world: World | WorldView) -> Array:
    """Along a discrete axis, all the positions that mean one value become one."""
    width, axis_step = world[Width], world[AxisStep]
    inside = np.minimum(np.maximum(positions - world[Lower], 0.0), width)
    if np.count_nonzero(axis_step):
        steps = axis_step > 0
        cells = np.minimum(inside[..., steps], (width - axis_step / 2)[steps]) // axis_step[steps]
        inside[..., steps] = (cells + 0.5) * axis_step[steps]
    return np.asarray(inside / width)


def _training_outcomes(swarm: SwarmView, rows: Array) -> Array:
    return np.column_stack([swarm[TrainingFitness][rows], swarm[TrainingViolation][rows]])


def trust(swarm: SwarmView, move: int) -> float:
    """From 0 to 1, as the latest predictions for one behaviour ranked badly or well."""
    count = swarm[TrainingSize][0]
    predictions = swarm[TrainingForecasts][:count]
    judged = (swarm[TrainingMoves][:count] == move) & ~np.isnan(predictions[:, 0])
    rows = np.flatnonzero(judged)[-JUDGED_ON:]
    if len(rows) < 4:
        return 0.5
    tau = kendall_tau(predictions[rows], _training_outcomes(swarm, rows))
    return min(max((tau - DOUBTFUL) / (CONVINCING - DOUBTFUL), 0.0), 1.0)


@system(
    Phase.CONFINE,
    reads=[Newcomers, Lower, Upper, Width, AxisStep, *_TRAINING_SET, TrainingSize],
    writes=[Position, Pending, Fitness, Violation],
    adds=[Screening, Forecast, Screened, Instructive],
    last=True,
)
def screen_moves(swarm: SwarmView, world: WorldView) -> None:
    """Each behaviour has its own model, since each searches at its own scale.

    New agents, line searches and behaviours with models of their own are never screened.
    """
    moves, settled = _moves(swarm), np.arange(len(swarm)) < len(swarm) - swarm[Newcomers][0]
    swarm[Forecast], swarm[Screened] = np.nan, False
    open_to_doubt = swarm[Pending] & settled & (moves <= Move.DIFFER)
    if swarm[Screening][0] > 0 and swarm[TrainingSize][0]:
        with one_thread(), np.errstate(all="ignore"):
            for move in np.unique(moves[open_to_doubt]):
                with suppress(np.linalg.LinAlgError):  # With no model, all are evaluated.
                    _screen(swarm, world, np.flatnonzero(open_to_doubt & (moves == move)), move)
    screened = swarm[Screened]
    swarm[Pending][screened] = False
    swarm[Fitness][screened] = swarm[Violation][screened] = np.inf
    swarm[Instructive] = swarm[Pending] | (~settled & (swarm[Fitness] < np.inf))


def _training_points_near(known: Array, own: Array, candidates: Array) -> Array:
    """Near as the behaviour's own latest points have it, which lie along any valley."""
    wanted, candidates = points_wanted(known.shape[1]), candidates[:MOST_POINTS]
    if len(latest := known[own][-wanted:]) > 2 * known.shape[1]:
        whiten = Whitening(latest)
        if len(whiten.axes):
            known, candidates = whiten(known), whiten(candidates)
    return nearest(known, candidates, wanted)


def _screen(swarm: SwarmView, world: WorldView, rows: Array, move: int) -> None:
    known = swarm[TrainingPoints][: swarm[TrainingSize][0]]
    candidates = in_unit_box(swarm[Position][rows], world)
    near = _training_points_near(known, swarm[TrainingMoves][: len(known)] == move, candidates)
    outcomes = _training_outcomes(swarm, near)
    model = Model(known[near], outcomes)
    if not np.isfinite(predictions := model(candidates)).all():
        return
    swarm[Forecast][rows] = predictions

    share = min(swarm[Screening][0], _MOST_SCREENED) * trust(swarm, move)
    spared = int(share * len(rows) + swarm.random.random())
    best, order = outcomes[best_first(outcomes)[0]], best_first(predictions)
    worst = order[len(rows) - spared :]
    if len(rows) == 1:  # With no rival to rank it against, it stays if it promises a new best.
        worst = worst[~beats(predictions[worst], best)]
    swarm[Screened][rows[worst]] = True
    if not len(worst):
        return

    # The least promising agent tries the model's own least point instead.
    position = np.clip(world[Lower] + world[Width] * model.descend(), world[Lower], world[Upper])
    point = in_unit_box(position, world)
    prediction = model(point[None])[0]
    is_new = np.abs(known - point).max(axis=1).min() > 1e-13
    if is_new and np.isfinite(prediction).all() and beats(prediction, best):
        row = rows[worst[-1]]
        # The least of many predictions is too hopeful to judge the model by.
        swarm[Position][row], swarm[Forecast][row], swarm[Screened][row] = position, np.nan, False


@system(
    Phase.EVALUATE,
    reads=[
        *(Position, Fitness, Violation, Forecast, Instructive, SitsOut),
        *(Lower, Width, AxisStep, EarlierResults),
    ],
    writes=[*_TRAINING_SET, TrainingSize],
)
def take_lessons(swarm: SwarmView, world: WorldView) -> None:
    """Keep the points that were evaluated, in place of the oldest."""
    if not swarm[TrainingSize][0] and len(world[EarlierResults]):
        _learn_earlier_results(swarm, world)
    count, room = swarm[TrainingSize][0], len(swarm[TrainingPoints])
    barred = (swarm[Fitness] == np.inf) & (swarm[Violation] < np.inf)
    rows = np.flatnonzero(swarm[Instructive] & ~swarm[SitsOut] & ~barred)[-room:]
    points = in_unit_box(swarm[Position][rows], world)
    others = (swarm[Fitness], swarm[Violation], swarm[Forecast], _moves(swarm))
    total = min(count + len(rows), room)
    for kind, new in zip(_TRAINING_SET, [points, *(each[rows] for each in others)], strict=True):
        swarm[kind][:total] = np.concatenate([swarm[kind][:count], new])[-room:]
    swarm[TrainingSize] = total


def _learn_earlier_results(swarm: SwarmView, world: WorldView) -> None:
    """Those that no agent stands on, with the best as the newest."""
    rows = world[EarlierResults].reshape(-1, len(world[Lower]) + 2)
    taken = {position.tobytes() for position in swarm[Position]}
    rows = rows[[row[:-2].tobytes() not in taken for row in rows]]
    rows = rows[np.sort(np.unique(rows[:, :-2], axis=0, return_index=True)[1])]
    rows = rows[: len(swarm[TrainingPoints])][::-1]
    lessons = (rows[:, :-2] - world[Lower]) / world[Width], rows[:, -2], rows[:, -1]
    for kind, new in zip(_TRAINING_SET, (*lessons, np.nan, Move.GIVEN), strict=True):
        swarm[kind][: len(rows)] = new
    swarm[TrainingSize] = len(rows)
