"""Where a descent has ended: whether that is at a kink, and whether a ridge leads down from it.

Differences along the axes cannot tell. At a corner of the box, for one, each axis alone may lead
uphill while several together lead down.
"""

from dataclasses import dataclass

import numpy as np

from ...components.run import Width
from ...ecs import Array, World
from .contract import Answers, Stop
from .descent import Descent
from .finite_differences import STEPS, magnitudes
from .sqp import Model

#: Gradients are sampled this far off and with this step, in box units.
_AROUND, _STEP = 1e-5, 1e-9
#: The longest step along a ridge, in box units.
_LONGEST = 0.01
#: A step of a check aims to gain this many times the tolerance, so the answer stays the recipe's.
MOST_GAIN = 3.0


def _weights(model: Model) -> Array:
    """Those of the objective, which is 1, and of each constraint in the Lagrangian."""
    first, others = model.multipliers[0], model.multipliers[1:]
    return np.append(1.0, others / first if first else 0 * others)


def _outputs(sizes: tuple[int, int], answers: Answers) -> Array:
    """Each point's fitness, and the constraints that are modelled."""
    pairs = zip(answers.outputs, sizes, strict=False)
    return np.column_stack([answers.fitness, *(each[:, :size] for each, size in pairs)])


def _mirrored(model: Model, steps: Array) -> Array:
    """Along an axis where a step would leave the box, it goes the other way."""
    leaves = (steps < model.step_to(model.lower)) | (steps > model.step_to(model.upper))
    return np.where(leaves, -steps, steps)


def _points(model: Model, steps: Array) -> Array:
    points = np.tile(model.x, (len(steps), 1))
    points[:, model.axes] += steps * model.scale
    return np.asarray(np.clip(points, model.lower, model.upper))


def is_level(model: Model, tolerance: float) -> bool:
    """Whether a short step down the Lagrangian's gradient, in the box, would gain too little."""
    gradient = _weights(model) @ model.jacobian[: len(model.multipliers)]
    step = model.step_to(model.moved(-_AROUND * np.sign(gradient)))
    return bool(-gradient @ step <= tolerance)


def may_be_at_a_kink(world: World, model: Model, tolerance: float) -> bool:
    """Not where nothing holds x and its slopes are gentle. One of exactly 0 may be one-sided."""
    room = np.minimum(model.x - model.lower, model.upper - model.x) / world[Width]
    if model.is_on_a_constraint or room[model.axes].min() <= _AROUND:
        return True
    return not (model.residuals or (model.jacobian[0].all() and is_level(model, tolerance)))


@dataclass(init=False)
class KinkProbe:
    """Two points on each of two rays from x, which show how the linear model's error grows.

    It grows with the square of the distance if the Lagrangian is smooth, and in proportion to the
    distance past a kink.
    """

    points: Array

    def __init__(
        self, world: World, descent: Descent, tolerance: float, random: np.random.Generator
    ) -> None:
        model, level = descent.model, descent.differences.level
        self.x, self.axes, self.fitness = model.x, model.axes, descent.fitness
        self.weights, self.sizes = _weights(model), model.sizes[:2]
        self.outputs = model.outputs[: len(self.weights)]
        self.gradient = self.weights @ model.jacobian[: len(self.weights)] / model.scale
        #: Smaller errors may be rounding, which is coarse if the differences had to be long.
        self.negligible = tolerance * (1e-3 if level < 2 else 1)
        reach = STEPS[max(level, 2)] * magnitudes(world, model.x)[model.axes] / model.scale
        far = _mirrored(model, 2 * reach * np.outer([1, -1], random.normal(size=len(reach))))
        self.points = _points(model, np.vstack([far / 2, far]))

    def finds_a_kink(self, answers: Answers) -> bool:
        """A ray on which the objective fails shows none."""
        steps = (answers.points - self.x)[:, self.axes]
        with np.errstate(all="ignore"):
            changes = (_outputs(self.sizes, answers) - self.outputs) @ self.weights
            near, far = (changes - steps @ self.gradient).reshape(2, 2)
            rounding = self.negligible + 1e-4 * np.abs(steps[2:]) @ np.abs(self.gradient)
            return bool((np.abs(far - 4 * near) > 0.5 * np.abs(far) + rounding).any())


def cost_of_sampling(n: int) -> int:
    """The evaluations of the first sample in n real variables, and of two rounds."""
    return (2 * n + 4) * (n + 1) + 2 * (n + 4)


@dataclass(init=False)
class GradientSampling:
    """Steps against the shortest mean of the gradients round x (Burke, Lewis and Overton 2005).

    The gradients of active inequalities count among those, so that the step leads inside them.
    Where it does not lead down as they promise, the gradient there joins them for another round.
    """

    points: Array
    #: The sampled gradients in box units: the objective's, and those of the active inequalities.
    slopes: Array
    inequalities: Array
    shortest: Array
    rounds = 0

    def __init__(self, model: Model, random: np.random.Generator) -> None:
        n = len(model.axes)
        self.slopes = self.inequalities = np.empty((0, n))
        sides = np.linalg.qr(random.normal(size=(n + 2, n)))[0]  # Evenly spread, both ways.
        self.points = _with_differences(model, _AROUND * np.vstack([sides, -sides]))

    def tell(
        self, model: Model, answers: Answers, tolerance: float, random: np.random.Generator
    ) -> Stop | None:
        """It is told only if no point gained. `CONVERGED` says that no step can."""
        n = len(model.axes)
        slopes, inequalities = self._add(model, answers.take(slice(3 * bool(self.rounds), None)))
        if not (size := np.linalg.norm(self.slopes, axis=1).max(initial=0)):
            return Stop.CONVERGED
        if self.rounds:
            along = np.vstack([slopes, size * inequalities]) @ self.shortest
            if (along >= 0.5 * self.shortest @ self.shortest).all():  # Right, but of no use.
                return Stop.CONVERGED
        self.shortest = shortest = size * self._shortest_mean(model, size)
        if not (length := np.linalg.norm(shortest)) > max(1e-9 * size, tolerance / _LONGEST):
            return Stop.CONVERGED
        if self.rounds == 2 * n + 4:
            return Stop.STALLED
        self.rounds += 1
        trials = -np.outer([0.5, 1, 2], shortest) * MOST_GAIN * tolerance / length**2
        aside = 0.03 * random.normal(size=(1, n)) / n**0.5  # The step itself is on the ridge.
        ahead = _with_differences(model, _AROUND * (aside - shortest / length))
        self.points = np.vstack([_points(model, trials), ahead])
        return None

    def _add(self, model: Model, answers: Answers) -> tuple[Array, Array]:
        """Keep the gradients of some samples. Returns the objective's and the inequalities'."""
        n, g = len(model.axes), model.inequalities
        outputs = _outputs(model.sizes[:2], answers)
        outputs = outputs.reshape(-1, n + 1, outputs.shape[1])
        points = answers.points[:, model.axes].reshape(-1, n + 1, n)
        is_whole = np.isfinite(outputs).all(axis=(1, 2))
        outputs, points = outputs[is_whole], points[is_whole]
        # Linear equalities move the points onto them, so only slopes along them are known.
        inverse = np.linalg.pinv((points[:, 1:] - points[:, :1]) / model.scale, 1e-4)
        gradients = (inverse @ (outputs[:, 1:] - outputs[:, :1])).transpose(0, 2, 1)
        lengths = np.linalg.norm(gradients, axis=2)
        units = gradients / np.maximum(lengths, 1e-300)[..., None]
        is_active = (outputs[:, 0] + 2 * _AROUND * lengths > 0) & (lengths > 0)
        inequalities = units[:, 1 : 1 + g][is_active[:, 1 : 1 + g]]
        self.slopes = np.vstack([self.slopes, gradients[:, 0]])
        self.inequalities = np.vstack([self.inequalities, inequalities])
        return gradients[:, 0], inequalities

    def _shortest_mean(self, model: Model, size: float) -> Array:
        """Walls and equalities add any multiple of their normals, so that steps keep to them."""
        from scipy.optimize import nnls

        axes = np.eye(len(model.axes))
        normals = model.equality_normals()
        normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        low, high = (np.abs(model.step_to(wall)) <= _AROUND for wall in (model.lower, model.upper))
        hull = np.vstack([self.slopes / size, self.inequalities])
        rows = np.vstack([hull, -axes[low], axes[high], normals, -normals])
        is_in_hull = np.arange(len(rows)) < len(hull)
        system = np.vstack([rows.T, is_in_hull])
        weights = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(rows))[0]
        return np.asarray(weights @ rows / (weights @ is_in_hull))


def _with_differences(model: Model, steps: Array) -> Array:
    """The point after each step, and then its neighbour along each axis."""
    centres = _mirrored(model, steps)[:, None]
    offsets = np.where(centres + _STEP > model.step_to(model.upper), -_STEP, _STEP)
    n = len(model.axes)
    return _points(model, (centres + offsets * np.eye(n + 1, n, -1)).reshape(-1, n))
