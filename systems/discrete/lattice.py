"""Linear equalities among integers: a point that meets them, and the steps that keep to them."""

import math
from fractions import Fraction

import numpy as np

from ...components.axes import LATTICE, Axes, Lattice
from ...components.run import Upper
from ...ecs import Array, World, inline, uniform
from ...ecs.random import Stream, substream

#: With more tied axes than this, a basis takes too long to reduce, and `rebalance` works alone.
MOST_REDUCED = 300
_LARGEST_COEFFICIENT = 10**9
_LONGEST_CHAIN = 24


def set_lattice(world: World, planes: Array, offsets: Array) -> None:
    """Give the world its `Lattice`, if there are such equalities and a point that meets them."""
    rows = [_whole_row(row) for row in np.column_stack([planes, offsets])]
    whole = np.array([row for row in rows if row is not None])
    if not len(whole):
        return
    from scipy.optimize import Bounds, LinearConstraint, milp

    planes, offsets = whole[:, :-1], whole[:, -1]
    tied = np.flatnonzero(planes.any(axis=0))
    found = milp(
        np.zeros(len(tied)),
        constraints=LinearConstraint(planes[:, tied], offsets, offsets),
        integrality=np.ones(len(tied), int),
        bounds=Bounds(0, world[Upper][tied] - 0.5),
        options={"node_limit": 5_000},  # A limit on time would make runs differ.
    )
    if found.x is None or (planes[:, tied] @ np.rint(found.x) != offsets).any():
        return
    point = np.zeros(planes.shape[1])
    point[tied] = np.rint(found.x)
    basis = null_basis(planes[:, tied]) if len(tied) <= MOST_REDUCED else np.empty((0, len(tied)))
    null_vectors = np.zeros((len(basis), len(point)))
    null_vectors[:, tied] = basis
    for kind, array in zip(LATTICE, (planes, point, null_vectors), strict=True):
        world.replace(kind, array)


def _whole_row(row: Array) -> Array | None:
    """The same equality in whole numbers, if it has a modest such form."""
    fractions = [Fraction(each).limit_denominator(10**4) for each in row[:-1][row[:-1] != 0]]
    scaled = row * min(math.lcm(*(each.denominator for each in fractions)), 10**18)
    whole: Array = np.rint(scaled)
    fits = 0 < np.abs(whole[:-1]).max() <= _LARGEST_COEFFICIENT
    return whole if fits and np.allclose(scaled, whole, rtol=1e-11, atol=1e-7) else None


def null_basis(planes: Array) -> Array:
    """Rows that generate every whole solution of planes @ x = 0."""
    basis = np.eye(planes.shape[1])
    for plane in planes:
        effects = basis @ plane
        while len(moving := np.flatnonzero(effects)) > 1:  # Euclid's algorithm, on the rows.
            pivot = moving[np.argmin(np.abs(effects[moving]))]
            others = moving[moving != pivot]
            times = np.rint(effects[others] / effects[pivot])
            basis[others] -= np.outer(times, basis[pivot])
            effects[others] -= times * effects[pivot]
        basis = _shortened(basis[effects == 0])
    return basis


def _shortened(basis: Array) -> Array:
    """Lagrange's reduction: take whole multiples of one row from another while that shortens it."""
    for _ in range(100):
        before = np.square(basis).sum()
        for row, vector in enumerate(basis):
            shares = basis @ vector / (vector @ vector)
            shares[row] = 0
            longer = np.abs(shares) > 0.5
            basis[longer] -= np.outer(np.rint(shares[longer]), vector)
        if np.square(basis).sum() == before:
            break
    return basis


@inline
def imbalance(solution: Array, base: Array, planes: Array, residuals: Array) -> bool:
    """Find by how much each equality differs between two solutions, and whether any does."""
    for row in range(len(planes)):
        residuals[row] = 0.0
    for axis in range(len(solution) if len(planes) else 0):
        if solution[axis] != base[axis]:
            for row in range(len(planes)):
                residuals[row] += planes[row, axis] * (solution[axis] - base[axis])
    differs = False
    for row in range(len(planes)):
        differs |= residuals[row] != 0
    return differs


@inline
def rebalance(
    solution: Array, base: Array, axes: Axes, lattice: Lattice, residuals: Array, stream: Stream
) -> bool:
    """Complete a move from `base` to an integer null vector, by an ejection chain.

    Each link mends a broken equality with a variable that has not moved yet, and prefers one that
    breaks the others least. Returns whether all hold again.
    """
    planes = lattice.planes
    if not imbalance(solution, base, planes, residuals):
        return True
    for link in range(_LONGEST_CHAIN):
        draws = substream(stream, link)
        broken, chosen, chosen_amount, least = 0, -1, 0.0, math.inf
        for row in range(len(planes)):
            broken = row if abs(residuals[row]) > abs(residuals[broken]) else broken
        if residuals[broken] == 0:
            return True
        for axis in range(len(solution)):
            if planes[broken, axis] == 0 or solution[axis] != base[axis]:
                continue
            wanted = np.rint(-residuals[broken] / planes[broken, axis])
            amount = min(max(wanted, -solution[axis]), axes.upper[axis] - 0.5 - solution[axis])
            left = 0.0
            for row in range(len(planes) if amount else 0):
                left += abs(residuals[row] + planes[row, axis] * amount)
            left = (left + 0.2 * abs(residuals[broken])) * uniform(draws, axis)
            if amount and left < least:
                chosen, chosen_amount, least = axis, amount, left
        if chosen < 0:
            return False
        solution[chosen] += chosen_amount
        for row in range(len(planes)):
            residuals[row] += planes[row, chosen] * chosen_amount
    return False
