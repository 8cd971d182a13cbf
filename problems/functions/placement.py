"""Where a test function's optimum is put, and how its axes are turned."""

from typing import Any

import numpy as np

from ..errors import ProblemError, shown
from ..variables import Floats

MOST_ROTATED_DIMENSIONS = 1_000
_MARGIN = 0.1


def _generator(seed: int, purpose: int) -> np.random.Generator:
    """A stream apart from `default_rng(seed)`, whose first draws a search may well use."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0xE55A, purpose)))


def drawn_optimum(box: Floats, seed: int) -> Floats:
    """A point drawn uniformly from the middle 80% of each axis."""
    shares = _generator(seed, 0).uniform(_MARGIN, 1 - _MARGIN, len(box))
    return box[:, 0] + shares * (box[:, 1] - box[:, 0])


def displaced_optimum(optimum: Floats, box: Floats, shift: Any) -> Floats:
    """The optimum moved by a share of each axis's width."""
    try:
        shares = np.broadcast_to(np.asarray(shift, dtype=float), optimum.shape)
    except (TypeError, ValueError):
        shares = np.array(np.nan)
    if not np.isfinite(shares).all():
        raise ProblemError(
            f"shift must be a share of the box's width, such as 0.1, or {len(box)} of them, "
            f"not {shown(shift)}"
        )
    lower, upper = box.T
    moved = optimum + shares * (upper - lower)
    slack = 1e-15 * (upper - lower)  # so that rounding does not refuse a shift right to a wall
    for axis in np.flatnonzero((moved < lower - slack) | (moved > upper + slack))[:1]:
        raise ProblemError(
            f"shift moves the optimum to {moved[axis]:g} on axis {axis}, outside the box "
            f"({lower[axis]:g}, {upper[axis]:g}): shift less or the other way, or use shift_seed"
        )
    inside: Floats = np.clip(moved, lower, upper)
    return inside


def drawn_rotation(dimensions: int, seed: int) -> Floats:
    """A rotation drawn uniformly: normal rows, made orthonormal."""
    if dimensions > MOST_ROTATED_DIMENSIONS:
        raise ProblemError(
            f"a rotation in {dimensions:,} dimensions needs a matrix of {dimensions**2:,} numbers: "
            f"use at most {MOST_ROTATED_DIMENSIONS:,} dimensions, or leave out rotation_seed"
        )
    normal = _generator(seed, 1).standard_normal((dimensions, dimensions))
    # Gram-Schmidt in einsum, not LAPACK, whose last bits depend on the number of threads.
    rotation = np.empty_like(normal)
    for done, row in enumerate(normal):
        for _ in range(2):  # the second pass removes what rounding left of the earlier rows
            overlaps = np.einsum("ij,j->i", rotation[:done], row)
            row -= np.einsum("ij,i->j", rotation[:done], overlaps)
        rotation[done] = row / np.sqrt(np.sum(row**2))
    if np.linalg.slogdet(rotation).sign < 0:
        rotation[0] *= -1
    return rotation
