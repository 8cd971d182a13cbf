"""The quadratic programme of one step, which DAQP solves (Arnström, Bemporad and Axehill 2022)."""

from typing import NamedTuple

import numpy as np

from ...ecs import Array

_EQUALITY, _UNLIMITED = 5, 1e30
_MOST_NEWTON_STEPS = 30


class Limits(NamedTuple):
    """low <= rows @ d <= high, and least <= d <= greatest unless those are None."""

    rows: Array
    low: Array
    high: Array
    least: Array | None
    greatest: Array | None


def solve(root: Array, gradient: Array, limits: Limits) -> tuple[Array, Array] | None:
    """The d that minimises gᵀd + ½ dᵀB d, and each row's multiplier; None if no d is feasible.

    `root` is W, with W Wᵀ = B⁻¹. In u, where d = W u, the Hessian is I, so B is never formed.
    """
    import daqp

    rows, low, high, count = limits.rows @ root, limits.low, limits.high, len(limits.rows)
    if limits.least is not None and limits.greatest is not None:
        rows = np.concatenate([rows, root])
        low, high = np.concatenate([low, limits.least]), np.concatenate([high, limits.greatest])
    pull = gradient @ root
    free = rows @ -pull
    if ((low <= free) & (free <= high)).all():
        return root @ -pull, np.zeros(count)

    # Zero rows are dropped, since no step changes them, and the others are normalised.
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    used = lengths > 0
    lengths = lengths[used]
    low, high = low[used] / lengths, high[used] / lengths
    unit = max(np.sqrt(pull @ pull), low.max(initial=0), -high.min(initial=0), 1e-300)
    if not (unit < np.inf and lengths.max(initial=0) < np.inf):
        return None
    multipliers = np.zeros(len(used))
    if not len(lengths):
        return root @ -pull, multipliers[:count]
    for tolerance in (1e-13, 1e-8):  # Nearly dependent rows need the looser tolerance.
        u, _, status, details = daqp.solve(
            np.eye(len(pull)),
            pull / unit,
            rows[used] / lengths[:, None],
            np.minimum(high / unit, _UNLIMITED),
            np.maximum(low / unit, -_UNLIMITED),
            np.where(low == high, _EQUALITY, 0).astype(np.intc),
            primal_tol=tolerance,
            iter_limit=100 + 5 * len(lengths),
        )
        if status > 0:
            break
    else:
        return None
    multipliers[used] = details["lam"] * unit / lengths
    return root @ u * unit, multipliers[:count]


def restore(limits: Limits, hard: int, radius: float) -> Array:
    """Feasibility restoration: a short step that minimises the squared distances to the rows.

    The last `hard` rows stay constraints. The sum is piecewise quadratic, so Newton's method needs
    only the violated rows, and ends once that set stops changing.
    """
    n, soft = limits.rows.shape[1], len(limits.rows) - hard
    lengths = np.linalg.norm(limits.rows[:soft], axis=1)
    used = np.flatnonzero(lengths > 0)
    normals = limits.rows[used] / lengths[used, None]
    low, high = limits.low[used] / lengths[used], limits.high[used] / lengths[used]
    fixed = Limits(limits.rows[soft:], limits.low[soft:], limits.high[soft:], *limits[3:])
    # A distance that remains costs far more than a step within the radius.
    damping = max(min(np.maximum(low, -high).max(initial=0.0), radius) / (10 * radius), 1e-5)

    def misses(step: Array) -> Array:
        reached = normals @ step
        return np.concatenate([reached - np.clip(reached, low, high), damping * step])

    step, rows = np.zeros(n), np.vstack([normals, damping * np.eye(n)])
    always = np.concatenate([low == high, np.ones(n, bool)])
    for _ in range(_MOST_NEWTON_STEPS):
        active = always | ((here := misses(step)) != 0)
        root = np.linalg.inv(np.linalg.qr(rows[active], mode="r"))
        if (solution := solve(root, (here - active * (rows @ step)) @ rows, fixed)) is None:
            break
        change = solution[0] - step
        if (active == always | (misses(solution[0]) != 0)).all():
            return solution[0]
        while (there := misses(step + change)) @ there > here @ here:
            change /= 2
        step = step + change
        if not there @ there < (1 - 1e-6) * (here @ here):
            break
    return step
