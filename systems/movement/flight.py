"""PSO's velocity update (Kennedy and Eberhart 1995, with Shi and Eberhart's inertia weight).

Here and in its variants, p is the personal best, t the neighbourhood best, and U uniform on (0, 1).
"""

import math

from ...components.agent import Behaviour, Memory, Move, Position, Velocity
from ...components.parameters import (
    Cognitive,
    Draws,
    FloorFade,
    Inertia,
    MaxSpeed,
    MinSpeed,
    Social,
)
from ...components.run import Lower, Progress, Width
from ...components.topology.links import Leader
from ...ecs import Mut, Phase, Random, Rows, agent_stream, inline, kernel, uniform
from ...ecs.random import skip, uniform_pair
from .hybrid import makes


@inline
def draw_stride(draws: float) -> int:
    """Axis d takes draw number d × this, so with 0 all of a particle's axes share one draw."""
    return 1 if draws < 0.5 else 0


@kernel(Phase.MOVE)
def fly(
    rows: Rows,
    x: Mut[Position],
    v: Mut[Velocity],
    memory: Memory,
    leader: Leader,
    behaviour: Behaviour,
    inertia: Inertia,
    cognitive: Cognitive,
    social: Social,
    min_speed: MinSpeed,
    max_speed: MaxSpeed,
    floor_fade: FloorFade,
    draws: Draws,
    progress: Progress,
    width: Width,
    random: Random,
) -> None:
    """v ← ω v + c₁ U (p − x) + c₂ U (t − x), clamped to v_min and v_max; then x ← x + v."""
    fade, stride = (1.0 - progress[0]) ** floor_fade[0], draw_stride(draws[0])
    for i in range(*rows):
        stream, t = agent_stream(random, i), leader[i]  # Set here so that LLVM can hoist it.
        if not makes(behaviour[i], Move.FLY):
            continue
        w, c1, c2 = inertia[i], cognitive[i], social[i]
        slowest, fastest = min_speed[i] * fade, max_speed[i]
        for d in range(len(width)):
            u1, u2 = uniform_pair(stream, 0)
            stream = skip(stream, stride)  # Without AVX-512, adding is far cheaper than d × stride.
            here = x[i, d]
            step = w * v[i, d] + c1 * u1 * (memory[i, d] - here) + c2 * u2 * (memory[t, d] - here)
            step = math.copysign(min(max(abs(step), slowest * width[d]), fastest * width[d]), step)
            v[i, d], x[i, d] = step, here + step


@kernel(Phase.START, last=True)
def half_random_velocity(
    rows: Rows, x: Position, v: Mut[Velocity], lower: Lower, width: Width, random: Random
) -> None:
    """Aim each particle halfway to a random point of the box, as Standard PSO 2007 does."""
    for i in range(*rows):
        stream = agent_stream(random, i)
        for d in range(len(width)):
            v[i, d] = (lower[d] + width[d] * uniform(stream, d) - x[i, d]) / 2
