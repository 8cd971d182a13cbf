"""Cockroach swarms, as chapter II of Berbar and Medjahed (2019) describes them."""

import math

from ...components.movement.cockroaches import (
    Decisiveness,
    RelativeSight,
    Ruthlessness,
    Sight,
    Step,
)
from ...components.parameters import Cognitive, Inertia, Social
from ...systems.movement.bits import decide_bits
from ...systems.movement.chase import chase
from ...systems.movement.crawl import crawl, random_tours, stray
from ...systems.movement.dispersal import disperse
from ...systems.movement.flight import fly
from ...systems.movement.hunger import seek_food
from ...systems.movement.ruthlessness import devour
from ...systems.movement.walls import bounce
from ...systems.population.start import random_velocity, uniform_start
from ...systems.topology.sight import pick_quarry, socialise
from ..recipe import Recipe, recipe


@recipe("cso")
def cockroach_swarm(size: int = 40) -> Recipe:
    """Cockroaches that chase, disperse and eat one another (Chen and Tang 2010)."""
    return Recipe(size, uniform_start, [pick_quarry, chase, disperse, devour])


@recipe("icso")
def improved_cockroach_swarm(size: int = 40) -> Recipe:
    """Cockroaches that also leave the swarm when hungry (Berbar and Medjahed 2019, II.3.6.3)."""
    return Recipe(size, uniform_start, [pick_quarry, chase, seek_food, disperse, devour])


@recipe("rio")
def roach_infestation(size: int = 20) -> Recipe:
    """Roaches that tell those they meet of the darkest place, until hungry (Havens et al. 2008)."""
    return Recipe(
        size,
        uniform_start,
        [random_velocity, fly, seek_food, bounce, socialise],
        {Inertia: 0.7, Cognitive: 1.43, Social: 1.43, Sight: 1, RelativeSight: True},
    )


@recipe("binary-cso")
def binary_cockroach_swarm(dimensions: int, size: int = 40) -> Recipe:
    """Cockroaches whose moves set the chance of each bit (Berbar and Medjahed 2019, II.3.6.2)."""
    return Recipe(
        size,
        uniform_start,
        [pick_quarry, chase, disperse, decide_bits, devour],
        # At this slope, about one of the bits that a move leaves alone is flipped.
        {Decisiveness: 2 * math.log(dimensions + 1)},
        kinds={"boolean"},
    )


@recipe("tour-cso")
def touring_cockroach_swarm(dimensions: int, size: int = 10) -> Recipe:
    """Cockroaches that crawl between permutations by swaps (Berbar and Medjahed 2019, II.3.7.1)."""
    return Recipe(
        size,
        random_tours,
        [crawl, stray, devour],
        {Step: max(2, dimensions / 2), Ruthlessness: 0},
        kinds={"permutation"},
    )
