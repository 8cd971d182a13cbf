"""Setting a world up for noise, and the systems that lead it from search to estimate."""

import math

import numpy as np

from ...components import noise, run
from ...components.agent import Behaviour, Fitness, Idle, Move, Pending, Position, Violation
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.outputs import Observed
from ...components.gaussian import LargestPopulation, SampleCount, Sigma
from ...components.noise import Contender, NoiseStage, Noisy, NoisyCount, NoisyPoints, Stage
from ...ecs import Array, Id, Phase, Table, Tick, World
from ...ecs.component import Internal, Resting
from ...ecs.world_system import world_system
from ..ranking.scoring import await_values
from .detection import check_for_noise
from .race import begin_race, replicate
from .recommendation import contenders

#: The last evaluations are this share of the budget, within these counts, and a quarter at most.
_RESERVED, _FEWEST, _MOST = 0.06, 20, 1000
#: The ring holds this many positions, or fewer if they would be more than so many numbers.
_REMEMBERED, _MOST_NUMBERS = 8_000, 1_000_000
_RING = (NoisyPoints, noise.NoisyFitness, noise.NoisyViolation)
_STATE = (
    *(Noisy, noise.NoiseChecks, noise.FirstValue, *_RING, NoisyCount),
    *(NoiseStage, noise.RaceEnd, noise.Contenders, noise.Tallies, Concurrency),
)


def heed_noise(world: World, known: bool) -> None:
    """Let a run handle noise. Unless that is `known` to be there, it first finds out."""
    world.add(Noisy, known)
    world.schedule.install(None, [steer_through_noise])
    table = world.add_table("replicates")
    for kind in (*await_values.components, Internal, Contender, Observed):
        table.add(kind)
    table.spawn(1, {Pending: False})


@world_system(Phase.RECORD, adds=_STATE, last=True)
def steer_through_noise(world: World) -> None:
    """Check for noise; if it is there, remember each evaluation, and end with a race."""
    (replicates,) = world.query(Contender)
    if not world[Noisy][0] and check_for_noise(world, replicates):
        return
    if not world[Noisy][0]:
        replicates.remove(replicates[Id])
        world.schedule.remove(
            [e for e in world.schedule.entries if e.system is steer_through_noise]
        )
        return
    swarms = [table for table in world.swarms if Pending in table]
    if not len(world[NoisyPoints]):
        _set_up(world, swarms)
    batch = world[Concurrency].item() or max(sum(map(len, swarms)), 1)
    left, reserved = _evaluations_left(world)
    if world[NoiseStage][0] == Stage.SEARCH:
        _remember(world, swarms)
        if left < reserved + batch and world[run.BestFitness][0] < math.inf:
            begin_race(world, _contenders(world), left)
            replicates.spawn(max(batch - len(replicates), 0), {Pending: False})
    elif left > 2 * (reserved + batch) and not replicates[Pending].any():  # The budget was raised.
        world[NoiseStage], replicates[Contender] = Stage.SEARCH, -1
        for table in swarms:
            table[Resting] = False
    if world[NoiseStage][0] != Stage.SEARCH:
        replicates.settle()
        replicate(world, replicates, left)


def _set_up(world: World, swarms: list[Table]) -> None:
    rows = min(_REMEMBERED, max(_MOST_NUMBERS // world.sizes["dimensions"], 100))
    for kind in _RING:
        world.replace(kind, np.zeros((rows, *world[kind].shape[1:])))
    for table in swarms:
        table.add(Resting)
        if Sigma in table:  # What CMA-ES has learned so far may be of the noise.
            table[Sigma] = table[LargestPopulation] = table[SampleCount] = 0
    world.schedule.install(None, [rest_while_replicating])


def _evaluations_left(world: World) -> tuple[float, float]:
    """How many the limits are likely to allow, and how many of those to keep for the end."""
    spent, ticks = world[run.Evaluations].item(), world[Tick].item() + 1
    per_tick = max(spent, 1) / ticks
    lefts = [world[run.MaxEvals].item() - spent, (world[run.MaxTicks].item() - ticks) * per_tick]
    if seconds := world[run.Seconds].item():
        lefts.append(max((world[run.MaxTime].item() / seconds - 1) * max(spent, 1), _FEWEST))
    # The race and the estimate each need a tick, however many evaluations one has.
    least = _FEWEST if min(lefts) == lefts[0] else max(_FEWEST, 2 * per_tick)
    total = spent + min(lefts)
    return min(lefts), min(max(min(_RESERVED * total, _MOST), least), total / 4)


def _remember(world: World, swarms: list[Table]) -> None:
    room = len(world[NoisyPoints])
    for table in swarms:
        new = ~table[Idle] & (table[Fitness] < math.inf) & (not table[Resting][0])
        new &= table[Behaviour] != Move.REST if Behaviour in table else True
        rows = np.flatnonzero(new)[-room:]
        places = (world[NoisyCount][0] + np.arange(len(rows))) % room
        for ring, kind in zip(_RING, (Position, Fitness, Violation), strict=True):
            world[ring][places] = table[kind][rows]
        world[NoisyCount] += len(rows)


def _contenders(world: World) -> Array:
    count, room = world[NoisyCount].item(), len(world[NoisyPoints])
    if not count:
        return world[run.Best][None].copy()
    positions, fitness, violation = (world[k][np.arange(count)[-room:] % room] for k in _RING)
    lower, width, movable = world[run.Lower], world[run.Width], world[run.AxisStep] == 0
    # The positions that mean one value of a discrete variable become one.
    positions = np.where(movable, positions, np.clip(np.floor(positions + 0.5), 0, width - 1))
    shares = contenders((positions - lower) / width, fitness, violation, movable)
    return np.vstack([np.minimum(lower + width * shares, world[run.Upper]), world[run.Best]])


@world_system(Phase.SENSE, last=True)
def rest_while_replicating(world: World) -> None:
    if world[NoiseStage][0] != Stage.SEARCH:
        for table in world.query(Pending):
            table[Pending] &= Contender in table
            if Resting in table:
                table[Resting] = True
