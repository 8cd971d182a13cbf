"""Particles, cockroaches and fireflies share one budget and pass on their best solutions."""

import essaim
from essaim.systems import Migration

simulation = essaim.Simulation(
    essaim.problems.get("rastrigin", 10, shift_seed=1),
    [
        essaim.Swarm("pso", size=30, share=2),
        essaim.Swarm("cso", size=20, share=1),
        essaim.Swarm("firefly", size=15, share=1),
    ],
    systems=Migration(every=50, route="ring"),
    max_evals=40_000,
    seed=1,
)

if __name__ == "__main__":
    simulation.run()
    print(simulation)
