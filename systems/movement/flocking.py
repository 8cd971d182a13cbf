"""Boids: separation, alignment and cohesion (Reynolds 1987)."""

import math

import numpy as np

from ...components.agent import Position, Velocity
from ...components.arena.boids import (
    Alignment,
    Cohesion,
    Crowding,
    PersonalSpace,
    Separation,
    ToFlockCentre,
    ToFlockVelocity,
)
from ...components.movement.cockroaches import Sight
from ...components.parameters import MaxSpeed, MinSpeed
from ...ecs import Array, Box, Mut, Phase, Rows, SwarmView, WorldView, inline, kernel, system
from ...ecs.space.box import ArenaPeriod, shortest
from ...ecs.space.cells import PERIOD, build_index, gather, mean_of, near_an_edge, stand_in_slot


@system(Phase.START, reads=[MaxSpeed], writes=[Velocity])
def random_heading(swarm: SwarmView, world: WorldView) -> None:
    """Set off at full speed, or at 1 if there is no limit, all directions being as likely."""
    new = swarm.newcomers
    heading = swarm.random.normal(size=swarm[Velocity][new].shape)
    fastest = swarm[MaxSpeed][new]
    if ArenaPeriod in world:  # In an arena, a length of 1 is not the whole box.
        fastest, unit = np.where(fastest < np.inf, fastest, 1), np.ones(1)
    else:
        fastest, unit = np.minimum(fastest, 1), world.width
    speed = fastest / np.linalg.norm(heading, axis=1)
    swarm[Velocity][new] = heading * speed[:, None] * unit


@kernel(Phase.SENSE, allocates=True, provides=[Crowding, ToFlockVelocity, ToFlockCentre])
def sense_flock(
    position: Position,
    velocity: Velocity,
    sight: Sight,
    personal_space: PersonalSpace,
    box: Box,
    crowding: Mut[Crowding],
    to_velocity: Mut[ToFlockVelocity],
    to_centre: Mut[ToFlockCentre],
) -> None:
    """Sum up the neighbours in sight, in one search that serves all three rules."""
    size, axes = position.shape
    index = build_index(position, box, mean_of(sight))
    rows, points, seen, gaps, unit = index.rows, index.points, index.found, index.gaps, box.unit
    # Rows are scattered in memory. Short loops, before and after, wait for many of them at once.
    speeds, radii, room = np.empty((size, axes)), np.empty(size), np.empty(size)
    for slot in range(size):
        i = rows[slot]
        radii[slot] = max(sight[i], 0.0)
        room[slot] = personal_space[i] * radii[slot]
        for axis in range(axes):
            speeds[slot, axis] = velocity[i, axis]

    urges = np.empty((size, axes, 3))
    for slot in range(size):
        stand_in_slot(index, slot)
        count = gather(index, radii[slot], rows[slot])
        personal, share = room[slot], max(count, 1)
        crowded = 1.000001 * personal * personal
        # Two axes at a time, since each sum waits for its own last addition.
        for a in range(0, axes, 2):
            b = min(a + 1, axes - 1)
            xs, ys, us, vs = points[:, a], points[:, b], speeds[:, a], speeds[:, b]
            x, y, u, v = xs[slot], ys[slot], us[slot], vs[slot]
            px, py = index.axes[PERIOD, a], index.axes[PERIOD, b]
            wraps = near_an_edge(index, a, radii[slot]) or near_an_edge(index, b, radii[slot])
            away_x = away_y = faster_x = faster_y = towards_x = towards_y = 0.0
            for k in range(count):
                other = np.uint64(seen[k])
                dx, dy = xs[other] - x, ys[other] - y
                if wraps:
                    dx, dy = shortest(dx, px), shortest(dy, py)
                if 0 < gaps[k] < crowded:
                    push = max(personal / math.sqrt(gaps[k]) - 1, 0.0)
                    away_x, away_y = away_x - dx * push, away_y - dy * push
                faster_x, faster_y = faster_x + (us[other] - u), faster_y + (vs[other] - v)
                towards_x, towards_y = towards_x + dx, towards_y + dy
            urges[slot, a, 0], urges[slot, b, 0] = away_x * unit[a], away_y * unit[b]
            urges[slot, a, 1], urges[slot, b, 1] = faster_x / share, faster_y / share
            urges[slot, a, 2] = towards_x / share * unit[a]
            urges[slot, b, 2] = towards_y / share * unit[b]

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
    box: Box,
) -> None:
    """x ← x + v, with the length of v, in the box's units, held within the speed limits."""
    unit = box.unit
    for i in range(*rows):
        squared = 0.0
        for axis in range(len(unit)):
            squared += (velocity[i, axis] / unit[axis]) ** 2
        speed = math.sqrt(squared)
        scale = min(max(speed, min_speed[i]), max_speed[i]) / speed
        for axis in range(len(unit)):
            # A boid at rest has no heading, and one whose velocity overflowed starts afresh.
            velocity[i, axis] = velocity[i, axis] * scale if 0 < scale < math.inf else 0.0
            position[i, axis] += velocity[i, axis]
