"""Keeping a swarm to integer equalities: its first points, and finding which ones are linear."""

import numpy as np

from ...components.agent import Position
from ...components.axes import LATTICE, AxisKind, IntegerPlanes, Kind, LatticePoint, NullVectors
from ...components.run import Penalty, Upper
from ...ecs import Array, Phase, SwarmView, World, WorldView, system
from ..surrogate.radial_basis import one_thread
from .lattice import MOST_REDUCED, set_lattice

#: Points beyond the coefficients, which an exact fit must pass through too.
_WITNESSES = 10


@system(Phase.START, reads=[*LATTICE, Upper], writes=[Position], last=True)
def start_on_equalities(swarm: SwarmView, world: WorldView) -> None:
    """Put new agents on the integer equalities, by random walks along the null vectors."""
    if not (tied := world[IntegerPlanes].any(axis=0)).any():
        return
    born, random = swarm[Position][swarm.newcomers], swarm.random
    points = np.tile(world[LatticePoint][tied], (count := len(born), 1))
    vectors, upper = world[NullVectors][:, tied], world[Upper][tied]
    for _ in range(min(20 * len(vectors), 500)):
        times = random.choice([-1, 1], count) * np.floor(upper.max() ** random.random(count) ** 2)
        moved = points + times[:, None] * vectors[random.integers(len(vectors), size=count)]
        inside = ((moved >= 0) & (moved <= upper)).all(axis=1)
        points[inside] = moved[inside]
    born[:, tied] = points


def learn_integer_equalities(
    world: World, samples: Array, points: Array, errors: Array
) -> Array | None:
    """Set the lattice to those equalities whose `errors` a linear model fits exactly.

    Returns the `samples` with these points added, or None once there is no more to learn.
    """
    whole = np.isin(world[AxisKind], [Kind.INTEGER, Kind.CATEGORY])
    if len(world[IntegerPlanes]) or world[Penalty][0] >= 0 or not 0 < whole.sum() <= MOST_REDUCED:
        return None
    indices = np.clip(np.floor(points[:, whole] + 0.5), 0, world[Upper][whole] - 0.5)
    new = np.column_stack([indices, -np.ones(len(points)), errors])[np.isfinite(errors).all(axis=1)]
    samples, terms = np.vstack([samples.reshape(-1, new.shape[1]), new]), whole.sum() + 1
    rounds = len(samples) // (terms + _WITNESSES)
    if rounds == (len(samples) - len(new)) // (terms + _WITNESSES):
        return samples
    design, errors = samples[:, :terms], samples[:, terms:]
    with one_thread():
        fits, _, rank, _ = np.linalg.lstsq(design, errors)
        exact = np.abs(design @ fits - errors).max(axis=0) <= 1e-10 * np.abs(errors).max(axis=0)
    if rank < terms:
        return samples if rounds < 10 and exact.any() else None
    fits = np.where(np.abs(fits) > 1e-9 * np.abs(fits).max(axis=0), fits, 0.0).T[exact]
    planes = np.zeros((len(fits), len(whole)))
    planes[:, whole] = fits[:, :-1]
    set_lattice(world, planes, fits[:, -1])
    return None
