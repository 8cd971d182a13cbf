"""`imitate` on animals whose rules are known, at several speeds, units and frame rates.

    python benchmarks/simulated_animals.py [NAME ...] [--seed 1] [--workers 1] [--verbose]

All but the planted controller are written in plain numpy, with points as complex numbers. Each is
fitted on one recording and tried on another.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import essaim
from essaim import Arena, Disc, FuzzyController
from essaim.studies import imitate
from essaim.studies.imitation.measures import FITTED
from essaim.support.text_table import TextTable
from essaim.systems.animals.striding import Gait

PLANTED = FuzzyController(
    """
    if nearest_distance is close and nearest_bearing is left then steering is right
    if nearest_distance is close and nearest_bearing is right then steering is left
    if nearest_distance is apart and nearest_bearing is left then steering is left
    if nearest_distance is apart and nearest_bearing is right then steering is right
    if nearest_bearing is ahead then steering is straight
    if obstacle_distance is near and obstacle_bearing is left then steering is hard_right
    if obstacle_distance is near and obstacle_bearing is right then steering is hard_left
    """,
    {
        "nearest_distance": {"close": 1, "apart": 4},
        "nearest_bearing": {"right": -1, "ahead": 0, "left": 1},
        "obstacle_distance": {"near": 1, "far": 5},
        "obstacle_bearing": {"right": -0.3, "left": 0.3},
    },
    {"steering": {"hard_right": -0.8, "right": -0.3, "straight": 0, "left": 0.3, "hard_left": 0.8}},
)
TANK = Arena(boundary=Disc((0, 0), 15))


def planted(seed: int, error: float = 0) -> np.ndarray:
    turns = np.random.default_rng(0).normal(0, 0.2, 250)
    noise = sorted(((turn, 0) for turn in [*turns, *-turns]), key=lambda pair: abs(pair[0]))
    gait = Gait([0.6], [noise], (0.6, 0.6))
    swarm = essaim.Swarm("imitators", size=8, gait=gait, systems=PLANTED)
    sim = essaim.Simulation(TANK, swarm, measures="position", seed=seed).step(3_000)
    return np.random.default_rng(seed).normal(essaim.Tracks(sim.records).positions, error)


def pairs(path: list[np.ndarray], error: float, random: np.random.Generator) -> np.ndarray:
    """As a tracker would give them, with an error in each coordinate."""
    points = np.array(path).view(float).reshape(len(path), -1, 2)
    return points + random.normal(0, error, points.shape)


def kickers(seed: int, size: int, rate: int, seconds: int, social: float = 1) -> np.ndarray:
    """Fish that burst and coast in a round tank, in metres, after Calovi et al. 2018."""
    random, radius, path = np.random.default_rng(seed), 0.25, []
    z = 0.1 * random.random(size) * (heading := np.exp(7j * random.random(size)))
    speed, wait = np.zeros(size), np.zeros(size)
    for _ in range(25 * seconds):
        if (kicks := wait <= 0).any():
            offset = z - z[:, None] + np.diag([9] * size)
            near = np.argsort(abs(offset))[:, :2][:, : size - 1]
            offset = np.take_along_axis(offset, near, 1) / heading[:, None]
            apart, angle = abs(offset), np.angle(z / heading)
            pull = 0.12 * (apart / 0.03 - 1) / (1 + (apart / 0.2) ** 2) * offset.imag / apart
            align = 0.4 * np.exp(-((apart / 0.2) ** 2)) * (heading[near] / heading[:, None]).imag
            wall = np.exp(-(((radius - abs(z)) / 0.06) ** 2))
            turn = social * (pull + align).sum(axis=1) * (1 - 0.8 * wall)
            turn += random.normal(0, 0.35, size) * (1 - 0.66 * wall)
            turn -= 0.4 * wall * np.sin(angle) * (1 + 0.7 * np.cos(2 * angle))
            heading = heading * np.exp(1j * turn * kicks)
            speed = np.where(kicks, random.gamma(12, 0.14 / 12, size), speed)
            wait = np.where(kicks, random.gamma(6, 0.5 / 6, size), wait)
        while (hits := abs(z + 0.1 * speed * heading) > radius - 0.003).any():
            heading = heading * np.exp(-0.2j * hits * np.sign(np.angle(z / heading) + 1e-9))
        path.append(z := z + speed * heading / 25)
        speed, wait = speed * np.exp(-1 / 20), wait - 1 / 25
    return pairs(path[:: 25 // rate], 0.0002, random)


def zones(seed: int, size: int, frames: int, side: float) -> np.ndarray:
    """Zones of repulsion, alignment and attraction, after Couzin et al. 2002, in centimetres."""
    random, path = np.random.default_rng(seed), []
    z, heading = random.normal(0, 8, (size, 2)) @ [1, 1j], np.exp(1j * random.normal(0, 1, size))
    for _ in range(frames + 200):
        apart = abs(offset := z - z[:, None]) + np.diag([np.inf] * size)
        unit, close = offset / apart, apart < 2
        wish = (unit * (apart > 8) * (apart < 40) + heading * (apart <= 8)).sum(axis=1) + heading
        wish = np.where(close.any(axis=1), -(unit * close).sum(axis=1), wish)
        wish = np.where(np.maximum(abs(z.real), abs(z.imag)) > side / 2 - 9, -z, wish)
        turn = np.clip(np.angle(wish / heading), -0.3, 0.3) + random.normal(0, 0.12, size)
        heading = heading * np.exp(1j * turn)
        z = z + random.normal(1, 0.1, size) * heading
        path.append(z := np.clip(z.view(float), -side / 2, side / 2).view(complex))
    return pairs(path[200:], 0.01, random)


def walkers(seed: int, social: float = 1) -> np.ndarray:
    """Insects that stop and go in a dish, and rest longer in company. In whole pixels."""
    random, size, path = np.random.default_rng(seed), 12, []
    z = 250 * random.random(size) * (heading := np.exp(7j * random.random(size)))
    moving = np.ones(size, bool)
    for _ in range(4_000):
        company = social * ((abs(z - z[:, None]) < 50).sum(axis=1) > 1)
        moving ^= random.random(size) < np.where(moving, 0.03 + 0.2 * company, 0.1 - 0.08 * company)
        heading = heading * np.exp(1j * moving * random.laplace(0, 0.2, size))
        along = 1j * z / abs(z) * np.sign((heading / z).imag) * 0.95 - 0.31 * z / abs(z)
        heading = np.where(abs(z + 20 * heading) > 298, along / abs(along), heading)
        path.append(z := z + moving * random.gamma(16, 0.6, size) * heading)
    return (pairs(path, 0, random) + 320).round()


ROUND, DISH = Arena(boundary=Disc((0, 0), 0.25)), Arena(boundary=Disc((320, 320), 300))
ANIMALS: dict[str, tuple[Callable[[int], np.ndarray], Arena]] = {
    "planted": (planted, TANK),
    "planted-blurred": (partial(planted, error=0.05), TANK),
    "pair": (partial(kickers, size=2, rate=5, seconds=1_500), ROUND),
    "five-at-25-fps": (partial(kickers, size=5, rate=25, seconds=500), ROUND),
    "school": (partial(zones, size=25, frames=2_000, side=120), Arena([(-60, 60)] * 2)),
    "flock": (partial(zones, size=80, frames=500, side=np.inf), Arena(dimensions=2)),
    "insects": (walkers, DISH),
    "lone-fish": (partial(kickers, size=5, rate=5, seconds=800, social=0), ROUND),
    "lone-insects": (partial(walkers, social=0), DISH),
}


def recovery(found: FuzzyController) -> float:
    """The correlation of the found and the planted turn, in situations of a fresh run."""
    swarm = essaim.Swarm("imitators", size=8, acceleration=0, systems=PLANTED)
    names = list({*PLANTED.inputs, *found.inputs})
    sim = essaim.Simulation(TANK, swarm, measures=names, seed=99).step(500)
    senses = {name: sim.records[name]["value"] for name in names}
    turns = [c.evaluate(**{n: senses[n] for n in c.inputs})["steering"] for c in (found, PLANTED)]
    return np.corrcoef(turns)[0, 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(ANIMALS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="print each mind")
    given = parser.parse_args()
    rows = []
    for name in given.names or ANIMALS:
        make, arena = ANIMALS[name]
        fitted, held_out = make(2 * given.seed), make(2 * given.seed + 1)
        start = time.process_time()
        mind = imitate(fitted, arena, held_out=held_out, seed=given.seed, workers=given.workers)
        spent = time.process_time() - start
        print(f"{name}: {mind if given.verbose else ', '.join(mind.senses)}", flush=True)
        if name.startswith("planted"):
            print(f"  correlation with the planted turn: {recovery(mind.controller):.3f}")
        distances = np.array(
            [
                mind.evidence.distributions[each].distances
                for each in FITTED
                if each in mind.distances
            ]
        )
        figures = (*distances.max(axis=0), mind.r_squared["steering"])
        rules = len(mind.controller.rules) if mind.senses else 0
        rows.append((name, str(rules), *(f"{each:.2f}" for each in figures), f"{spent:.0f}"))
    header = ["", "rules", "worst distance", "real against real", "no rules", "R² of turn", "CPU s"]
    print(TextTable(header, rows).to_text())


if __name__ == "__main__":
    main()
