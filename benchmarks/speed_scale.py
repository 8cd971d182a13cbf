"""Large swarms: threads, memory traffic, peak memory, and growth with size."""

import subprocess
import sys

import numpy as np
from timing import costs, faster, in_turn, row

import essaim
from essaim.ecs import Compiled

PEAK_MEMORY = """
import essaim
def peak():  # Unlike getrusage, this does not count the process that started this one.
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
problem = essaim.problems.get("sphere", 10)
essaim.minimize(problem, algorithm="pso", max_ticks=3)
idle = peak()
sim = essaim.Simulation(problem, "pso", options={"size": 10**6}, max_ticks=5).step(5)
print(idle, peak(), sum(array.nbytes for _, array in sim.swarms[0].items()))
"""


def swarm(algorithm, size, dimensions, threads=1, **options):
    problem, options = essaim.problems.get("sphere", dimensions), {"size": size, **options}
    settings = {"max_ticks": 1_000, "seed": 1, "threads": threads}
    return essaim.Simulation(problem, algorithm, options=options, **settings).step(2)


@Compiled
def plain_pass(position, velocity, memory, others):
    """The least that a tick must do: read every column, and write positions and velocities."""
    for k in range(len(position)):
        velocity[k] = 0.5 * velocity[k] + memory[k]
        position[k] += velocity[k]
    return others.sum()


def scale():
    million = "`pso`, 1,000,000 × 10, a tick"
    one, two = swarm("pso", 10**6, 10), swarm("pso", 10**6, 10, threads=2)
    points = np.ones((3, 10**7))
    others = np.ones((sum(a.nbytes for _, a in one.swarms[0].items()) - points.nbytes) // 8, int)
    alone, shared, floor = in_turn(
        one.step, two.step, lambda: plain_pass(*points, others), rounds=15
    )
    faster(f"{million} on 2 threads", "1 thread", shared, alone)
    costs(million, "a plain pass", alone, floor)

    usual = {size: swarm("pso", size, 10, threads=None) for size in (50_000, 10**6)}
    single = {50_000: swarm("pso", 50_000, 10), 10**6: swarm("pso", 10**6, 10)}
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            for size, ticks in ((50_000, 20), (10**6, 1)):
                times = in_turn(*(lambda s=s[size], n=ticks: s.step(n) for s in (usual, single)))
                work = f"`pso`, {size:,} × 10 × {ticks}, default threads, one core busy"
                costs(work, "1 thread", *times)
        finally:
            busy.kill()
    del one, two, usual, single

    idle, peak, held = map(
        int, subprocess.check_output([sys.executable, "-c", PEAK_MEMORY]).split()
    )
    ratio = (peak - idle) / held
    sizes = f"{(peak - idle) / 1e6:.0f} MB", f"the columns: {held / 1e6:.0f} MB"
    row("`pso`, 1,000,000 × 10, peak memory above idle", *sizes, ratio)

    for algorithm in ("pso", "fivht-hpso"):
        small = swarm(algorithm, 200_000, 20)
        for what, size, dimensions in (("agents", 2 * 10**6, 20), ("dimensions", 200_000, 200)):
            times = in_turn(swarm(algorithm, size, dimensions).step, small.step, rounds=5)
            costs(f"`{algorithm}`, a tick, 10 times the {what}", "200,000 × 20", *times)
