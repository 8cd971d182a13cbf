"""Whether a tiny first guess is its variable's scale, as a cross-section of 5e-16 is, or just 0."""

import numpy as np

from ...components.evaluation.first_guess import FirstGuess, StartScale
from ...components.evaluation.outputs import Observed
from ...components.run import AxisStep
from ...ecs import Array, World
from .aides import AideSystem, send
from .contract import Answers, Method, Stop

#: A guess is tiny below this share of the scale that the search would take.
_TINY = 1e-4
#: More tiny variables than this are tried in groups.
_MOST_TRIALS = 8


class ScaleCheck(Method):
    """Change each tiny variable by half. If the objective notices, the guess gives its scale."""

    needs = (Observed,)
    groups: list[Array]

    def ask(self, room: int) -> Array:
        """The guess itself may have a known value, so the others are compared with one near it."""
        guess = self.world[FirstGuess]
        points = np.tile(guess, (1 + len(self.groups), 1))
        points[:, np.concatenate(self.groups)] *= 0.9
        for point, axes in zip(points[1:], self.groups, strict=True):
            point[axes] = 1.5 * guess[axes]
        return np.asarray(np.clip(points, self.lower, self.upper))

    def tell(self, answers: Answers) -> Stop:
        """The change is about 1 at a tiny scale, and |x0| / scale at the usual one."""
        sizes, scale = np.abs(self.world[FirstGuess]), self.world[StartScale]
        base, *others = answers.outputs[0]
        for axes, other in zip(self.groups, others, strict=True):
            threshold = np.sqrt(sizes[axes] / scale[axes]).max()
            if not np.allclose(other, base, rtol=threshold, atol=0, equal_nan=True):
                scale[axes] = sizes[axes]
        return Stop.CONVERGED


scale_check = AideSystem(ScaleCheck, "scale check")


def check_tiny_guesses(world: World, is_plain: Array) -> None:
    """`is_plain` marks the axes whose position is the variable's value, with no scale given."""
    sizes = np.abs(world[FirstGuess])
    is_tiny = (sizes > 0) & (sizes < _TINY * world[StartScale]) & (world[AxisStep] == 0)
    if len(axes := np.flatnonzero(is_tiny & is_plain)):
        table = scale_check.join(world, groups=np.array_split(axes, min(len(axes), _MOST_TRIALS)))
        send(ScaleCheck.of(table), table)
