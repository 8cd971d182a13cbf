"""Starting in nested shells about the box's centre (El Dor 2012, sections 2.2.3 and 2.2.4).

Points here are in centred units: the box runs from -1 to 1, and of Z shells, shell k holds the
points whose greatest coordinate, sign aside, lies between (k - 1) / Z and k / Z.
"""

import math

import numpy as np

from ...components.agent import Position, Velocity
from ...components.movement.particles import ShellGeneration, Subswarm
from ...components.run import Lower, Width
from ...ecs import Array, Compiled, Phase, SwarmView, WorldView, inline, system
from ...support.compiler import summing
from ..maths.vectors import copy_point
from .spans import spans

#: Repulsion ends once no particle moves further than this: 1e-4 of the box's width.
_AT_REST = 2e-4
_MOST_SWEEPS = 100
#: Large shells get fewer sweeps, so that each costs about this many differences at most.
_MOST_WORK = 10**7


@system(Phase.START, reads=[ShellGeneration], writes=[Subswarm])
def deal_into_shells(swarm: SwarmView, world: WorldView) -> None:
    """Give shell k a share of the initial agents proportional to k. Later agents get none."""
    if swarm.newcomers.start == 0 and swarm[ShellGeneration].item() == 0:
        shell = np.arange(1, min(swarm.sizes["shells"], len(swarm)) + 1)
        ends = np.maximum(shell, len(swarm) * shell.cumsum() // shell.sum())
        swarm[Subswarm] = shell.repeat(np.diff(ends, prepend=0))


def points_in_shells(random: np.random.Generator, shell: Array, shells: int, axes: int) -> Array:
    """A uniform point in each `shell` (shell 0 is the whole box), drawn without rejection."""
    outer = np.where(shell > 0, shell, shells)
    hollow = (np.maximum(shell - 1, 0) / outer) ** axes
    radius = outer / shells * random.uniform(hollow, 1) ** (1 / axes)
    points = random.uniform(-1, 1, (len(shell), axes))
    # Scaling a uniform point of the cube to its surface leaves it uniform there.
    return np.asarray(points * (radius / np.abs(points).max(axis=1))[:, None])


@system(Phase.START, reads=[Subswarm, Lower, Width], writes=[Position, Velocity], role="start")
def start_in_shells(swarm: SwarmView, world: WorldView) -> None:
    """Draw each particle's position, and its velocity, uniformly from its shell."""
    new, half = swarm.newcomers, world[Width] / 2
    x, v = (
        points_in_shells(swarm.random, swarm[Subswarm][new], swarm.sizes["shells"], len(half))
        for _ in range(2)
    )
    swarm[Position][new], swarm[Velocity][new] = world[Lower] + (x + 1) * half, v * half


@inline
def _crop(point: Array, radius: float) -> None:
    """Move to the nearest point of the surface of a centred cube."""
    furthest = 0
    for d in range(len(point)):
        point[d] = min(max(point[d], -radius), radius)
        furthest = d if abs(point[d]) > abs(point[furthest]) else furthest
    point[furthest] = math.copysign(radius, point[furthest])


@summing
def _energy(points: Array, i: int, place: Array, force: Array) -> float:
    """The potential Σ 1/r² of particle i at `place`. The repulsion there goes into `force`."""
    energy = 0.0
    for d in range(len(place)):
        force[d] = 0.0
    for j in range(len(points)):
        square = 1e-30
        for d in range(len(place) if j != i else 0):
            square += (place[d] - points[j, d]) ** 2
        if j != i:
            energy, strength = energy + 1 / square, 1 / (square * math.sqrt(square))
            for d in range(len(place)):
                force[d] += (place[d] - points[j, d]) * strength
    return energy


def _repel(points: Array, radius: float, sweeps: int) -> None:
    """Spread charges over a cube's surface. The step doubles after a gain, or else halves."""
    count, axes = points.shape
    trial, force, unused = np.empty(axes), np.empty(axes), np.empty(axes)
    step = radius**3
    for i in range(count):
        _crop(points[i], radius)
    for _ in range(sweeps):
        furthest = 0.0
        for i in range(count):
            energy = _energy(points, i, points[i], force)
            for _ in range(40):
                moved = 0.0
                for d in range(axes):
                    trial[d] = points[i, d] + step * force[d]
                _crop(trial, radius)
                for d in range(axes):
                    moved += (trial[d] - points[i, d]) ** 2
                if moved < (_AT_REST / 10) ** 2:
                    break
                if _energy(points, i, trial, unused) < energy:
                    copy_point(trial, points[i])
                    furthest, step = max(furthest, moved), step * 2
                    break
                step /= 2
        if furthest < _AT_REST**2:
            break


repel = Compiled(_repel, sums=True)


@system(Phase.START, reads=[Subswarm, Lower, Width], writes=[Position], role="start")
def repel_in_shells(swarm: SwarmView, world: WorldView) -> None:
    """Spread each new shell's particles by repulsion, on the surface halfway through it."""
    lower, half = world[Lower], world[Width] / 2
    for rows in spans(swarm):
        shell = int(swarm[Subswarm][rows[0]])
        if shell > 0 and rows[0] >= swarm.newcomers.start:
            points = (swarm[Position][rows] - lower) / half - 1
            sweeps = min(_MOST_SWEEPS, _MOST_WORK // (len(rows) * points.size))
            repel(points, (shell - 0.5) / swarm.sizes["shells"], sweeps)
            swarm[Position][rows] = lower + (points + 1) * half
