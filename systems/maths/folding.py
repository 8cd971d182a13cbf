"""A smooth map of all space onto the box, so that a sampler can ignore the bounds.

It is the identity inside, a parabola within a margin of each wall, and mirrored beyond, as in
pycma. An optimum on a wall becomes an ordinary smooth one.
"""

import math

from ...ecs import inline

MARGIN = 0.05
_SPAN = 1.0 + 2.0 * MARGIN


@inline
def mirror(free: float) -> tuple[float, float]:
    """Reflect a coordinate into [−MARGIN, 1 + MARGIN]. Returns the image, and its slope, ±1."""
    if -MARGIN <= free <= 1.0 + MARGIN:
        return free, 1.0
    turned = (free + MARGIN) % (2.0 * _SPAN)
    return (turned - MARGIN, 1.0) if turned <= _SPAN else (2.0 * _SPAN - turned - MARGIN, -1.0)


@inline
def fold(free: float) -> float:
    near = mirror(free)[0]
    if near < MARGIN:
        return (near + MARGIN) ** 2 / (4.0 * MARGIN)
    if near > 1.0 - MARGIN:
        return 1.0 - (1.0 + MARGIN - near) ** 2 / (4.0 * MARGIN)
    return near


@inline
def unfold(inside: float) -> float:
    if inside < MARGIN:
        return 2.0 * math.sqrt(MARGIN * max(inside, 0.0)) - MARGIN
    if inside > 1.0 - MARGIN:
        return 1.0 + MARGIN - 2.0 * math.sqrt(MARGIN * max(1.0 - inside, 0.0))
    return inside
