"""A probe, a component and a controller of your own: crowded particles scatter."""

import numpy as np

import essaim
from essaim.components import Parameter, Position
from essaim.controllers import probe
from essaim.ecs import SwarmView, WorldView


@probe
def company(swarm: SwarmView, world: WorldView) -> object:
    """The share of the swarm that is within a hundredth of the box along every axis."""
    x = swarm[Position] / world.width
    return (np.abs(x[:, None] - x).max(axis=2) < 0.01).mean(axis=1)


class Unease(Parameter, default=0, low=0, high=1):
    """The chance that an agent tries a new value on one axis."""


@essaim.system(essaim.Phase.MOVE, writes=[Position], adds=[Unease])
def scatter(swarm: SwarmView, world: WorldView) -> None:
    rows = np.flatnonzero(swarm.random.random(len(swarm)) < swarm[Unease])
    axes = swarm.random.integers(len(world.width), size=len(rows))
    swarm[Position][rows, axes] = swarm.random.uniform(world.lower[axes], world.upper[axes])


claustrophobia = essaim.FuzzyController(
    [
        "if company is high and not progress is ending then unease is high",
        "if company is low or progress is ending then unease is low",
    ],
    inputs={"company": {"low": 0.05, "high": 0.3}, "progress": {"early": 0.8, "ending": 0.9}},
    outputs={"unease": {"low": 0, "high": 0.5}},
)

simulation = essaim.Simulation(
    essaim.problems.get("rastrigin", 10),
    "pso",
    systems=[claustrophobia, scatter],
    max_evals=40_000,
    seed=1,
)

if __name__ == "__main__":
    print(simulation.run())
