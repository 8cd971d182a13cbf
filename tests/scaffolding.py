"""What several test files share."""

import numpy as np

import essaim
from essaim.ecs.base import Binding
from essaim.ecs.random import agent_stream, normal, system_key, uniform, uniform_pair
from essaim.support.compiler import Compiled


def bowl(x):
    """A sphere whose least value, 0, is off the centre of the usual boxes."""
    return float(np.sum((np.asarray(x) - 1.3) ** 2))


def simulation(algorithm="pso", dimensions=3, ticks=0, seed=1, max_evals=100_000, **options):
    problem = essaim.Problem(bowl, [(-5, 5)] * dimensions)
    settings = {"options": options, "seed": seed, "max_evals": max_evals, "noisy": False}
    sim = essaim.Simulation(problem, algorithm, **settings)
    return sim.step(ticks)


def _binding(system, sim):
    return Binding(sim.world, sim.swarms[0], system_key(sim.world.seed, 0, system.name))


def run_once(system, sim):
    """Run one system on the first swarm, with the numbers that it would draw in this tick."""
    system.bind(_binding(system, sim))()


@Compiled
def _draws(random, count):
    drawn = np.empty((4, len(random.ids), count))
    for row in range(len(random.ids)):
        stream = agent_stream(random, row)
        for draw in range(count):
            drawn[0, row, draw] = uniform(stream, draw)
            drawn[1, row, draw] = normal(stream, draw)
            drawn[2, row, draw], drawn[3, row, draw] = uniform_pair(stream, draw)
    return drawn


def draws(system, sim, count):
    """Each agent's first draws in this tick, from `uniform`, `normal` and `uniform_pair`."""
    drawn = _draws(_binding(system, sim).random, count)
    return {"uniform": drawn[0], "normal": drawn[1], "pair": drawn[2:]}


def informants(sim):
    """For each row of the first swarm, the set of the other rows that inform it."""
    swarm = sim.swarms[0]
    rows = set(range(len(swarm)))
    links = swarm["neighbourhood"] if "neighbourhood" in swarm else []  # noqa: SIM401
    heard = [set() if len(links) else set(rows) for _ in rows]
    for informant, informed in links:
        if informant < 0:
            break
        assert informant in rows
        heard[informed].add(int(informant))
    return [others - {row} for row, others in enumerate(heard)]
