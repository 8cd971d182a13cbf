"""Finding which real variables can be switched off, from the outputs at a few random points.

Users write "at most k of n" in three ways. A boolean may make a real inert, as in a product. An
inequality such as x ≤ z may pin the real while the boolean is off. Or there is no boolean, and an
inequality counts the reals that are not 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...components.axes import AxisKind, Kind
from ...components.run import Lower, Planes, Upper, Width
from ...ecs import Array, World
from ..movement.planes import on_planes

#: Random points among which an inequality must follow one real exactly, for each side of a switch.
_SAMPLES = 32
#: Settings of the switches beyond those that would just tell them apart.
_SPARE_PATTERNS = 3
#: A real that a count is to see lies this many widths inside the box.
_INSIDE = 1e-3


@dataclass
class Switches:
    """The items that may be on or off. Each has some real axes, and may have a boolean one."""

    #: For each item: its boolean's axis, or -1; and the position of that when it is on.
    axes: Array
    on_at: Array
    #: For each axis: the item that it belongs to, or -1; and its position while that is off.
    owners: Array
    rest: Array
    #: For each output, whether it counts the items, and so has no useful slope.
    counts: Array
    #: Whether only the ratios of the items' reals matter, as when the objective normalises them.
    is_scale_free: bool = False

    def subset_at(self, x: Array) -> Array:
        """Which items are on."""
        moved = (self.owners >= 0) & (np.abs(x - self.rest) > 1e-6)
        in_use = np.isin(np.arange(len(self.axes)), self.owners[moved])
        return np.where(self.axes >= 0, (x[self.axes] >= 0.5) == self.on_at, in_use)

    def is_off(self, subset: Array) -> Array:
        """For each axis."""
        return np.asarray((self.owners >= 0) & ~subset[self.owners])

    def position(self, subset: Array, x: Array) -> Array:
        x, switched = np.where(self.is_off(subset), self.rest, x), self.axes >= 0
        x[self.axes[switched]] = (subset == self.on_at)[switched]
        return x


def axes_of(world: World) -> tuple[Array, Array]:
    """The real axes, and the boolean ones."""
    kinds = world[AxisKind]
    is_boolean = (kinds == Kind.CATEGORY) & (world[Width] == 2)
    return np.flatnonzero(kinds == Kind.REAL), np.flatnonzero(is_boolean)


def _patterns(booleans: int) -> int:
    return math.ceil(math.log2(booleans)) + _SPARE_PATTERNS if booleans else 0


def survey_size(world: World) -> int:
    reals, booleans = map(len, axes_of(world))
    return _SAMPLES * bool(booleans) + (1 + _patterns(booleans)) * (1 + reals) + 1


def survey(world: World, x: Array, random: np.random.Generator) -> Array:
    """Points that differ from x in the reals and the booleans. `switches_in` reads them."""
    (reals, booleans), lower, upper = axes_of(world), world[Lower], world[Upper]
    count, n = _patterns(len(booleans)), len(reals)
    points = np.tile(x, (survey_size(world), 1))
    points[:, reals] = random.uniform(lower[reals], upper[reals], (len(points), n))
    points[:, booleans] = random.integers(2, size=(len(points), len(booleans)))
    # In each block, a point is followed by one that differs from it for each real.
    blocks = points[: (1 + count) * (1 + n)].reshape(1 + count, 1 + n, -1)
    others, blocks[:] = blocks[:, 1:, reals].diagonal(0, 1, 2).copy(), blocks[:, :1].copy()
    if count:  # Each boolean has its own code, which is neither constant nor another's opposite.
        codes = 1 + random.choice(2 ** (count - 1) - 1, len(booleans), replace=False)
        bits = (codes >> np.arange(count)[:, None] & 1) ^ random.integers(2, size=len(codes))
        blocks[1:, :, booleans] = bits[:, None]
    # The first block looks for a count. Its points lie well inside, until one real is put to 0.
    blocks[0, :, reals] = ((lower + upper + blocks[0, 0]) / 3)[reals, None]
    others[0] = np.clip(0, lower, upper)[reals]
    if Planes in world:
        blocks[0] = on_planes(world, blocks[0, 0], reals, _INSIDE)
    blocks[:, 1 + np.arange(n), reals] = others
    for point, axis in zip(blocks[0, 1:], reals, strict=True) if Planes in world else ():
        point[:] = on_planes(world, point, reals[reals != axis], _INSIDE)
    points[-1] = blocks[-1, 0]
    points[-1, reals] = np.clip(0.9 * points[-1], lower, upper)[reals]
    return points


def switches_in(world: World, points: Array, outputs: Array, inequalities: int) -> Switches | None:
    """`outputs` has a row for each of the survey's points: fitness, inequalities and equalities."""
    (reals, booleans), lower, upper = axes_of(world), world[Lower], world[Upper]
    n, blocks = len(reals), 1 + _patterns(len(booleans))
    g, is_on = slice(1, 1 + inequalities), points[:, booleans] >= 0.5
    found = outputs[: blocks * (1 + n)].reshape(blocks, 1 + n, -1)
    # For each real: the boolean that switches it, and the value of that at which it is on.
    owners, on_at, rest = np.full(n, -1), np.ones(n, bool), np.clip(0, lower, upper)
    is_valid = np.isfinite(found[1:, 0, 0])
    has_effect = (np.abs(found[1:, 1:] - found[1:, :1]) > 0).any(axis=2)[is_valid]
    if Planes in world:  # A change of one real that they tie moves the others too.
        has_effect |= world[Planes][:, reals].any(axis=0)
    codes = is_on[1 + n : blocks * (1 + n) : 1 + n][is_valid]
    for value in (False, True):
        matches = (has_effect[:, :, None] == (codes == value)[:, None]).all(axis=0)
        inert, switches = np.nonzero(
            matches & has_effect.any(0)[:, None] & ~has_effect.all(0)[:, None]
        )
        owners[inert], on_at[inert] = switches, value
    is_same = np.allclose(outputs[-1], found[-1, 0], rtol=1e-12, atol=0)
    is_scale_free = bool(is_same and (owners >= 0).all() and not lower[reals].any())

    samples = np.flatnonzero(np.isfinite(outputs[:, g]).all(axis=1))
    samples = samples[(samples >= blocks * (1 + n)) | (samples % (1 + n) == 0)]
    for switch, value in np.ndindex(len(booleans) * bool(inequalities), 2):
        rows = samples[is_on[samples, switch] != value]
        least, most = _limits(points[rows][:, reals], outputs[rows, g], lower[reals], upper[reals])
        pinned = np.abs(most - least) <= 1e-9 * (upper - lower)[reals]
        owners[pinned], on_at[pinned] = switch, value
        # Rounding must not leave it just outside a limit, which is nearly always 0.
        is_elsewhere = pinned & (np.abs(least - rest[reals]) > 1e-9 * (upper - lower)[reals])
        rest[reals[is_elsewhere]] = least[is_elsewhere]

    if (owners < 0).all() and len(booleans) == n and inequalities:
        # With a limit on how many are on, a boolean for each real is likely to be its switch.
        total, nowhere = is_on[samples].sum(axis=1, keepdims=True) * 1.0, np.full(1, np.inf)
        if _limits(total, outputs[samples, g], -nowhere, nowhere)[1] < n:
            owners = np.arange(n)

    counts, owner_of = np.zeros(outputs.shape[1], bool), np.full(len(lower), -1)
    if (switched := owners >= 0).any():
        used, first, items = np.unique(owners[switched], return_index=True, return_inverse=True)
        owner_of[reals[switched]] = items
        sides = on_at[switched][first]
        return Switches(booleans[used], sides, owner_of, rest, counts, is_scale_free)
    # A count is broken, and falls by one amount for each real that it counts.
    falls = found[0, :1, g] - found[0, 1:, g]
    is_fall = np.isclose(falls, np.fmax.reduce(falls), rtol=1e-9, atol=0) & (falls > 0)
    counts[g] = (found[0, 0, g] > 0) & (is_fall | (falls == 0)).all(axis=0) & (is_fall.sum(0) > 1)
    counted = reals[is_fall[:, counts[g]].any(axis=1)]
    owner_of[counted], none = np.arange(len(counted)), np.full(len(counted), -1)
    return Switches(none, none < 0, owner_of, rest, counts) if len(counted) else None


def _limits(x: Array, g: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The range that each real is left by those inequalities that are linear in it alone."""
    if len(np.unique(x, axis=0)) < 4:
        return lower, upper
    dx, dg = x - x.mean(axis=0), g - g.mean(axis=0)
    with np.errstate(all="ignore"):
        slopes = dg.T @ dx / (dx * dx).sum(axis=0)
        is_exact = slopes * (dg.T @ dx) > (1 - 1e-12) * (dg * dg).sum(axis=0)[:, None]
        roots = x.mean(axis=0) - g.mean(axis=0)[:, None] / slopes
    least = np.where(is_exact & (slopes < 0), roots, lower).max(axis=0)
    most = np.where(is_exact & (slopes > 0), roots, upper).min(axis=0)
    return np.maximum(least, lower), np.minimum(most, upper)
