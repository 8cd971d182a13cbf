"""Particle swarms whose agents tune themselves by fuzzy rules (Roy 2019, chapter 6).

The letters after the F name the controllers: Inertia, Velocity, Social, Localisation,
Hybridisation and Topology.
"""

from collections.abc import Callable
from dataclasses import replace

from ...components.parameters import FloorFade
from ...controllers import FuzzyController
from ...controllers.rule_bases import (
    HYBRIDISATION,
    INERTIA,
    LOCALISATION,
    SELF_TUNING,
    SOCIAL,
    SPEED,
    TOPOLOGY,
)
from ...systems import bounce, fly, global_best, uniform_start
from ..recipe import Recipe, recipe
from .particles import flying, hybrid, jumping, standard_size


def _controlled(
    name: str, species: Callable[[int], Recipe], controllers: list[FuzzyController], summary: str
) -> None:
    def make(size: int = 40) -> Recipe:
        plain = species(size)
        return replace(plain, systems=[controllers, plain.systems])

    make.__doc__ = f"{summary} (Roy 2019)."
    recipe(name)(make)


_controlled("fi-pso", flying, [INERTIA], "Particles with fuzzy inertia")
_controlled("fiv-pso", flying, [INERTIA, SPEED], "Particles with fuzzy inertia and speed")
_controlled("fs-pso", flying, [SOCIAL], "Particles with a fuzzy social pull")
_controlled("fivs-pso", flying, [INERTIA, SPEED, SOCIAL], "fiv-pso with a fuzzy social pull")
_controlled("fl-qpso", jumping, [LOCALISATION], "Quantum particles with fuzzy localisation")
_controlled("fiv-hpso", hybrid, [INERTIA, SPEED], "Hybrid particles with fuzzy inertia and speed")
_controlled("fivh-hpso", hybrid, [INERTIA, SPEED, HYBRIDISATION], "fiv-hpso with fuzzy jumps")
_controlled(
    "fivht-hpso",
    hybrid,
    [INERTIA, SPEED, HYBRIDISATION, TOPOLOGY],
    "Hybrid particles with fuzzy inertia, speed, jumps and links",
)


@recipe("fst-pso")
def self_tuning_pso(dimensions: int, size: int | None = None) -> Recipe:
    """Particles that tune five parameters by fuzzy rules (Nobile et al. 2018)."""
    systems = [SELF_TUNING, fly, bounce, global_best]
    return Recipe(standard_size(dimensions, size), uniform_start, systems, {FloorFade: 0})
