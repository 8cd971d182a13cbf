"""Jacobians by finite differences. Point k moves axis k; point n + k moves it the other way."""

from dataclasses import dataclass

import numpy as np

from ...components.evaluation.first_guess import START_SHARE, FirstGuess, OpenCentre, StartScale
from ...components.run import Lower, Planes, Upper, Width
from ...ecs import Array, World
from ..movement.planes import project
from .sqp import Model

#: The step at each level, as a share of the coordinate: forward differences, then central ones.
#: The long ones are for objectives with few good digits, such as a simulator's.
STEPS = (2e-8, 2e-8, 1e-5, 1e-3)
#: A variable counts as at least this share of its first scale.
_LEAST = 1e-3


def first_scale(world: World) -> Array:
    """Along every axis: the box's width, or in a generous box what the first guess suggests."""
    if StartScale not in world:
        return world[Width]
    generous = world[StartScale] < START_SHARE * world[Width]
    return np.where(generous, world[StartScale] / START_SHARE, world[Width])


def values_at(world: World, position: Array) -> tuple[Array, Array]:
    """Each variable's value, in a unit of its own, and its derivative by the position."""
    if OpenCentre not in world:
        return position, np.ones(len(position))
    is_open = ~np.isnan(centre := world[OpenCentre])
    u = np.where(is_open, position, 0.0)
    return np.where(is_open, centre + np.sinh(u), position), np.cosh(u)


def position_of(world: World, values: Array) -> Array:
    if OpenCentre not in world:
        return values
    return np.where(np.isnan(world[OpenCentre]), values, np.arcsinh(values - world[OpenCentre]))


def magnitudes(world: World, x: Array) -> Array:
    """The size of each variable at x, which says how finely the objective may vary with it."""
    first = first_scale(world)
    if StartScale not in world:
        return np.asarray(np.minimum(np.maximum(np.abs(x), 0.01 * first), first))
    values, slopes = values_at(world, x)
    travelled = np.abs(values - values_at(world, world[FirstGuess])[0])
    least = np.where(first < world[Width], _LEAST * START_SHARE, 0.01) * first
    sizes = np.clip(np.abs(values), least, first + travelled) / slopes
    return np.asarray(np.minimum(sizes, world[Width]))


@dataclass(init=False)
class Differences:
    """The points round a model's x, and the outputs at those that have been evaluated."""

    #: The step along each axis, in units of the model's scale.
    h: Array
    #: The numbers of the points to evaluate, if not all.
    chosen: Array | None = None

    def __init__(self, world: World, model: Model, level: int, steps: Array | None = None) -> None:
        """`steps`, in units of the model's scale, take the place of the level's.

        By a wall, the second point goes twice as far as the first, on the same side.
        """
        axes, self.level = model.axes, level
        x, lower, upper = model.x[axes], world[Lower][axes], world[Upper][axes]
        if steps is not None:
            h = steps * model.scale
        else:
            h = STEPS[level] * magnitudes(world, model.x)[axes]
            if level == 1:
                h, lower, upper = model.central_steps(h, lower, upper)
        h = np.maximum(h, 1e-15 * np.abs(x))
        self.h, ahead, behind = h / model.scale, model.shifted(h), model.shifted(-h)
        if ((behind < lower) | (2 * ahead - x > upper)).any():
            least, greatest = model.offsets_to(lower), model.offsets_to(upper)
            h = np.minimum(h, (greatest - least) / 4)
            self.h, h = h / model.scale, np.where(2 * h > greatest, -h, h)
            second = np.where((-h < least) | (-h > greatest), 2 * h, -h)
            ahead, behind = np.clip(model.shifted(np.array([h, second])), lower, upper)
        self.coordinates = np.concatenate([ahead, behind])
        self.outputs = np.empty((0, len(model.outputs)))

    @property
    def total(self) -> int:
        return len(self.h) * (2 if self.level else 1) if self.chosen is None else len(self.chosen)

    def keep_to(self, axes: Array) -> None:
        """Evaluate only the central points on the axes of this mask. The other columns are 0."""
        self.chosen = np.flatnonzero(np.tile(axes, 2))

    def take(self, model: Model, outputs: Array) -> bool:
        """Learn the outputs at its next points. Says whether it has all."""
        self.outputs = np.concatenate([self.outputs, outputs])
        if len(self.outputs) < self.total:
            return False
        if self.chosen is not None:
            given, self.outputs = self.outputs, np.tile(model.outputs, (len(self.coordinates), 1))
            self.outputs[self.chosen], self.chosen = given, None
        return True

    def next_points(self, model: Model, room: int) -> Array:
        return self.points(model, len(self.outputs), len(self.outputs) + room)

    def points(self, model: Model, first: int, stop: int) -> Array:
        places = np.arange(first, min(stop, self.total))
        numbers = places if self.chosen is None else self.chosen[places]
        points = model.x[None].repeat(len(numbers), axis=0)
        points[places - first, model.axes[numbers % len(self.h)]] = self.coordinates[numbers]
        return points

    def jacobian(self, world: World, model: Model) -> Array:
        """A row for each output. Where one side failed the other serves, and 0 where both did."""
        n, changes = len(self.h), self.outputs - model.outputs
        if Planes in world:
            return self._along_planes(world, model, changes)
        offsets = model.offsets_to(self.coordinates.reshape(2, n)) / model.scale
        slopes = changes.reshape(-1, n, changes.shape[1]) / offsets[: len(changes) // n, :, None]
        slope = slopes[0]
        if self.level:  # The slope at x of the parabola through the three points.
            a, b = offsets[:, :, None]
            both = (b * slopes[0] - a * slopes[1]) / (b - a)
            slope = np.where(
                np.isfinite(both), both, np.where(np.isfinite(slope), slope, slopes[1])
            )
        return np.ascontiguousarray(np.where(np.isfinite(slope), slope, 0.0).T)

    def _along_planes(self, world: World, model: Model, changes: Array) -> Array:
        """Linear equalities moved each point onto them, so only slopes along them are known."""
        points = project(self.points(model, 0, self.total), world)
        offsets = model.offsets_to(points[:, model.axes]) / model.scale
        known = np.flatnonzero(np.isfinite(changes).all(axis=1))
        changes, lengths = changes[known], np.tile(self.h, 2)[known, None]
        rounding = 1e-12 * (np.abs(world[Planes]) @ (np.abs(model.x) + 1e-2 * world[Width])).max()
        is_plane = (np.abs(changes) <= rounding).all(axis=0)
        is_plane[: 1 + model.inequalities] = is_plane[model.constraints.stop :] = False
        changes[:, is_plane] = 0.0
        slopes = np.linalg.lstsq(offsets[known] / lengths, changes / lengths, 1e-4)[0]
        return np.ascontiguousarray(slopes.T)

    def bends(self, model: Model) -> Array:
        """For each axis, how far apart the residuals' slopes to its two points are."""
        offsets = model.offsets_to(self.coordinates.reshape(2, -1))
        changes = (self.outputs - model.outputs)[:, -model.residuals :]
        first, second = changes.reshape(*offsets.shape, -1) / offsets[..., None]
        return np.asarray(np.linalg.norm(first - second, axis=1))

    def is_rough(self, fitness: float) -> bool:
        """Whether central differences of the fitness show noise or rounding more than a slope.

        At a kink the second differences are large too, but all are positive.
        """
        ahead, behind = self.outputs[:, 0].reshape(2, -1) - fitness
        bends = ahead + behind
        return bool(
            (bends <= 0).any() and np.abs(bends).sum() >= 0.01 * np.abs(ahead - behind).sum()
        )
