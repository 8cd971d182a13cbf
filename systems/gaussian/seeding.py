"""Starting a run of CMA-ES from what is known, and not from a sphere in the box."""

import numpy as np

from ...components import gaussian
from ...components.agent import Elite
from ...components.evaluation.first_guess import START_SHARE, FirstGuess, StartScale
from ...components.run import Lower, Width
from ...ecs import Array, Phase, SwarmView, Tick, WorldView, run_if, system
from .folding import unfold
from .restarts import default_population

#: The least ratio of the distribution's shortest axis to its longest.
_THINNEST = 1e-6
_AFRESH = {
    gaussian.PathSigma: 0,
    gaussian.PathC: 0,
    gaussian.Generation: 0,
    gaussian.SampleCount: 0,
    gaussian.MedianStall: 0,
    gaussian.FitnessRange: 0,
    gaussian.MedianFitness: np.inf,
    gaussian.MedianViolation: np.inf,
}
#: What `start_at_the_best` reads, and what it writes.
READS = (Elite, Lower, Width)
WRITES = (
    *(gaussian.GaussianMean, gaussian.Sigma, gaussian.PopulationSize),
    *(gaussian.Covariance, gaussian.CovarianceRoot, *_AFRESH),
)


def start_at_the_best(swarm: SwarmView, world: WorldView, spread: Array) -> None:
    """`spread`, in box units, is a root of the covariance, or one deviation for each axis."""
    axes, lengths = np.linalg.svd(spread)[:2] if spread.ndim == 2 else (None, spread)
    shape, covariance = np.maximum(lengths / lengths.max(), _THINNEST), swarm[gaussian.Covariance]
    if axes is not None:
        covariance[:] = np.tril(full := (axes * shape**2) @ axes.T)
        swarm[gaussian.CovarianceRoot] = np.linalg.cholesky(full)
    else:
        covariance[:] = np.diag(shape**2) if len(covariance) > 1 else shape**2
        swarm[gaussian.CovarianceRoot] = np.sqrt(covariance)
    swarm[gaussian.Sigma] = min(max(lengths.max(), 1e-14), 0.1)
    swarm[gaussian.GaussianMean] = [unfold(x) for x in (swarm[Elite] - world[Lower]) / world[Width]]
    swarm[gaussian.PopulationSize] = default_population(len(shape))
    for kind, value in _AFRESH.items():
        swarm[kind] = value


def _is_second_tick(tick: Tick) -> bool:
    return bool(tick[0] == 1)


@run_if(_is_second_tick)
@system(Phase.CONTROL, reads=READS, writes=WRITES, last=True)
def sample_round_first_guess(swarm: SwarmView, world: WorldView) -> None:
    """If the guess beat the first swarm, the first run keeps to its scale, however wide the box."""
    if StartScale not in world:
        return
    scale = world[StartScale]
    near = (np.abs(swarm[Elite] - world[FirstGuess]) <= 5 * scale).all()
    if near and (scale < START_SHARE * world[Width]).any():
        start_at_the_best(swarm, world, 0.5 * scale / world[Width])
