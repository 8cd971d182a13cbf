"""Moving candidates onto linear equalities, within the box."""

from functools import lru_cache

import numpy as np

from ...components.agent import Pending, Position
from ...components.run import AxisStep, Lower, PlaneOffsets, Planes, Upper, Width
from ...ecs import Array, Phase, SwarmView, Tick, World, WorldView, system
from ...problems.problem import Problem
from ...problems.variables import EvenlySpaced, Real

_MOST_ROUNDS = 50
_ROUNDING, _RIDGE = 1e-14, 1e-13
#: With more planes than this, they are factorised once, and not for each point.
_FEW_PLANES = 32


def planes_of(problem: Problem, discrete: bool = False) -> tuple[Array, Array]:
    """The linear equalities that are linear in the position too, and have a real variable.

    With `discrete`, those that have none.
    """
    space = problem.space
    matrix, offsets = problem.constraints.linear_equalities or (np.empty((0, space.dimensions)), [])
    planes, offsets = np.zeros((len(matrix), len(space.lower))), np.array(offsets, float)
    usable = np.ones(len(matrix), bool)
    axis = column = 0
    for variable in space.variables if len(matrix) else ():
        weights = matrix[:, column : column + variable.width]
        if variable.pinned:
            offsets -= weights[:, 0] * variable.low
        elif variable.log or not variable.linear or not isinstance(variable, Real | EvenlySpaced):
            usable &= ~weights.any(axis=1)
        elif isinstance(variable, EvenlySpaced):
            planes[:, axis] = weights[:, 0] * variable.stride / variable.scale
            offsets -= weights[:, 0] * variable.low
        else:
            planes[:, axis] = weights[:, 0]
        axis += 0 if variable.pinned else variable.width
        column += variable.width
    usable &= planes.any(axis=1) & (planes[:, space.steps == 0].any(axis=1) != discrete)
    return planes[usable], offsets[usable]


def _least_steps(normals: Array, free: Array, gaps: Array) -> Array:
    """For each point, the shortest step along its `free` axes that closes its `gaps`."""
    ridge = _RIDGE * np.eye(len(normals))
    if len(normals) <= _FEW_PLANES:
        gram = (normals * free[:, None]) @ normals.T + ridge
        return np.asarray(np.linalg.solve(gram, gaps[..., None])[..., 0] @ normals)
    basis, weights = _factorised(normals.tobytes(), normals.shape)
    steps = gaps @ weights @ basis.T
    # Holding some axes changes the Gram matrix by their few columns (Woodbury's identity).
    for step, held in zip(steps, ~free, strict=True):
        if held.any():
            rows = basis[held]
            inner = (1 + _RIDGE) * np.eye(len(rows)) - rows @ rows.T
            step += basis @ (np.linalg.solve(inner, step[held]) @ rows)
    return np.asarray(steps)


@lru_cache(maxsize=2)
def _factorised(normals: bytes, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """An orthonormal basis of the normals, and the map from gaps to a step in that basis."""
    left, singular, right = np.linalg.svd(np.frombuffer(normals).reshape(shape), False)
    kept = singular**2 > _RIDGE
    return np.ascontiguousarray(right[kept].T), left[:, kept] / singular[kept]


def onto_planes(points: Array, planes: Array, offsets: Array, lower: Array, upper: Array) -> Array:
    """Project points of the box onto planes @ x = offsets, with lengths in box units.

    An axis that reaches a wall is held there, and the others take up what is left. `offsets` may
    have a row for each point. Where the planes miss the box, a point ends near them.
    """
    width = upper - lower
    lengths = np.linalg.norm(planes * width, axis=1)
    lengths[lengths == 0] = 1
    planes, offsets = planes / lengths[:, None], offsets / lengths
    normals = planes * width
    enough = _ROUNDING * (np.abs(planes) @ np.maximum(np.abs(lower), np.abs(upper)))
    step = np.zeros(points.shape)
    for _ in range(_MOST_ROUNDS):
        gaps = offsets - points @ planes.T
        gaps[(np.abs(gaps) <= enough).all(axis=1)] = 0.0  # Or a variable at 0 would get 1e-17.
        if not gaps.any():
            break
        free = ~(((points <= lower) & (step < 0)) | ((points >= upper) & (step > 0)))
        step = _least_steps(normals, free, gaps)
        points = np.clip(points + step * free * width, lower, upper)
    return points


def on_planes(world: World, x: Array, free: Array, margin: float = 0.0) -> Array:
    """One position, moved onto the planes along its `free` axes, so many widths inside the box."""
    x, planes = x.copy(), world[Planes]
    x[free], start = 0.0, x[None, free]
    inset = margin * world[Width][free]
    box = world[Lower][free] + inset, world[Upper][free] - inset
    x[free] = onto_planes(start, planes[:, free], world[PlaneOffsets] - planes @ x, *box)[0]
    return x


def project(positions: Array, world: World | WorldView) -> Array:
    real, planes = world[AxisStep] == 0, world[Planes]
    rounded = np.minimum(np.floor(positions[:, ~real] + 0.5), world[Upper][~real] - 0.5)
    offsets = world[PlaneOffsets] - rounded @ planes[:, ~real].T
    box = world[Lower][real], world[Upper][real]
    moved = positions.copy()
    moved[:, real] = onto_planes(positions[:, real], planes[:, real], offsets, *box)
    return moved


@system(
    Phase.CONFINE,
    reads=[Pending, Planes, PlaneOffsets, AxisStep, Lower, Upper],
    writes=[Position],
    last=True,
)
def keep_to_planes(swarm: SwarmView, world: WorldView) -> None:
    """Project this tick's candidates. The first tick's are projected already, or are guesses."""
    if world[Tick][0] and (pending := swarm[Pending]).any():
        swarm[Position][pending] = project(swarm[Position][pending], world)


def add_planes(world: World, problem: Problem, guesses: int) -> None:
    """Keep the swarms to the linear equalities, but for the first swarm's first `guesses` rows."""
    if problem.penalty is not None or not problem.constraints.parts:
        return
    planes, offsets = planes_of(problem)
    if not len(planes):
        return
    world.replace(Planes, planes)
    world.replace(PlaneOffsets, offsets)
    for table in [each for each in world.swarms if len(each)]:
        world.schedule.install(table, [keep_to_planes])
        drawn = table[Position][guesses if table.index == 0 else 0 :]
        drawn[:] = project(drawn, world)
