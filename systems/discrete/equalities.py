"""Finding that equalities which come from a function are linear in the integers."""

import numpy as np

from ...components.agent import Behaviour, Move, Position
from ...components.annealing import (
    BestOutcome,
    BestSolution,
    EqualitiesTested,
    EqualitySamples,
    Incumbent,
    IncumbentOutcome,
    OperatorOdds,
    Unordered,
)
from ...components.axes import AxisKind, IntegerPlanes, Kind, LatticePoint, NullVectors
from ...components.evaluation.outputs import Equalities
from ...components.run import Penalty, Upper
from ...ecs import Array, Phase, SwarmView, WorldView, system
from ..surrogate.radial_basis import one_thread
from .lattice import MOST_REDUCED, integer_lattice
from .start import tied_axes, weigh_the_space

#: Points beyond the coefficients, which an exact fit must pass through too.
_WITNESSES = 10
_CHAIN = (Incumbent, IncumbentOutcome, BestSolution, BestOutcome)
_LATTICE = (IntegerPlanes, LatticePoint, NullVectors)


@system(
    Phase.SHARE,
    reads=[Behaviour, Position, Equalities, AxisKind, Upper, Penalty],
    writes=[EqualitySamples, EqualitiesTested, OperatorOdds, Unordered, *_CHAIN, *_LATTICE],
)
def learn_integer_equalities(swarm: SwarmView, world: WorldView) -> None:
    """Those that a linear model fits exactly are kept to from then on, like declared ones."""
    if swarm[EqualitiesTested][0] or not swarm[Equalities].shape[1]:
        return
    whole = np.isin(world[AxisKind], [Kind.INTEGER, Kind.CATEGORY])
    wanted = 0 < whole.sum() <= MOST_REDUCED and world[Penalty][0] < 0
    if wanted and not len(world[IntegerPlanes]) and not _test(swarm, world, whole):
        return
    swarm[EqualitiesTested] = True
    swarm.replace(EqualitySamples, np.empty(0))
    if len(world[IntegerPlanes]):
        _move_onto_lattice(swarm, world)


def _test(swarm: SwarmView, world: WorldView, whole: Array) -> bool:
    """Take this tick's points in, and say whether there are enough for a verdict."""
    errors, upper = swarm[Equalities], world[Upper][whole]
    new = (swarm[Behaviour] != Move.REST) & np.isfinite(errors).all(axis=1)
    indices = np.clip(np.floor(swarm[Position][:, whole] + 0.5), 0, upper - 0.5)
    rows = np.column_stack([indices, -np.ones(len(errors)), errors])[new]
    samples = np.vstack([swarm[EqualitySamples].reshape(-1, rows.shape[1]), rows])
    swarm.replace(EqualitySamples, samples.ravel())
    terms = len(upper) + 1
    rounds = len(samples) // (terms + _WITNESSES)
    if rounds == (len(samples) - len(rows)) // (terms + _WITNESSES):
        return False
    points, errors = samples[:, :terms], samples[:, terms:]
    with one_thread():
        fits, _, rank, _ = np.linalg.lstsq(points, errors)
        exact = np.abs(points @ fits - errors).max(axis=0) <= 1e-10 * np.abs(errors).max(axis=0)
    if rank < terms:
        return rounds >= 10 or not exact.any()
    fits = np.where(np.abs(fits) > 1e-9 * np.abs(fits).max(axis=0), fits, 0.0).T[exact]
    planes = np.zeros((len(fits), len(whole)))
    planes[:, whole] = fits[:, :-1]
    if lattice := integer_lattice(planes, fits[:, -1], world[Upper]):
        for kind, array in zip(_LATTICE, lattice, strict=True):
            world.replace(kind, array)
    return True


def _move_onto_lattice(swarm: SwarmView, world: WorldView) -> None:
    weigh_the_space(swarm, world)
    planes, point, best = world[IntegerPlanes], world[LatticePoint], swarm[BestSolution]
    if (planes @ (best - point)).any():
        best[:], swarm[BestOutcome] = np.where(tied_axes(world), point, swarm[Incumbent]), np.inf
    swarm[Incumbent], swarm[IncumbentOutcome] = best, swarm[BestOutcome]
