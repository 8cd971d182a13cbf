"""A built-in test function as a problem: compiled on first use, and perhaps shifted or rotated."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .errors import ProblemError, shown
from .functions import FUNCTIONS
from .problem import Problem
from .variables import Floats

Kernel = Callable[[Floats, Floats], None]


@dataclass(frozen=True)
class Move:
    """The formula is evaluated at `origin + (x − centre) @ rotation`."""

    origin: Floats  # the formula's own optimum
    centre: Floats  # where it is moved to
    rotation: Floats | None = None


class BatchObjective:
    """The base of objectives that wrap native code, which checks nothing and cannot be pickled."""

    def __init__(self, name: str, dimensions: int) -> None:
        self.name = name
        self.dimensions = dimensions

    def __call__(self, x: Any) -> Any:
        """The (n,) values at (n, D) points, or the value at one point."""
        values = self.values(self.checked(x))
        return values if np.ndim(x) == 2 else float(values[0])

    def values(self, points: Floats) -> Floats:
        raise NotImplementedError

    def checked(self, x: Any) -> Floats:
        try:
            points: Floats = np.array(x, dtype=float, order="C", copy=None, ndmin=2)
        except (TypeError, ValueError):
            raise ProblemError(f"{self.name} takes rows of numbers, not {shown(x)}") from None
        if points.ndim != 2 or points.shape[1] != self.dimensions:
            raise ProblemError(
                f"{self.name} takes points of shape (n, {self.dimensions}), not {np.shape(x)}"
            )
        return points if points.flags.behaved else points.copy()

    def __getstate__(self) -> dict[str, Any]:
        """Everything but the cached properties, which are built again where they are needed."""
        return {
            key: value
            for key, value in vars(self).items()
            if not isinstance(getattr(type(self), key, None), cached_property)
        }


class CompiledObjective(BatchObjective):
    def __init__(self, name: str, dimensions: int, move: Move | None) -> None:
        super().__init__(name, dimensions)
        self.move = move

    @cached_property
    def kernel(self) -> Kernel:
        from .functions.kernels import plain_kernel, rotated_kernel, rotation_kernel, shifted_kernel

        move = self.move
        if move is None:
            return plain_kernel(self.name)
        shifted = shifted_kernel(self.name)
        if move.rotation is None:
            return replace(shifted, arguments=(np.array([move.centre, move.origin]),))
        rotate = rotation_kernel().address, move.centre, move.rotation
        evaluate = shifted.address, np.array([0 * move.centre, move.origin])
        return replace(rotated_kernel(), arguments=rotate + evaluate)

    def values(self, points: Floats) -> Floats:
        out = np.empty(len(points))
        self.kernel(points, out)
        return out


class NoisyObjective(BatchObjective):
    """Xin-She Yang's first function. Its noise depends on a seed and each point's serial number."""

    def __init__(self, name: str, dimensions: int, move: Move | None) -> None:
        super().__init__(name, dimensions)
        self.move = move

    def values(self, points: Floats, seed: int | None = None, first: int = 0) -> Floats:
        from .functions.kernels import xin_she_yang1_kernel

        if seed is None:
            seed = secrets.randbits(64)
        elif not isinstance(seed, int | np.integer):
            raise ProblemError(f"seed must be a whole number or None, not {shown(seed)}")
        out = np.empty(len(points))
        xin_she_yang1_kernel()(self._moved(points), np.uint64(int(seed) % 2**64), first, out)
        return out

    def _moved(self, points: Floats) -> Floats:
        from .functions.kernels import rotation_kernel

        if self.move is None:
            return points
        if self.move.rotation is None:
            return points - self.move.centre
        turned = np.empty(points.shape)
        rotation_kernel()(self.move.centre, self.move.rotation, points, turned)
        return turned


class CompiledProblem(Problem):
    """A deterministic test function."""

    fun: CompiledObjective

    @property
    def kernel(self) -> Kernel:
        """`kernel(points, out)`, which checks nothing and releases the GIL.

        Both must be C-contiguous float64 arrays, of shapes (n, D) and (n,).
        """
        return self.fun.kernel

    def objective(self, points: Floats, seed: int | None, first: int) -> Floats:
        return self.fun.values(self.fun.checked(points))


class NoisyProblem(Problem):
    """A test function with noise, which is drawn afresh where there is no seed."""

    fun: NoisyObjective
    noisy = True

    def objective(self, points: Floats, seed: int | None, first: int) -> Floats:
        return self.fun.values(self.fun.checked(points), seed, first)


def compiled_problem(name: str, box: Floats, move: Move | None, **optimum: Any) -> Problem:
    if FUNCTIONS[name].noisy:
        return NoisyProblem(NoisyObjective(name, len(box), move), box, True, name=name, **optimum)
    return CompiledProblem(CompiledObjective(name, len(box), move), box, True, name=name, **optimum)
