"""Generated problems with many global optima, on which `niching` was tuned.

Each is a function of a batch, its box, its global optima (all of value 0) and a budget.
"""

import itertools

import numpy as np


def chirp(dimensions, waves):
    """Optima on a grid whose cells shrink fivefold or more along each axis."""

    def function(x):
        return (np.sin(np.pi * waves * x**2.5) ** 2).mean(axis=1)

    low = (0.5 / waves) ** 0.4
    places = (np.arange(1, waves + 1) / waves) ** 0.4
    optima = np.array([*itertools.product(places, repeat=dimensions)])
    return function, [(low, (1 + 0.5 / waves) ** 0.4)] * dimensions, optima


def beats(dimensions, periods):
    """A product of sums of cosines: a few deep pits among very many shallow ones."""
    orders = np.arange(2, 8)

    def function(x):
        waves = np.cos(2 * np.pi * x[..., None] * orders).mean(axis=2)
        return 100 * (1 - ((waves + 0.2) / 1.2).prod(axis=1))

    optima = np.array([*itertools.product(range(periods), repeat=dimensions)], float)
    return function, [(-0.37, periods - 0.37)] * dimensions, optima


def _bowl(z):
    return (z**2).sum(axis=1)


def _ripples(z):
    return (z**2 + 3 * (1 - np.cos(6 * z))).sum(axis=1)


def _fractal(z):
    scales = 2.7 ** np.arange(16)
    waves = (1 - np.cos(z[..., None] * scales)) / scales**0.65
    return waves.sum(axis=(1, 2))


def _valley(z):
    y = z + 1
    gaps = 30 * (y[:, 1:] - y[:, :-1] ** 2) ** 2 + (y[:, :-1] - 1) ** 2
    return (gaps**2 / 2000 + 1 - np.cos(gaps)).sum(axis=1)


def _lattice(z):
    return (z**2).sum(axis=1) / 100 + 1 - np.cos(3 * z / np.sqrt(1 + np.arange(z.shape[1]))).prod(1)


def funnels(dimensions, seed):
    """Seven rotated funnels of five kinds, each weighing most round its own optimum."""
    random = np.random.default_rng(seed)
    kinds = [_bowl, _ripples, _ripples, _fractal, _valley, _lattice, _lattice]
    optima = random.uniform(-3.5, 3.5, (len(kinds), dimensions))
    turns = np.linalg.qr(random.normal(size=(len(kinds), dimensions, dimensions)))[0]
    turns *= 2 ** random.uniform(-1.5, 1.5, (len(kinds), 1, 1))
    far = [kind(np.full((1, dimensions), 4.0) @ t) for kind, t in zip(kinds, turns, strict=True)]
    widths = random.uniform(0.8, 1.8, (len(kinds), 1))

    def function(x):
        offsets = x - optima[:, None]
        weights = np.exp(-(offsets**2).mean(axis=2) / (2 * widths**2))
        weights *= np.where(weights < (top := weights.max(axis=0)), 1 - top**8, 1)
        values = [kind(z) / size for kind, z, size in zip(kinds, offsets @ turns, far, strict=True)]
        return 1000 * (weights * values).sum(axis=0) / weights.sum(axis=0)

    return function, [(-4.5, 4.5)] * dimensions, optima


def generated():
    yield "chirp 2", *chirp(2, 9), 20_000
    yield "chirp 3", *chirp(3, 7), 100_000
    yield "beats 2", *beats(2, 4), 30_000
    yield "beats 3", *beats(3, 4), 200_000
    for dimensions, budget in ((2, 100_000), (3, 200_000), (5, 200_000), (10, 300_000)):
        yield f"funnels {dimensions}", *funnels(dimensions, seed=dimensions), budget
