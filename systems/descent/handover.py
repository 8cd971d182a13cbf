"""Where finite differences fail short of the optimum, as at a kink, CMA-ES takes over."""

import numpy as np

from ...components.descent import AxisScale, InverseRoot, LocalStall
from ...components.gaussian import Covariance
from ...components.run import Width
from ...ecs import Phase, SwarmView, WorldView, run_if, system
from ..gaussian.seeding import READS, WRITES, start_at_the_best
from ..surrogate.radial_basis import one_thread


def _has_stalled(stall: LocalStall) -> bool:
    return bool(stall[0] != 0)


@run_if(_has_stalled)
@system(Phase.RECORD, reads=[InverseRoot, AxisScale, *READS], writes=[LocalStall, *WRITES])
def sample_where_descent_stalled(swarm: SwarmView, world: WorldView) -> None:
    """Start a run at the best point, with the inverse Hessian as its covariance."""
    reach, n = swarm[LocalStall].item(), len(world[Width])
    swarm[LocalStall] = 0.0
    if swarm[InverseRoot].size == swarm[Covariance].size == n * n:
        with np.errstate(all="ignore"), one_thread(n * n):
            units = reach * swarm[AxisScale] / world[Width]
            spread = swarm[InverseRoot].reshape(n, n) * units[:, None]
            if 0 < np.abs(spread).max() < 1e100:
                start_at_the_best(swarm, world, spread)
