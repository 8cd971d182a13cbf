"""Particle swarms that change how a particle flies, or divide the swarm."""

from dataclasses import replace

from ...components.movement.evolution import Crossover, Mutation
from ...components.movement.particles import ProbeStep, ShellGenerations
from ...components.parameters import Cognitive, Inertia, MaxSpeed, RedrawAfter, Social
from ...controllers.schedules import Linear
from ...systems import adaptive_random, bounce, clamp, fly, random_velocity, uniform_start
from ...systems.movement.comprehensive import learn_comprehensively
from ...systems.movement.constriction import constriction
from ...systems.movement.flight import half_random_velocity
from ...systems.movement.fully_informed import fly_fully_informed
from ...systems.movement.hypersphere import fly_through_a_sphere
from ...systems.movement.walls import absorb
from ...systems.subswarms.delg import evolve_in_shells
from ...systems.subswarms.shells import deal_into_shells, repel_in_shells, start_in_shells
from ...systems.subswarms.tribes import tribal_life
from ...systems.subswarms.two_stages import two_stages
from ...systems.topology.shapes import von_neumann
from ..recipe import Bundle, Recipe, recipe


@recipe("spso2011")
def standard_pso_2011(size: int = 40) -> Recipe:
    """Standard PSO 2011, whose flight favours no axis (Clerc 2012)."""
    systems: Bundle = [random_velocity, fly_through_a_sphere, bounce, adaptive_random]
    return Recipe(size, uniform_start, systems, {RedrawAfter: 1})


@recipe("fips")
def fully_informed(size: int = 40) -> Recipe:
    """Particles that are pulled by all their informants (Mendes, Kennedy and Neves 2004)."""
    factors = constriction(cognitive=0, social=4.1)
    return Recipe(
        size,
        uniform_start,
        [half_random_velocity, fly_fully_informed, bounce, von_neumann],
        {Inertia: factors["inertia"], Social: factors["social"]},
    )


@recipe("clpso")
def comprehensive_learning(size: int = 40) -> Recipe:
    """Particles that learn each axis from another's memory (Liang and others 2006)."""
    return Recipe(
        size,
        uniform_start,
        [random_velocity, Linear(0.9, 0.4, "inertia"), learn_comprehensively, bounce],
        {Cognitive: 1.49445, MaxSpeed: 0.2},
    )


@recipe("tribes")
def tribes(size: int = 3) -> Recipe:
    """Tribes of particles that grow, shrink and choose their moves by themselves (Clerc 2003)."""
    return Recipe(size, uniform_start, [tribal_life, clamp])


@recipe("pso-2s")
def pso_in_two_stages(
    budget: int | None,
    size: int = 20,
    shell_size: int = 2,
    shell_budget: float = 0.25,
    repulsion: bool = True,
) -> Recipe:
    """Swarms in nested shells, whose winners form the main swarm (El Dor 2012, section 2.2).

    Shell k of `size` has k × `shell_size` particles. Where that would spend more than the share
    `shell_budget` of the evaluations, the shells get fewer particles, then fewer generations.
    With `repulsion`, the particles of a shell push one another apart before they start.
    """
    agents, generations = max(size, shell_size * size * (size + 1) // 2), 5
    if budget is not None:
        allowed = int(budget * min(max(shell_budget, 0), 1))
        agents = min(agents, max(size, allowed // (generations + 1)))
        generations = min(generations, max(0, allowed // agents - 1))
    return Recipe(
        agents,
        [deal_into_shells, start_in_shells, [repel_in_shells] if repulsion else []],
        [fly, absorb, adaptive_random, two_stages],
        {RedrawAfter: 1, ShellGenerations: generations, ProbeStep: 0.5 / size},
        sizes={"shells": size},
    )


@recipe("depso-2s")
def differential_pso_in_two_stages(
    budget: int | None,
    size: int = 20,
    shell_size: int = 2,
    shell_budget: float = 0.25,
    repulsion: bool = True,
) -> Recipe:
    """PSO-2S with differential evolution in the shells (El Dor 2012, section 2.3).

    Shell k of `size` has k × `shell_size` agents. The shells spend at most the share `shell_budget`
    of the evaluations. With `repulsion`, the agents of a shell push one another apart at first.
    """
    plain = pso_in_two_stages(budget, size, shell_size, shell_budget, repulsion)
    values = {**plain.values, Mutation: 0.2, Crossover: 0.5}
    return replace(plain, systems=[evolve_in_shells, plain.systems], values=values)
