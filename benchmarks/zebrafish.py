"""Rules imitated from some schools of zebrafish, and tried on the others.

    python benchmarks/zebrafish.py FOLDER [--held-out 3 6] [--seed 1] [--report fish.html]

FOLDER holds trial-1.txt, trial-2.txt and so on: schools of six fish in a ring, as idTracker writes
them, thinned to every fifth frame (Papaspyros, Bonnet, Collignon and Mondada 2019, PLoS ONE 14(8),
e0220559). The distances are worked out here in plain numpy, apart from the code that fitted the
rules, on schools that start scattered.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import essaim
from essaim.studies import imitate
from essaim.studies.imitation.assessment import r_squared
from essaim.studies.imitation.recordings import Recordings
from essaim.studies.imitation.senses import Senses
from essaim.studies.imitation.steps import situations_in
from essaim.support.text_table import TextTable

CENTRE, INNER, OUTER = (522, 489), 178, 268
#: A longer step, in pixels, is taken for a swap of identities.
LONGEST_STEP = 140
BINS, BURN_IN, SCHOOLS = 30, 500, 6
RANGES = {
    "speed": (0, LONGEST_STEP),
    "nearest neighbour": (0, 2 * OUTER),
    "distance to the group": (0, 2 * OUTER),
    "heading against the group's": (0, np.pi),
    "turn": (-np.pi, np.pi),
}


def measures(positions: np.ndarray) -> list[np.ndarray]:
    """For each fish in each frame, with points as complex numbers."""
    z = positions @ [1, 1j]
    step, z = np.diff(z, axis=0), z[1:]
    step[(abs(step) > LONGEST_STEP) | (step == 0)] = np.nan
    apart = abs(z[:, :, None] - z[:, None]) + np.diag([np.inf] * z.shape[1])
    centre = (z.sum(axis=1, keepdims=True) - z) / (z.shape[1] - 1)
    heading = np.exp(1j * np.angle(step))
    others = np.nansum(heading, axis=1, keepdims=True) - heading
    against = abs(np.angle(heading * others.conj()))
    turn = np.angle(step[1:] * step[:-1].conj())
    return [abs(step), apart.min(axis=2), abs(z - centre), against, turn]


def histograms(schools: list[np.ndarray]) -> np.ndarray:
    by_measure = zip(*map(measures, schools), strict=True)
    counts = [
        np.histogram(np.concatenate(values, axis=None), BINS, limits)[0]
        for values, limits in zip(by_measure, RANGES.values(), strict=True)
    ]
    return counts / np.sum(counts, axis=1, keepdims=True)


def hellinger(first: list[np.ndarray], second: list[np.ndarray]) -> np.ndarray:
    return np.sqrt(1 - np.sqrt(histograms(first) * histograms(second)).sum(axis=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--held-out", type=int, nargs="+", default=[3, 6])
    parser.add_argument("--fitted", type=int, nargs="+", help="by default, all the others")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--report", type=Path)
    parser.add_argument("--save", type=Path, help="for the mind")
    given = parser.parse_args()
    files = {int(path.stem.partition("-")[2]): path for path in given.folder.glob("trial-*.txt")}
    numbers = given.fitted or sorted(set(files) - set(given.held_out))
    fitted, held_out = (
        [essaim.read_tracks(files[n]) for n in ns] for ns in (numbers, given.held_out)
    )
    ring = essaim.Arena(boundary=essaim.Disc(CENTRE, OUTER), obstacles=[essaim.Disc(CENTRE, INNER)])

    began, spent = time.perf_counter(), time.process_time()
    mind = imitate(fitted, ring, seed=given.seed, workers=given.workers)
    began, spent = time.perf_counter() - began, time.process_time() - spent
    if given.save:
        mind.save(given.save)
    if given.report:
        mind.report(given.report)

    simulated = []
    for seed in range(SCHOOLS):
        sim = essaim.Simulation(ring, mind.swarm(6), measures="position", seed=seed)
        simulated.append(
            essaim.Tracks(sim.step(BURN_IN + len(held_out[0])).records).positions[BURN_IN:]
        )
    known, unseen = ([each.positions for each in tracks] for tracks in (fitted, held_out))
    columns = hellinger(simulated, unseen), hellinger(known, unseen), hellinger(simulated, known)
    rows = [(name, *(f"{d:.3f}" for d in row)) for name, *row in zip(RANGES, *columns, strict=True)]
    print(f"{mind}\n")
    header = ["", "rules against held out", "real against real", "rules against fitted"]
    print(TextTable(header, rows).to_text())
    recordings = Recordings.of(fitted, held_out, ring)
    steps = situations_in(ring, recordings.held_out, Senses.of(ring, recordings, (), ()))
    shares = r_squared(mind.controller, steps)
    print("One-step R², held out:", ", ".join(f"{k} {v:.3f}" for k, v in shares.items()))
    print(f"The fit took {began:.0f} s, and {spent:.0f} s of this process's CPU.")


if __name__ == "__main__":
    main()
