"""Walking at a set speed along a heading, and Vicsek's rule for that heading."""

import math

import numpy as np

from ...components.agent import Position, Velocity
from ...components.arena.animals import Speed, Steering
from ...components.movement.cockroaches import Noise, Sight
from ...ecs import (
    NOBODY,
    Array,
    Box,
    Mut,
    Phase,
    Random,
    Rows,
    agent_stream,
    inline,
    kernel,
    normal,
    uniform,
)
from ...ecs.random import Stream
from ...ecs.space.cells import build_index, gather, mean_of, stand_in_slot

#: The length of a resting agent's velocity, which keeps its heading.
AT_REST = 1e-12


@inline
def length_of(vectors: Array, i: int) -> float:
    total = 0.0
    for axis in range(vectors.shape[1]):
        total += vectors[i, axis] ** 2
    return math.sqrt(total)


@inline
def set_speed(velocity: Array, i: int, speed: float, stream: Stream) -> None:
    """Rescale a velocity to `speed`. An agent with no heading draws one, from draw 10 on."""
    if not 0 < length_of(velocity, i) < math.inf:
        for axis in range(velocity.shape[1]):
            velocity[i, axis] = normal(stream, 10 + axis)
    scale = max(speed, AT_REST) / length_of(velocity, i)
    for axis in range(velocity.shape[1]):
        velocity[i, axis] *= scale


@inline
def turn_left(velocity: Array, i: int, angle: float) -> None:
    """Rotate a velocity anticlockwise by `angle`, in the plane of the first two axes."""
    cosine, sine, x, y = math.cos(angle), math.sin(angle), velocity[i, 0], velocity[i, 1]
    velocity[i, 0], velocity[i, 1] = cosine * x - sine * y, sine * x + cosine * y


@inline
def _tilt(velocity: Array, i: int, most: float, stream: Stream) -> None:
    """Redraw a unit vector uniformly within the angle `most`, in Duff et al.'s basis (2017)."""
    x, y, z = velocity[i, 0], velocity[i, 1], velocity[i, 2]
    along = 1 - uniform(stream, 0) * (1 - math.cos(min(most, math.pi)))
    across, turn = math.sqrt(1 - along * along), math.tau * uniform(stream, 1)
    p, q, sign = across * math.cos(turn), across * math.sin(turn), math.copysign(1.0, z)
    a = -1 / (sign + z)
    velocity[i, 0] = along * x + p * (1 + sign * x * x * a) + q * x * y * a
    velocity[i, 1] = along * y + p * sign * x * y * a + q * (sign + y * y * a)
    velocity[i, 2] = along * z - p * sign * x - q * y


@kernel(Phase.START)
def face_anywhere(rows: Rows, velocity: Mut[Velocity], speed: Speed, random: Random) -> None:
    for i in range(*rows):
        set_speed(velocity, i, speed[i], agent_stream(random, i))


@kernel(Phase.MOVE)
def walk(
    rows: Rows,
    position: Mut[Position],
    velocity: Mut[Velocity],
    speed: Speed,
    steering: Steering,
    noise: Noise,
    random: Random,
) -> None:
    """Turn by the steering and by a random angle of up to half the noise, then step ahead."""
    for i in range(*rows):
        stream = agent_stream(random, i)
        if position.shape[1] == 2:
            turn_left(velocity, i, steering[i] + noise[i] * (uniform(stream, 0) - 0.5))
        else:
            set_speed(velocity, i, 1.0, stream)
            turn_left(velocity, i, steering[i])
            _tilt(velocity, i, noise[i] / 2, stream)
        set_speed(velocity, i, speed[i], stream)
        for axis in range(position.shape[1] if speed[i] > 0 else 0):
            position[i, axis] += velocity[i, axis]


@kernel(Phase.MOVE, allocates=True)
def take_mean_heading(position: Position, velocity: Mut[Velocity], sight: Sight, box: Box) -> None:
    """Head as those in sight do on average, oneself included (Vicsek et al. 1995, eq. 2)."""
    index = build_index(position, box, mean_of(sight))
    rows, headings = index.rows, np.empty(velocity.shape)
    for slot in range(len(rows)):
        length = max(length_of(velocity, rows[slot]), AT_REST)
        for axis in range(velocity.shape[1]):
            headings[slot, axis] = velocity[rows[slot], axis] / length
    for slot in range(len(rows)):
        stand_in_slot(index, slot)
        count = gather(index, max(sight[rows[slot]], 0.0), NOBODY)
        for axis in range(velocity.shape[1]):
            total = 0.0
            for k in range(count):
                total += headings[index.found[k], axis]
            velocity[rows[slot], axis] = total
