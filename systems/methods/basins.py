"""What a run's searches have shown about its basins."""

import numpy as np

from ...components.optima import OptimumValues
from ...components.run import Evaluations
from ...ecs import World

#: With one valley in sight, a run goes on for this many times the evaluations of its last gain.
_PERSISTENCE = 12


def are_restarts_futile(world: World, last_gain: int) -> bool:
    known = np.count_nonzero(world[OptimumValues] < np.inf) if OptimumValues in world else 0
    least = _PERSISTENCE * max(last_gain, 3 * world.sizes["dimensions"])
    return bool(known <= 1 and world[Evaluations].item() >= least)
