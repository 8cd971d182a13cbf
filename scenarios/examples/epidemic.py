"""An infection spreads along a network of contacts, until too few are left to catch it."""

import essaim
from essaim.components import Id, Neighbourhood, Parameter, State
from essaim.ecs import SwarmView, WorldView


class Health(State, states=["susceptible", "ill", "immune"]): ...


class Contagion(Parameter, default=0.1, low=0, high=1):
    """The chance that an ill contact infects an agent in one tick."""


class Recovery(Parameter, default=0.12, low=0, high=1):
    """The chance that an ill agent recovers in one tick. Half of those become immune."""


@essaim.system(essaim.Phase.START, writes=[Neighbourhood])
def meet(swarm: SwarmView, world: WorldView) -> None:
    near = swarm.within(2.5)
    swarm.link(swarm[Id][near.agent], near.id)


@essaim.system(essaim.Phase.START, writes=[Health])
def infect_the_first(swarm: SwarmView, world: WorldView) -> None:
    swarm[Health][:5] = Health.ill


@essaim.system(essaim.Phase.MOVE, reads=[Contagion, Recovery], writes=[Health])
def spread(swarm: SwarmView, world: WorldView) -> None:
    health, luck = swarm[Health], swarm.random.random(len(swarm))
    ill = health == Health.ill
    escape = (1 - swarm[Contagion]) ** swarm.linked().sum(ill)
    health[(health == Health.susceptible) & (luck > escape)] = Health.ill
    health[ill & (luck < swarm[Recovery])] = Health.susceptible
    health[ill & (luck < swarm[Recovery] / 2)] = Health.immune


@essaim.recipe("people")
def people(size: int = 1_000) -> essaim.Recipe:
    return essaim.Recipe(size, essaim.systems.uniform_start, [meet, infect_the_first, spread])


town = essaim.Arena([(0, 50)] * 2)
simulation = essaim.Simulation(
    town, "people", measures=essaim.measure(Health, since=0), max_ticks=200, seed=1
)
