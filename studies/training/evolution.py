"""CMA-ES over a controller's numbers, where each generation is one heat."""

from collections.abc import Callable

import numpy as np

from ...ecs import Array
from ...problems import Problem
from ...runtime.overrides import as_written
from ...runtime.simulation import Simulation
from ...systems.maths.folding import fold
from ...systems.methods.cma_es import GaussianJumps
from .contest import mean_ranks

_INITIAL_SIGMA = 0.12


def evolve(
    heat: Callable[[int, Array], Array], genes: int, generations: int, candidates: int, seed: int
) -> Array:
    """The genes of the final mean, since the best single candidate is mostly the luckiest.

    `heat(generation, candidates)` gives the losses of each row of genes.
    """
    search = _search(genes, candidates, generations, seed)
    for generation in range(1, generations + 1):
        asked = search.ask()
        ranks = mean_ranks(heat(generation, asked))
        # Where all tie, as on one step of a rule's terms, the farthest win and widen the search.
        search.tell(ranks if np.ptp(ranks) else -np.linalg.norm(asked - asked.mean(axis=0), axis=1))
    mean = np.array([fold(each) for each in GaussianJumps.of(search.swarms[0]).state.mean])
    return np.asarray(2 * mean - 1)


def _search(genes: int, candidates: int, generations: int, seed: int) -> Simulation:
    """Separable CMA-ES: so few noisy generations can estimate variances, but no covariances."""
    options = {"size": candidates, "spread": _INITIAL_SIGMA, "full_covariance_up_to": 0}
    search = as_written(Simulation)(
        Problem(None, [(-1, 1)] * genes),
        "cma-es",
        # Ranks hold within one generation only, so they say nothing of restarts or of noise.
        options=options | {"restarts": False},
        noisy=False,
        x0=np.zeros(genes),
        f0=candidates,
        max_ticks=generations + 2,
        seed=seed,
    )
    search.tell(np.full(len(search.ask()), np.nan))  # Start from x0, not from scattered guesses.
    return search
