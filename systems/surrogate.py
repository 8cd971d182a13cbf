"""A surrogate forecasts each move's value, and only the promising moves are evaluated.

Trusting the model as far as its forecasts rank well, and trying its own least point, follow
Hansen, "A global surrogate assisted CMA-ES", 2019.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..components.agent import Behaviour, Fitness, Move, Pending, Position, Violation
from ..components.gaussian import SampleCount, SampleFitness, SampleViolation
from ..components.run import Grain, Lower, Upper, Width
from ..components.surrogate import (
    Forecast,
    Instructive,
    LessonCount,
    LessonFitness,
    LessonForecasts,
    LessonMoves,
    LessonPoints,
    LessonViolation,
    Screened,
    Screening,
)
from ..ecs import Array, Phase, SwarmView, System, WorldView, system
from ..ecs.component import Newcomers
from .gaussian.sampling import collect_samples
from .radial_basis import (
    MOST_POINTS,
    Model,
    Whitening,
    best_first,
    nearest,
    one_thread,
    points_wanted,
)

_LESSONS = (LessonPoints, LessonFitness, LessonViolation, LessonForecasts, LessonMoves)
#: The lessons hold this many times the points of one fit.
FITS_KEPT = 5
#: How many of a behaviour's latest forecasts it is judged on.
JUDGED_ON = 16
#: Kendall's τ at which trust begins, and at which it is whole. Both are low, since only the
#: best-looking moves are evaluated, and those are the hardest to tell apart.
DOUBTFUL, CONVINCING = -0.2, 0.3
#: Some moves are always evaluated, or a wrong model would never be found out.
_MOST_SCREENED = 0.95


def with_surrogate(systems: Sequence[System]) -> list[System]:
    """A recipe's systems, and the surrogate's in their places among them."""
    joined = [make_room_for_lessons, *systems, screen_moves, take_lessons]
    if collect_samples in joined:
        joined.insert(joined.index(collect_samples) + 1, rank_screened_samples)
    return joined


@system(Phase.START, adds=[*_LESSONS, LessonCount])
def make_room_for_lessons(swarm: SwarmView, world: WorldView) -> None:
    if not len(swarm[LessonPoints]):
        room = FITS_KEPT * points_wanted(swarm.sizes["dimensions"])
        for kind in _LESSONS:
            swarm.replace(kind, np.zeros((room, *swarm[kind].shape[1:]), kind.layout.dtype))


def _moves(swarm: SwarmView) -> Array:
    return swarm[Behaviour] if Behaviour in swarm else np.full(len(swarm), Move.ANY)


def _in_unit_box(positions: Array, world: WorldView) -> Array:
    """Along a discrete axis, all the positions that mean one value become one."""
    inside, grain = np.clip(positions - world[Lower], 0.0, world[Width]), world[Grain]
    if (steps := grain > 0).any():
        cells = np.minimum(inside[..., steps], (world[Width] - grain / 2)[steps]) // grain[steps]
        inside[..., steps] = (cells + 0.5) * grain[steps]
    return np.asarray(inside / world[Width])


def _lesson_outcomes(swarm: SwarmView, rows: Array) -> Array:
    return np.column_stack([swarm[LessonFitness][rows], swarm[LessonViolation][rows]])


def _beats(outcomes: Array, others: Array) -> Array:
    """`better`, over arrays whose last axis is fitness and violation."""
    excess, other_excess = np.maximum(outcomes[..., 1], 0.0), np.maximum(others[..., 1], 0.0)
    fitter = outcomes[..., 0] < others[..., 0]
    return np.asarray((excess < other_excess) | ((excess == other_excess) & fitter))


def trust(swarm: SwarmView, move: int) -> float:
    """From 0 to 1, as the latest forecasts for one behaviour ranked badly or well."""
    count = swarm[LessonCount][0]
    forecasts = swarm[LessonForecasts][:count]
    judged = (swarm[LessonMoves][:count] == move) & ~np.isnan(forecasts[:, 0])
    rows = np.flatnonzero(judged)[-JUDGED_ON:]
    if len(rows) < 4:
        return 0.5
    expected, found = forecasts[rows], _lesson_outcomes(swarm, rows)
    ahead, was_ahead = _beats(expected[:, None], expected), _beats(found[:, None], found)
    right, wrong = np.count_nonzero(ahead & was_ahead), np.count_nonzero(ahead.T & was_ahead)
    tau = (right - wrong) / max(int(was_ahead.sum()), 1)
    return min(max(float(tau - DOUBTFUL) / (CONVINCING - DOUBTFUL), 0.0), 1.0)


@system(
    Phase.CONFINE,
    reads=[Newcomers, Lower, Upper, Width, Grain, *_LESSONS, LessonCount],
    writes=[Position, Pending, Fitness, Violation],
    adds=[Screening, Forecast, Screened, Instructive],
    last=True,
)
def screen_moves(swarm: SwarmView, world: WorldView) -> None:
    """Each behaviour has its own model, since each searches at its own scale.

    New agents and line searches need true values, and are never screened.
    """
    moves, settled = _moves(swarm), np.arange(len(swarm)) < len(swarm) - swarm[Newcomers][0]
    swarm[Forecast], swarm[Screened] = np.nan, False
    open_to_doubt = swarm[Pending] & settled & (moves != Move.SCAN)
    if swarm[Screening][0] > 0 and swarm[LessonCount][0]:
        with one_thread(), np.errstate(all="ignore"):
            for move in np.unique(moves[open_to_doubt]):
                with suppress(np.linalg.LinAlgError):  # With no model, all are evaluated.
                    _screen(swarm, world, np.flatnonzero(open_to_doubt & (moves == move)), move)
    screened = swarm[Screened]
    swarm[Pending][screened] = False
    swarm[Fitness][screened] = swarm[Violation][screened] = np.inf
    swarm[Instructive] = swarm[Pending] | (~settled & (swarm[Fitness] < np.inf))


def _lessons_near(known: Array, own: Array, candidates: Array) -> Array:
    """Near as the behaviour's own latest points have it, which lie along any valley."""
    wanted, candidates = points_wanted(known.shape[1]), candidates[:MOST_POINTS]
    if len(latest := known[own][-wanted:]) > 2 * known.shape[1]:
        whiten = Whitening(latest)
        if len(whiten.axes):
            known, candidates = whiten(known), whiten(candidates)
    return nearest(known, candidates, wanted)


def _screen(swarm: SwarmView, world: WorldView, rows: Array, move: int) -> None:
    known = swarm[LessonPoints][: swarm[LessonCount][0]]
    candidates = _in_unit_box(swarm[Position][rows], world)
    near = _lessons_near(known, swarm[LessonMoves][: len(known)] == move, candidates)
    outcomes = _lesson_outcomes(swarm, near)
    model = Model(known[near], outcomes)
    if not np.isfinite(forecasts := model(candidates)).all():
        return
    swarm[Forecast][rows] = forecasts

    share = min(swarm[Screening][0], _MOST_SCREENED) * trust(swarm, move)
    spared = int(share * len(rows) + swarm.random.random())
    best, order = outcomes[best_first(outcomes)[0]], best_first(forecasts)
    worst = order[len(rows) - spared :]
    if len(rows) == 1:  # With no rival to rank it against, it stays if it promises a new best.
        worst = worst[~_beats(forecasts[worst], best)]
    swarm[Screened][rows[worst]] = True
    if not len(worst):
        return

    # The least promising agent tries the model's own least point instead.
    position = np.clip(world[Lower] + world[Width] * model.descend(), world[Lower], world[Upper])
    point = _in_unit_box(position, world)
    forecast = model(point[None])[0]
    is_new = np.abs(known - point).max(axis=1).min() > 1e-13
    if is_new and np.isfinite(forecast).all() and _beats(forecast, best):
        row = rows[worst[-1]]
        # The least of many forecasts is too hopeful to judge the model by.
        swarm[Position][row], swarm[Forecast][row], swarm[Screened][row] = position, np.nan, False


@system(
    Phase.EVALUATE,
    reads=[Position, Fitness, Violation, Forecast, Instructive, Lower, Width, Grain],
    writes=[*_LESSONS, LessonCount],
)
def take_lessons(swarm: SwarmView, world: WorldView) -> None:
    """Keep the points that were evaluated, in place of the oldest."""
    count, room = swarm[LessonCount][0], len(swarm[LessonPoints])
    rows = np.flatnonzero(swarm[Instructive])[-room:]
    points = _in_unit_box(swarm[Position][rows], world)
    others = (swarm[Fitness], swarm[Violation], swarm[Forecast], _moves(swarm))
    total = min(count + len(rows), room)
    for kind, new in zip(_LESSONS, [points, *(each[rows] for each in others)], strict=True):
        swarm[kind][:total] = np.concatenate([swarm[kind][:count], new])[-room:]
    swarm[LessonCount] = total


@system(
    Phase.REMEMBER,
    reads=[Behaviour, Screened, Forecast, SampleCount],
    writes=[SampleFitness, SampleViolation],
)
def rank_screened_samples(swarm: SwarmView, world: WorldView) -> None:
    """A Gaussian learns from the order of all its samples, so screened ones count as forecast."""
    rows = np.flatnonzero((swarm[Behaviour] == Move.ANY) | (swarm[Behaviour] == Move.SAMPLE))
    count = swarm[SampleCount][0]
    if len(rows) <= count < len(swarm[SampleFitness]):  # So all of them have just been collected.
        screened = swarm[Screened][rows]
        places = count - len(rows) + np.flatnonzero(screened)
        fitness, violation = swarm[Forecast][rows[screened]].T
        swarm[SampleFitness][places], swarm[SampleViolation][places] = fitness, violation
