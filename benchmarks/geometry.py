"""How rays, collisions and walls cost with ten times the agents, or ten times the obstacles.

python benchmarks/geometry.py

Agents keep their density. Obstacles shrink as they multiply, so that they cover the same area.
Times are the processor's, on one thread.
"""

import statistics
from itertools import pairwise
from time import process_time

import numpy as np

import essaim
from essaim.components import Position, Radius, Velocity
from essaim.systems import collide, random_heading, uniform_start

ROUNDS, FAN = 9, np.linspace(-1, 1, 5)


@essaim.system(essaim.Phase.MOVE, writes=[Position])
def coast(swarm, world):
    swarm[Position] += 0.1 * swarm[Velocity]


@essaim.recipe("marbles")
def marbles(size: int, bodies: bool = True):
    start = [uniform_start, random_heading]
    if not bodies:
        return essaim.Recipe(size, start, coast)
    return essaim.Recipe(size, start, [coast, collide], {Radius: 0.35})


def yard(side, obstacles, **more):
    """Discs, blocks and slanted walls cover about a twentieth of it."""
    random, size, shapes = np.random.default_rng(0), side * (0.02 / obstacles) ** 0.5, []
    for number, centre in enumerate(random.uniform(0, side, (obstacles, 2))):
        if number % 3 == 2:
            shapes.append(essaim.Wall(centre, centre + size * random.normal(0, 2, 2), size / 2))
        else:
            shapes.append(
                essaim.Block(centre, (size, 3 * size)) if number % 3 else essaim.Disc(centre, size)
            )
    return essaim.Arena([(0, side)] * 2, obstacles=shapes, **more)


def run(arena, size, bodies=True):
    options = {"size": size, "bodies": bodies}
    return essaim.Simulation(arena, "marbles", options=options, seed=1, threads=1).step(5)


def by_agents(size):
    """One body to a unit of area, so that they fill two fifths of it."""
    sim = run(yard(size**0.5, size // 100), size)
    swarm = sim.swarms[0]
    return {
        "5 rays at walls and bodies": lambda: swarm.rays(FAN, length=5, of="marbles"),
        "a tick with collisions": sim.step,
    }


def by_obstacles(count):
    """2,000 agents."""
    points, bodies = run(yard(100, count), 2000, bodies=False), run(yard(100, count), 2000)
    field = run(yard(100, count, fields={"odour": essaim.Field(200, diffusion=0.1)}), 1, False)

    def move_one():
        field.obstacles[0].centre += 0.1
        field.step()

    return {
        "a tick": points.step,
        "a tick with collisions": bodies.step,
        "5 rays": lambda: points.swarms[0].rays(FAN, length=30),
        "neighbours in sight": lambda: points.swarms[0].within(3),
        "the nearest wall": lambda: points.swarms[0].sense("obstacle_distance"),
        "one moves in a field of 200 × 200": move_one,
    }


def seconds(work):
    start = process_time()
    work()
    return process_time() - start


def compare(what, make, counts):
    works = [make(count) for count in counts]
    print(f"\n| {what} | {' | '.join(f'{n:,}' for n in counts)} | ratios |")
    print("|---" * (len(counts) + 2) + "|")
    for name in works[0]:
        rounds = [[seconds(each[name]) for each in works] for _ in range(ROUNDS + 1)][1:]
        times = [statistics.median(column) for column in zip(*rounds, strict=True)]
        ratios = ", ".join(f"{long / short:.1f}" for short, long in pairwise(times))
        print(f"| {name} | {' | '.join(f'{1e3 * t:.3g} ms' for t in times)} | {ratios} |")


if __name__ == "__main__":
    compare("agents", by_agents, (1_000, 10_000, 100_000))
    compare("obstacles", by_obstacles, (100, 1_000, 10_000))
