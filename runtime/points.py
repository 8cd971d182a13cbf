"""From a run's positions to the points that its objective gets."""

from collections.abc import Callable

import numpy as np

from ..components.evaluation.cache import ExactGuesses
from ..ecs import Array, World
from ..problems.space import Space


def keep_exact(world: World, space: Space, guesses: Array) -> None:
    """Store the guesses that encoding would round, as on a log scale, to evaluate them exactly."""
    if not space.plain and (moved := (space.decode(space.encode(guesses)) != guesses).any(1)).any():
        world.replace(ExactGuesses, guesses[moved].ravel())


def decoder(world: World, space: Space) -> Callable[[Array], Array]:
    """The function from positions to points. In a plain space, they are the same array."""
    if space.plain:
        return np.asarray
    if ExactGuesses not in world:
        return space.decode
    guesses = world[ExactGuesses].reshape(-1, space.dimensions)
    exact = {at.tobytes(): guess for at, guess in zip(space.encode(guesses), guesses, strict=True)}

    def decode(positions: Array) -> Array:
        points = space.decode(positions)
        for point, position in zip(points, positions, strict=True):
            point[:] = exact.get(position.tobytes(), point)
        return points

    return decode
