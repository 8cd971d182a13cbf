"""A noisy run's last evaluations: a race among contenders, then fresh ones at the winner."""

import math
from typing import NamedTuple

import numpy as np

from ...components import run
from ...components.agent import Pending, Position
from ...components.evaluation.outputs import Observed
from ...components.noise import Contender, Contenders, NoiseStage, RaceEnd, Stage, Tallies
from ...ecs import Array, Table, World

TRIES, COUNT, MEAN, SQUARES, VIOLATION = range(5)
#: The part of the last evaluations that the race gets.
_RACE = 0.4
#: A contender drops out when it trails by this many standard errors.
_OUTRUN = 2.5
#: A less likely contender must lead by this many to win, since a short race is mostly luck too.
_UPSET = 1.5


class Estimate(NamedTuple):
    position: Array
    value: float
    standard_error: float
    violation: float
    evaluations: int


def is_estimating(world: World) -> bool:
    return NoiseStage in world and bool(world[NoiseStage][0] == Stage.ESTIMATE)


def estimate_of(world: World) -> Estimate | None:
    """The recommended position and what it is worth, once it has a value."""
    if not is_estimating(world):
        return None
    _, count, mean, squares, violation = world[Tallies][-1].tolist()
    error = math.sqrt(squares / (count - 1) / count) if count > 1 else math.nan
    return Estimate(world[Contenders][-1], mean, error, violation, int(count)) if count else None


def begin_race(world: World, positions: Array, left: float) -> None:
    distinct = positions[np.sort(np.unique(positions, axis=0, return_index=True)[1])]
    world.replace(Contenders, np.vstack([distinct, distinct[:1]]))
    world.replace(Tallies, np.zeros((len(distinct) + 1, 5)))
    world[NoiseStage] = Stage.RACE
    world[RaceEnd] = world[run.Evaluations][0] + math.ceil(_RACE * left)


def replicate(world: World, replicates: Table, left: float) -> None:
    """Tally the values that have come in, and give their rows the next points."""
    tallies, contender, pending = world[Tallies], replicates[Contender], replicates[Pending]
    for row in np.flatnonzero((contender >= 0) & ~pending):
        _tally(tallies[contender[row]], *replicates[Observed][row])
    contender[~pending] = -1
    racing = world[RaceEnd].item() - world[run.Evaluations].item() - np.count_nonzero(pending)
    if world[NoiseStage][0] == Stage.RACE:
        standings = _standings(tallies[:-1], world[run.Sense].item())
        if racing <= 0 or len(standings.running) == 1:
            world[Contenders][-1], world[NoiseStage] = (
                world[Contenders][standings.winner],
                Stage.ESTIMATE,
            )
    free = np.flatnonzero(~pending)[: int(max(min(left - np.count_nonzero(pending), 1e9), 0))]
    if world[NoiseStage][0] == Stage.RACE:
        tries = tallies[:-1, TRIES] + np.bincount(contender[pending], minlength=len(tallies) - 1)
        for row in (free := free[: math.ceil(racing)]):
            contender[row] = standings.running[np.argmin(tries[standings.running])]
            tries[contender[row]] += 1
    else:
        contender[free] = len(tallies) - 1
    replicates[Position][free], pending[free] = world[Contenders][contender[free]], True


def _tally(tally: Array, value: float, violation: float) -> None:
    """Welford's update."""
    tally[TRIES] += 1
    if math.isfinite(value) and math.isfinite(violation):
        tally[COUNT] += 1
        deviation = value - tally[MEAN]
        tally[MEAN] += deviation / tally[COUNT]
        tally[SQUARES] += deviation * (value - tally[MEAN])
        tally[VIOLATION] += (violation - tally[VIOLATION]) / tally[COUNT]


class _Standings(NamedTuple):
    running: Array
    winner: int


def _standings(tallies: Array, sense: float) -> _Standings:
    """Only those with the least violation run on, and those that have yet to be tried."""
    count, untried = tallies[:, COUNT], tallies[:, TRIES] == 0
    violation = np.where(count > 0, tallies[:, VIOLATION], np.inf)
    if not (valid := np.flatnonzero((count > 0) & (violation <= violation.min()))).size:
        # The last contender was the best of the search, so it has given a value before.
        return _Standings(
            np.flatnonzero(untried) if untried.any() else np.array([0]), len(count) - 1
        )
    count, means = count[valid], sense * tallies[valid, MEAN]
    freedom, best = (count - 1).sum(), np.argmin(means)
    variance = tallies[valid, SQUARES].sum() / freedom if freedom >= 4 else np.inf
    behind = (means - means[best]) / np.sqrt(variance * (1 / count + 1 / count[best]) + 1e-300)
    running = np.union1d(valid[behind <= _OUTRUN], np.flatnonzero(untried))
    return _Standings(running, int(valid[np.argmax(behind <= _UPSET)]))
