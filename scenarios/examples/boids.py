"""Boids that set off in all directions form a flock, with no leader and no objective."""

import numpy as np

import essaim
from essaim.components import Velocity

sky = essaim.Problem(None, [(0, 100), (0, 100)])
simulation = essaim.Simulation(sky, "boids", options={"size": 300}, max_ticks=600, seed=1)


def report(simulation: essaim.Simulation) -> None:
    velocity = simulation.swarms[0][Velocity]
    headings = velocity / np.linalg.norm(velocity, axis=1, keepdims=True)
    order = np.linalg.norm(headings.mean(axis=0))
    print(f"Order is {order:.2f}: 0 if boids fly every way, 1 if all fly the same way.")


if __name__ == "__main__":
    simulation.run()
    report(simulation)
