"""Parameters are components, so an option, a schedule or a controller can set any of them."""

import math
from typing import Any, ClassVar

import numpy as np

from ..ecs import Component, Scope


class Parameter(Component):
    """A number for each agent that tunes its behaviour, and an option of every recipe with it.

    class Sight(Parameter, default=0.2, low=0): ...
    """

    limits: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    #: If its option takes names instead of numbers: those that stand for 0, 1 and so on.
    choices: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(
        cls, low: float | None = None, high: float | None = None, **layout: Any
    ) -> None:
        super().__init_subclass__(**layout)
        cls.limits = cls.limits[0] if low is None else low, cls.limits[1] if high is None else high


class Setting(Parameter, scope=Scope.SWARM):
    """A parameter with one value for the whole swarm."""


class Inertia(Parameter, default=1 / (2 * math.log(2))):
    """ω, the inertia weight: the share of its velocity that a particle keeps."""


class Cognitive(Parameter, default=0.5 + math.log(2)):
    """c₁, the cognitive coefficient: the pull towards the personal best."""


class Social(Parameter, default=0.5 + math.log(2)):
    """c₂, the social coefficient: the pull towards the neighbourhood best."""


class MinSpeed(Parameter, low=0):
    """v_min: the least speed along each axis, as a share of the box's width.

    In an arena: The least length of a step.
    """


class MaxSpeed(Parameter, default=np.inf, low=0):
    """v_max: the greatest speed along each axis, as a share of the box's width.

    In an arena: The greatest length of a step.
    """


class FloorFade(Setting, default=4, low=0):
    """The least speed is multiplied by (1 - progress) to this power; 0 keeps it."""


class Draws(Setting, low=0, high=1):
    """Whether a flight's random factors are drawn for each "axis" or once for each "particle"."""

    choices = ("axis", "particle")


class Rebound(Parameter, default=0.5, low=0):
    """The share of its speed with which a particle turns back from a wall."""


class QuantumRate(Parameter, default=0.5, low=0, high=1):
    """The chance that a hybrid particle jumps instead of flying."""


class BreedingRate(Parameter, default=0.5, low=0, high=1):
    """The chance that a hybrid particle is replaced by a child of two personal bests."""


class Localisation(Parameter, default=1, low=1e-9):
    """How tightly a quantum jump is held to its attractor."""


class JumpScale(Parameter, default=0.5, low=0):
    """The step size of a quantum jump, relative to the distance from its local attractor."""


class Informants(Parameter, default=3, low=0):
    """K: how many agents, drawn at random, an agent informs."""


class RedrawAfter(Setting, default=2, low=1):
    """Ticks with no new global best after which random links are drawn again."""
