"""Structural adaptation in TRIBES: good tribes lose a particle, and bad ones generate some."""

import numpy as np

from ...components.agent import Failures, Memory, MemoryRank, Position
from ...components.movement.particles import Offspring, Subswarm, TribalPace, TribalWait
from ...components.run import Lower, Width
from ...ecs import Array, Id, Phase, SwarmView, WorldView, system
from .spans import best_of, spans
from .tribal_moves import follow_the_shamans, judge_moves, pivot

_MOST_OFFSPRING = 1000


@system(
    Phase.RECORD,
    reads=[Subswarm, Failures, Memory, MemoryRank, TribalPace, Offspring, Lower, Width],
    writes=[TribalWait],
    generational=True,
)
def adapt_tribes(swarm: SwarmView, world: WorldView) -> None:
    """A tribe is good with a probability equal to the share of its members that just improved."""
    swarm[TribalWait] += 1
    sizes = np.bincount(swarm[Subswarm] - swarm[Subswarm].min())
    count = np.count_nonzero(sizes)
    if swarm[TribalWait][0] < swarm[TribalPace][0] * (sizes @ sizes + count * (count - 1)):
        return
    swarm[TribalWait] = 0
    tribes, rank = spans(swarm), swarm[MemoryRank]
    shamans = [best_of(swarm, rows) for rows in tribes]
    chief = best_of(swarm, np.array(shamans))
    born = []
    for rows, shaman in zip(tribes, shamans, strict=True):
        if swarm.random.random() >= np.mean(swarm[Failures][rows] == 0):
            born.append(_offspring(swarm, world, shaman, chief, len(tribes)))
        elif (worst := rows[rank[rows].argmax()]) != chief:
            swarm.remove(swarm[Id][worst])
    if born:
        points = world[Lower] + world[Width] * np.concatenate(born)
        swarm.spawn(len(points), {Position: points, Subswarm: swarm[Subswarm].max() + 1})


def _offspring(swarm: SwarmView, world: WorldView, shaman: int, chief: int, tribes: int) -> Array:
    """A bad tribe's new particles, in box units.

    Half are free: uniform in the box, on a face or at a corner. Half are confined to the ball about
    the best shaman, `chief`, that reaches the tribe's own `shaman`.
    """
    random, axes = swarm.random, len(world[Width])
    wanted = swarm[Offspring][0] * max(2, (9.5 + 0.124 * (axes - 1)) // tribes)
    count = round(np.fmin(np.fmax(wanted, 0), _MOST_OFFSPRING))
    points = random.random((count, axes))
    on_walls = random.random((count, axes)) < random.choice([0, 0.5, 1], (count, 1))
    points[on_walls] = points[on_walls].round()

    own, best = (swarm[Memory][[shaman, chief]] - world[Lower]) / world[Width]
    near = (random.random(count) < 0.5) & (shaman != chief)
    ways = random.standard_normal((count, axes))
    ways *= (random.random(count) / np.linalg.norm(ways, axis=1))[:, None]
    points[near] = best + np.linalg.norm(own - best) * ways[near]
    return points.clip(0, 1)


tribal_life = (pivot, judge_moves, follow_the_shamans, adapt_tribes)
