"""What happens to an agent that leaves the box. Every kind of wall also catches a NaN."""

import math

from ...components.agent import Fitness, Memory, Pending, Position, Velocity, Violation
from ...components.parameters import Rebound
from ...components.run import Lower, Upper
from ...ecs import Array, Mut, Phase, Random, Rows, agent_stream, inline, kernel, uniform
from ...ecs.space.box import clip

wall = kernel(Phase.CONFINE, role="walls", last=True)
#: A row of fewer axes is confined in less time than it takes to test whether it is out.
_LONG = 24


@inline
def _escaped(position: Array, i: int, lower: Array, upper: Array) -> bool:
    inside = 0  # Counting, with no early exit, vectorises.
    for axis in range(len(lower)):
        inside += (position[i, axis] >= lower[axis]) & (position[i, axis] <= upper[axis])
    return inside < len(lower)


@inline
def _stop_at_walls(x: Array, v: Array, i: int, lower: Array, upper: Array, kept: float) -> None:
    # If any axis is out, writing them all vectorises, and is far quicker than asking which.
    for axis in range(len(lower) if len(lower) < _LONG or _escaped(x, i, lower, upper) else 0):
        inside, turned = clip(x[i, axis], lower[axis], upper[axis]), kept * v[i, axis]
        turned = turned if abs(turned) < math.inf else 0.0
        x[i, axis], v[i, axis] = inside, v[i, axis] if inside == x[i, axis] else turned


@wall
def clamp(rows: Rows, position: Mut[Position], lower: Lower, upper: Upper) -> None:
    """Stop at the wall."""
    for i in range(*rows):
        for axis in range(len(lower)):
            position[i, axis] = clip(position[i, axis], lower[axis], upper[axis])


@wall
def bounce(
    rows: Rows,
    position: Mut[Position],
    velocity: Mut[Velocity],
    rebound: Rebound,
    lower: Lower,
    upper: Upper,
) -> None:
    """Stop at the wall, and turn back along that axis with a share of the speed."""
    for i in range(*rows):
        _stop_at_walls(position, velocity, i, lower, upper, -rebound[i])


@wall
def absorb(
    rows: Rows, position: Mut[Position], velocity: Mut[Velocity], lower: Lower, upper: Upper
) -> None:
    """Stop at the wall, and lose all speed along that axis."""
    for i in range(*rows):
        _stop_at_walls(position, velocity, i, lower, upper, 0.0)


@wall
def reflect(rows: Rows, position: Mut[Position], lower: Lower, upper: Upper) -> None:
    """Come back in by as much as the agent went out, as in a mirror."""
    for i in range(*rows):
        for axis in range(len(lower) if _escaped(position, i, lower, upper) else 0):
            low, high = lower[axis], upper[axis]
            if not low <= position[i, axis] <= high:
                folded = abs((position[i, axis] - low) / (high - low) % 2.0 - 1.0)
                position[i, axis] = clip(high - folded * (high - low), low, high)


@wall
def wrap(rows: Rows, position: Mut[Position], lower: Lower, upper: Upper) -> None:
    """Come back in through the opposite wall."""
    for i in range(*rows):
        for axis in range(len(lower) if _escaped(position, i, lower, upper) else 0):
            low, high = lower[axis], upper[axis]
            if not low <= position[i, axis] <= high:
                position[i, axis] = clip(low + (position[i, axis] - low) % (high - low), low, high)


@wall
def redraw(rows: Rows, position: Mut[Position], lower: Lower, upper: Upper, random: Random) -> None:
    """Take a random value along each axis that is out."""
    for i in range(*rows):
        for axis in range(len(lower) if _escaped(position, i, lower, upper) else 0):
            low, high = lower[axis], upper[axis]
            if not low <= position[i, axis] <= high:
                drawn = low + (high - low) * uniform(agent_stream(random, i), axis)
                position[i, axis] = min(drawn, high)


@wall
def midpoint(
    rows: Rows, position: Mut[Position], memory: Memory, lower: Lower, upper: Upper
) -> None:
    """Land halfway between the wall and the agent's memory (Zhang and Sanderson 2009)."""
    for i in range(*rows):
        for axis in range(len(lower) if _escaped(position, i, lower, upper) else 0):
            low, high = lower[axis], upper[axis]
            if not low <= position[i, axis] <= high:
                halfway = 0.5 * clip(position[i, axis], low, high) + 0.5 * memory[i, axis]
                position[i, axis] = clip(halfway, low, high)


@wall
def let_out(
    rows: Rows,
    position: Position,
    fitness: Mut[Fitness],
    violation: Mut[Violation],
    pending: Mut[Pending],
    lower: Lower,
    upper: Upper,
) -> None:
    """Leave the agent outside, unevaluated and worse than any other, until it comes back."""
    for i in range(*rows):
        if _escaped(position, i, lower, upper):
            fitness[i], violation[i], pending[i] = math.inf, math.inf, False


WALLS = {
    each.name.replace("_", "-"): each
    for each in (clamp, bounce, absorb, reflect, wrap, redraw, midpoint, let_out)
}
