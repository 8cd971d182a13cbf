"""Particle swarms whose agents tune themselves by fuzzy rules (Roy 2019, chapter 6).

The letters after the F name the controllers: Inertia, Velocity, Social, Localisation,
Hybridisation, Topology and Genetic breeding.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...components.movement.evolution import Crossover, MutationRate
from ...components.parameters import FloorFade
from ...controllers import FuzzyController
from ...controllers.neural import trained_network
from ...controllers.rule_bases import (
    BREEDING,
    HYBRIDISATION,
    INERTIA,
    LOCALISATION,
    SELF_TUNING,
    SOCIAL,
    SPEED,
    TOPOLOGY,
)
from ...ecs import EssaimError
from ...support.numbers import real_number
from ...systems import (
    adaptive_random,
    bounce,
    choose_flight_or_jump,
    fly,
    global_best,
    jump,
    random_velocity,
    uniform_start,
)
from ...systems.movement.genetic import breed, polynomial_mutation
from ...systems.movement.hybrid import choose_breeders
from ..recipe import Bundle, Recipe, recipe
from .particles import flying, hybrid, jumping, standard_size

_OPTIONS_DOC = """

    `decoding` is the defuzzification: "sugeno", the weighted average, or "centroid".
    `anchors` moves an input's three terms, as in {"distance": (0.01, 0.1, 0.5)}.
    """


def _configured(
    controllers: Sequence[FuzzyController], decoding: str, anchors: Any
) -> list[FuzzyController]:
    """The controllers with another defuzzification, or other anchors for their inputs."""
    if decoding == "sugeno" and anchors is None:
        return list(controllers)
    inputs = {name: terms for each in controllers for name, terms in each.inputs.items()}
    if not isinstance(anchors, dict | None) or not set(anchors or ()) <= set(inputs):
        raise EssaimError(f"anchors must be a dict with keys from {', '.join(inputs)}: {anchors!r}")
    for name, given in (anchors or {}).items():
        places = [real_number(f"anchors.{name}", each) for each in np.ravel(given).tolist()]
        if len(places) != 3 or not places[0] < places[1] < places[2]:
            raise EssaimError(f"anchors.{name} must be three rising numbers, not {given!r}")
        inputs[name] = dict(zip(inputs[name], places, strict=True))
    return [
        each.replace(defuzzification=decoding, inputs={name: inputs[name] for name in each.inputs})
        for each in controllers
    ]


def _register(
    name: str, species: Callable[[int], Recipe], controllers: list[FuzzyController], summary: str
) -> None:
    def make(size: int = 40, decoding: str = "sugeno", anchors: Any = None) -> Recipe:
        plain = species(size)
        return replace(plain, systems=[_configured(controllers, decoding, anchors), plain.systems])

    make.__doc__ = f"{summary} (Roy 2019).{_OPTIONS_DOC}"
    recipe(name)(make)


_register("fi-pso", flying, [INERTIA], "Particles with fuzzy inertia")
_register("fiv-pso", flying, [INERTIA, SPEED], "Particles with fuzzy inertia and speed")
_register("fs-pso", flying, [SOCIAL], "Particles with a fuzzy social pull")
_register("fivs-pso", flying, [INERTIA, SPEED, SOCIAL], "fiv-pso with a fuzzy social pull")
_register("fl-qpso", jumping, [LOCALISATION], "Quantum particles with fuzzy localisation")
_register("fiv-hpso", hybrid, [INERTIA, SPEED], "Hybrid particles with fuzzy inertia and speed")
_register("fivh-hpso", hybrid, [INERTIA, SPEED, HYBRIDISATION], "fiv-hpso with fuzzy jumps")
_register(
    "fivht-hpso",
    hybrid,
    [INERTIA, SPEED, HYBRIDISATION, TOPOLOGY],
    "Hybrid particles with fuzzy inertia, speed, jumps and links",
)


@recipe("fivhtg-hpso")
def genetic_hybrid(
    dimensions: int, size: int = 40, decoding: str = "sugeno", anchors: Any = None
) -> Recipe:
    controllers = _configured([INERTIA, SPEED, HYBRIDISATION, TOPOLOGY], decoding, anchors)
    choice = [BREEDING.replace(defuzzification=decoding), choose_flight_or_jump, choose_breeders]
    moves = [fly, jump, breed, polynomial_mutation]
    plain = hybrid(size)
    return replace(
        plain,
        systems=[controllers, random_velocity, choice, moves, bounce, adaptive_random],
        values={**plain.values, Crossover: 0.5, MutationRate: min(1 / dimensions, 0.5)},
    )


genetic_hybrid.__doc__ = (
    f"fivht-hpso whose stalled particles breed as in a genetic algorithm (Roy 2019).{_OPTIONS_DOC}"
)


@recipe("neural-hpso")
def neural_hybrid(size: int = 40) -> Recipe:
    """Hybrid particles whose inertia, jumps and links a trained network sets (Roy 2019)."""
    plain = hybrid(size)
    return replace(plain, systems=[trained_network(), plain.systems])


@recipe("fst-pso")
def self_tuning_pso(
    dimensions: int, size: int | None = None, decoding: str = "sugeno", anchors: Any = None
) -> Recipe:
    systems: Bundle = [*_configured([SELF_TUNING], decoding, anchors), fly, bounce, global_best]
    return Recipe(standard_size(dimensions, size), uniform_start, systems, {FloorFade: 0})


self_tuning_pso.__doc__ = f"Particles that tune five parameters (Nobile et al. 2018).{_OPTIONS_DOC}"
