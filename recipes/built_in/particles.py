"""Particle swarms with fixed parameters."""

import math
from dataclasses import replace

from ...components.parameters import Cognitive, Inertia, JumpScale, RedrawAfter, Social
from ...systems import (
    adaptive_random,
    bounce,
    choose_flight_or_jump,
    clamp,
    fly,
    global_best,
    jump,
    latin_hypercube,
    random_velocity,
    uniform_start,
)
from ...systems.movement.flight import half_random_velocity
from ...systems.movement.walls import absorb
from ..recipe import Bundle, Recipe, recipe


@recipe("pso")
def global_best_pso(size: int = 40) -> Recipe:
    """Particles that all follow the best one, with Clerc and Kennedy's constants (2002)."""
    return Recipe(
        size,
        latin_hypercube,
        [random_velocity, fly, bounce, global_best],
        {Inertia: 0.7298, Cognitive: 1.49618, Social: 1.49618},
    )


def standard_size(dimensions: int, size: int | None) -> int:
    """`size`, or else Clerc's 10 + 2√D."""
    return 10 + int(2 * math.sqrt(dimensions)) if size is None else size


@recipe("spso2007")
def standard_pso_2007(dimensions: int, size: int | None = None) -> Recipe:
    """Standard PSO 2007, with Clerc's own settings."""
    systems: Bundle = [half_random_velocity, fly, absorb, adaptive_random]
    return Recipe(standard_size(dimensions, size), uniform_start, systems, {RedrawAfter: 1})


def flying(size: int) -> Recipe:
    """Roy's form of Standard PSO 2007, on which his controllers build."""
    return Recipe(size, latin_hypercube, [random_velocity, fly, bounce, adaptive_random])


def jumping(size: int) -> Recipe:
    return Recipe(size, latin_hypercube, [jump, clamp, adaptive_random])


@recipe("qpso")
def quantum_pso(size: int = 40) -> Recipe:
    """Particles with no velocity, which jump round their attractors (Sun, Feng and Xu 2004)."""
    return replace(jumping(size), values={JumpScale: 1})


@recipe("hpso")
def hybrid(size: int = 40) -> Recipe:
    """Particles that choose at random between flying and quantum jumps (Roy 2019)."""
    systems: Bundle = [random_velocity, choose_flight_or_jump, fly, jump, bounce, adaptive_random]
    # The thesis says 0.5. This scale is calibrated on its table 6.5.
    return Recipe(size, latin_hypercube, systems, {JumpScale: 0.65})
