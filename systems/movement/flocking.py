"""The three rules of a flock, and the flight that they steer (Reynolds 1987)."""

import math

import numpy as np

from ...components.agent import Position, Velocity
from ...components.boids import (
    Alignment,
    Cohesion,
    Crowding,
    PersonalSpace,
    Separation,
    ToFlockCentre,
    ToFlockVelocity,
)
from ...components.cockroaches import Sight
from ...components.parameters import MaxSpeed, MinSpeed
from ...components.run import Width
from ...ecs import Array, Mut, Phase, Rows, SwarmView, WorldView, inline, kernel, system
from ..spatial import build_grid, cells_near, mean_of, squared_gap


@system(Phase.START, reads=[MaxSpeed, Width], writes=[Velocity])
def random_heading(swarm: SwarmView, world: WorldView) -> None:
    """Set off at full speed, all directions being as likely."""
    new = swarm.newcomers
    heading = swarm.random.normal(size=swarm[Velocity][new].shape)
    speed = np.minimum(swarm[MaxSpeed][new], 1) / np.linalg.norm(heading, axis=1)
    swarm[Velocity][new] = heading * speed[:, None] * world[Width]


@kernel(Phase.SENSE, allocates=True, provides=[Crowding, ToFlockVelocity, ToFlockCentre])
def sense_flock(
    position: Position,
    velocity: Velocity,
    sight: Sight,
    personal_space: PersonalSpace,
    width: Width,
    crowding: Mut[Crowding],
    to_velocity: Mut[ToFlockVelocity],
    to_centre: Mut[ToFlockCentre],
) -> None:
    """Sum up the neighbours in sight, in one search that serves all three rules."""
    size, axes = position.shape
    in_order = np.empty(size, np.int64)
    for i in range(size):
        in_order[i] = i
    grid = build_grid(position, width, in_order, mean_of(sight))
    rows, points, starts = grid.rows, grid.points, grid.starts
    # Rows are scattered in memory. Short loops, before and after, wait for many of them at once.
    speeds, radii, room = np.empty((size, axes)), np.empty(size), np.empty(size)
    for slot in range(size):
        i = rows[slot]
        radii[slot] = max(sight[i], 0.0)
        room[slot] = personal_space[i] * radii[slot]
        for axis in range(axes):
            speeds[slot, axis] = velocity[i, axis]

    cells, seen = np.empty(len(starts), np.int64), np.empty(size, np.int64)
    gaps, pushes, urges = np.empty(size), np.empty(size), np.empty((size, axes, 3))
    for slot in range(size):
        count, radius = 0, radii[slot]
        for near in range(cells_near(grid, slot, radius, cells)):
            for other in range(starts[cells[near]], starts[cells[near] + 1]):
                # Writing first and counting after spares a branch that cannot be predicted.
                seen[count], gaps[count] = other, squared_gap(points, slot, other)
                count += (gaps[count] <= radius * radius) & (other != slot)
        for k in range(count):
            pushes[k] = max(room[slot] / math.sqrt(gaps[k]) - 1, 0.0) if gaps[k] else 0.0
        for axis in range(axes):
            away = faster = towards = 0.0
            for k in range(count):
                offset = points[seen[k], axis] - points[slot, axis]
                away -= offset * pushes[k]
                faster += speeds[seen[k], axis] - speeds[slot, axis]
                towards += offset
            urges[slot, axis, 0] = away * width[axis]
            urges[slot, axis, 1] = faster / max(count, 1)
            urges[slot, axis, 2] = towards / max(count, 1) * width[axis]

    for slot in range(size):
        for axis in range(axes):
            crowding[rows[slot], axis] = urges[slot, axis, 0]
            to_velocity[rows[slot], axis] = urges[slot, axis, 1]
            to_centre[rows[slot], axis] = urges[slot, axis, 2]


@inline
def _steer(rows: Rows, velocity: Array, weight: Array, urge: Array) -> None:
    for i in range(*rows):
        for axis in range(velocity.shape[1]):
            velocity[i, axis] += weight[i] * urge[i, axis]


@kernel(Phase.MOVE)
def separate(rows: Rows, velocity: Mut[Velocity], weight: Separation, urge: Crowding) -> None:
    """Steer away from neighbours that are too close."""
    _steer(rows, velocity, weight, urge)


@kernel(Phase.MOVE)
def align(rows: Rows, velocity: Mut[Velocity], weight: Alignment, urge: ToFlockVelocity) -> None:
    """Steer towards the neighbours' mean velocity."""
    _steer(rows, velocity, weight, urge)


@kernel(Phase.MOVE)
def cohere(rows: Rows, velocity: Mut[Velocity], weight: Cohesion, urge: ToFlockCentre) -> None:
    """Steer towards the neighbours' centre."""
    _steer(rows, velocity, weight, urge)


@kernel(Phase.MOVE, last=True)
def cruise(
    rows: Rows,
    position: Mut[Position],
    velocity: Mut[Velocity],
    min_speed: MinSpeed,
    max_speed: MaxSpeed,
    width: Width,
) -> None:
    """x ← x + v, with the length of v, in box units, held within the speed limits."""
    for i in range(*rows):
        squared = 0.0
        for axis in range(len(width)):
            squared += (velocity[i, axis] / width[axis]) ** 2
        speed = math.sqrt(squared)
        scale = min(max(speed, min_speed[i]), max_speed[i]) / speed
        for axis in range(len(width)):
            # A boid at rest has no heading, and one whose velocity overflowed starts afresh.
            velocity[i, axis] = velocity[i, axis] * scale if 0 < scale < math.inf else 0.0
            position[i, axis] += velocity[i, axis]
