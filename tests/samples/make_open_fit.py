"""Writes the checkpoint of a fit with no bounds. Run it with the release of commit 6e643e6."""

from pathlib import Path

import essaim

PATH = Path(__file__).with_name("open-fit-2.checkpoint")
SETTINGS = {"max_evals": 300, "seed": 1}


def gaps(x):
    return [x[0] - 700, x[1] - 1, x[1] - 3]


def open_fit():
    return essaim.Problem(gaps, x0=[1, 0.5], residuals=True)


if __name__ == "__main__":
    essaim.Simulation(open_fit(), **SETTINGS).step(3).save(PATH)
