"""Bees, and the ants and bats that Zouggari and Belouadah 2017 describe beside them."""

from ...components.movement.ants import Evaporation
from ...components.movement.bees import BEES
from ...components.movement.evolution import Proposals
from ...support.numbers import whole_number
from ...systems.movement.echolocation import (
    accept_if_loud,
    echolocate,
    quicken_pulses,
    quieten,
    walk_round_the_best,
)
from ...systems.movement.foraging import sample_the_dance, scatter_bees, search_rings
from ...systems.movement.hive import choose_reference, next_errand, report_to_the_hive
from ...systems.movement.pheromone import follow_pheromone
from ...systems.movement.walls import clamp, reflect
from ...systems.population.start import uniform_start
from ...systems.ranking.archive import choose_proposers, keep_the_fittest
from ..recipe import Recipe, recipe


@recipe("cbso")
def continuous_bees(size: int = 20, taboo: int = 100) -> Recipe:
    """Four bees that search rings round a moving reference (Zouggari and Belouadah 2017).

    The last `taboo` references are remembered, and not taken again.
    """
    moves = [scatter_bees, search_rings, sample_the_dance]
    return Recipe(
        size,
        uniform_start,
        [moves, clamp, report_to_the_hive, choose_reference, next_errand],
        {Evaporation: 1e-4},
        sizes={"taboo": whole_number("taboo", taboo)},
        least_size=BEES,
    )


@recipe("aco-r")
def continuous_ants(size: int = 50) -> Recipe:
    """Ants that draw points round an archive of the best so far (Socha and Dorigo 2008)."""
    return Recipe(
        size,
        uniform_start,
        [choose_proposers, follow_pheromone, reflect, keep_the_fittest],
        {Proposals: 2},
        least_size=2,
    )


@recipe("bat")
def bats(size: int = 40) -> Recipe:
    """Bats that grow quieter and search nearer the best point as they succeed (Yang 2010)."""
    return Recipe(
        size,
        uniform_start,
        [quieten, quicken_pulses, echolocate, walk_round_the_best, clamp, accept_if_loud],
    )
