"""Generated problems whose structure a general search easily misses."""

from itertools import combinations

import numpy as np
from scipy import optimize
from scipy.spatial.distance import pdist
from scipy.stats import ortho_group

from essaim import Boolean, Integer, Problem, Real

FORMS = ("limits", "products", "shares", "conditions", "count")


def polytope(rows, seed, n=10):
    """A bowl whose centre lies outside so many half-spaces."""
    random = np.random.default_rng(seed)
    normals, centre = random.normal(size=(rows, n)), random.uniform(1, 3, n)
    limits = optimize.LinearConstraint(normals, ub=np.linalg.norm(normals, axis=1))
    return Problem(lambda x: np.sum((x - centre) ** 2), [(-5, 5)] * n, constraints=limits)


def blend(n, seed):
    """How far a blend's properties are from those that are wanted."""
    random = np.random.default_rng(seed)
    properties = random.random((8, n))
    wanted = properties @ random.dirichlet(np.ones(n))
    return lambda w: np.sum((properties @ w - wanted) ** 2)


def portfolio(n, seed):
    """The volatility of correlated assets, less a part of their return."""
    random = np.random.default_rng(seed)
    loadings = np.hstack([random.normal(size=(n, 3)), np.diag(random.uniform(0.3, 1, n))])
    returns = random.random(n)
    return lambda w: 1 + np.linalg.norm(w @ loadings) - 0.5 * returns @ w


def pigments(n, seed):
    """The misfit of a spectrum, by Kubelka and Munk's law of mixing."""
    random = np.random.default_rng(seed)
    absorption = np.exp(np.cumsum(random.normal(0, 0.7, (12, n)), axis=0))

    def reflectance(w):
        return 1 + (k := absorption @ w) - np.sqrt(k * k + 2 * k)

    wanted = reflectance(random.dirichlet(np.ones(n)))
    return lambda w: np.sum((reflectance(w) - wanted) ** 2)


def at_most(k, n, cost, form):
    """Fractions that sum to 1, of which at most k are used, in one of the ways to write that."""
    mixed, ones, zeros = [(0, 1)] * n + [Boolean()] * n, np.ones(n), np.zeros(n)
    if form == "limits":
        constraints = [
            optimize.LinearConstraint(np.r_[ones, zeros], 1, 1),
            optimize.LinearConstraint(np.r_[zeros, ones], ub=k),
            optimize.LinearConstraint(np.hstack([np.eye(n), -np.eye(n)]), ub=0),
        ]
        return Problem(lambda x: cost(x[:n]), mixed, constraints=constraints)
    if form == "products":
        return Problem(lambda x: (cost(w := x[:n] * x[n:]), x[n:].sum() - k, w.sum() - 1), mixed)
    if form == "count":
        total = optimize.LinearConstraint(ones, 1, 1)
        return Problem(lambda w: (cost(w), np.sum(w > 1e-6) - k), [(0, 1)] * n, constraints=total)

    def shares(amounts, used):
        return (cost(amounts / amounts.sum()), used - k) if amounts.any() else np.nan

    if form == "shares":
        return Problem(lambda x: shares(x[:n] * x[n:], x[n:].sum()), mixed)
    named = {f"use{i}": Boolean() for i in range(n)}
    named |= {f"amount{i}": Real(0, 1, when={f"use{i}": True}) for i in range(n)}
    return Problem(
        lambda p: shares(np.array([p.get(f"amount{i}", 0) for i in range(n)]), len(p) - n), named
    )


def best_subset(k, n, cost):
    """The least cost that SLSQP finds for any k of the n."""
    total = optimize.LinearConstraint(np.ones(k), 1, 1)
    settings = {"method": "SLSQP", "bounds": [(0, 1)] * k, "constraints": total, "tol": 1e-11}
    return min(
        optimize.minimize(lambda w, e: cost(w @ e), np.full(k, 1 / k), (used,), **settings).fun
        for used in (np.eye(n)[list(each)] for each in combinations(range(n), k))
    )


def thresholds(n, seed, gap=1):
    """Whole thresholds that must be in order, and a cost that is 0 at the right ones."""
    right = np.sort(np.random.default_rng(seed).choice(np.arange(100, 9000, gap), n, False))
    order = optimize.LinearConstraint(np.diff(np.eye(n), axis=0), lb=gap, keep_feasible=True)
    variables = [Integer(100, 9000)] * n
    return Problem(lambda x: np.sqrt(np.mean((x - right) ** 2)), variables, constraints=order)


def assets(n, seed):
    """The risk and return of weights that sum to 1: the objectives, the equality and the box."""
    random = np.random.default_rng(seed)
    loadings = np.hstack([random.normal(size=(n, 3)), np.diag(random.uniform(0.3, 1, n))])
    returns = random.random(n)
    return (
        lambda w: [np.sum((w @ loadings) ** 2), -returns @ w],
        lambda w: w.sum() - 1,
        [(0, 1)] * n,
    )


def on_a_surface(surface, n, seed):
    """The distances to two points, from a point of a surface."""
    ends = np.random.default_rng(seed).normal(size=(2, n))
    ends *= 1.5 / np.linalg.norm(ends, axis=1, keepdims=True)
    return lambda x: np.linalg.norm(x - ends, axis=1), SURFACES[surface], [(-2, 2)] * n


SURFACES = {
    "sphere": lambda x: x @ x - 1,
    "shell": lambda x: np.linalg.norm(x) - 1,
    "rounded cube": lambda x: np.sum(x**4) - 1,
    "two surfaces": lambda x: [np.log(np.cosh(x).sum() / (len(x) + 0.5)), x[0] - np.sin(x[1])],
}


def exact_front(objectives, equality, box, points=100):
    """By SLSQP on Chebyshev distances, from one end of the front to the other."""
    starts = np.random.default_rng(0).uniform(*np.transpose(box), (8, len(box)))
    settings = {"method": "SLSQP", "bounds": box, "tol": 1e-10}
    on_it = {"type": "eq", "fun": equality}

    def least(k, start, *others):
        return optimize.minimize(
            lambda x: objectives(x)[k], start, constraints=[on_it, *others], **settings
        )

    ends = [
        min((run for x in starts if (run := least(k, x)).success), key=lambda run: run.fun).x
        for k in (0, 1)
    ]
    front, x = [objectives(each) for each in ends], ends[0]
    for level in np.linspace(front[0][0], front[1][0], points)[1:-1]:
        run = least(1, x, {"type": "ineq", "fun": lambda x, top=level: top - objectives(x)[0]})
        x = run.x if run.success else x
        front.append(objectives(x))
    return np.array(front)


def kinked(n, seed):
    """Functions with kinks, by name. The chained ones are from Haarala et al. (2004)."""
    random = np.random.default_rng(seed)
    centre, weights = random.uniform(-2, 2, n), np.logspace(0, 1, n)
    data = random.normal(size=(2 * n, n)) / np.sqrt(n)
    steps = np.repeat(random.uniform(-2, 2, n // 20), 20) + random.normal(0, 0.3, n)

    def chained_lq(x):
        a, b = (x - centre)[:-1], (x - centre)[1:]
        return np.sum(np.maximum(-a - b, -a - b + a * a + b * b - 1) + np.sqrt(2))

    def chained_crescent(x):
        a, b = (x - centre)[:-1], (x - centre)[1:]
        return np.sum(np.abs(a * a + (b - 1) ** 2 - 1) + b)

    def valley(x):
        y = (x - centre) / 2 + 1
        return np.sum(np.abs(y[1:] - y[:-1] ** 2)) + np.sum((1 - y) ** 2)

    return {
        "absolute values": lambda x: weights @ np.abs(x - centre),
        "absolute differences": lambda x: (
            np.abs(np.diff(x - centre)).sum() + np.abs(x - centre).sum()
        ),
        "total variation": lambda x: np.sum((x - steps) ** 2) + 2 * np.abs(np.diff(x)).sum(),
        "least deviations": lambda x: np.abs(data @ (x - centre)).sum(),
        "bowl and maximum": lambda x: np.mean((x - centre) ** 2) + np.abs(x - centre).max(),
        "chained LQ": chained_lq,
        "lasso": lambda x: np.sum((data[: n // 2] @ (x - centre)) ** 2) + 0.1 * np.abs(x).sum(),
        "hinges": lambda x: (
            np.maximum(data @ (x - centre), 0).sum() + 0.01 * np.sum((x - centre) ** 2)
        ),
        "chained crescent": chained_crescent,
        "kinked valley": valley,
    }


def coupled(shape, integers, reals, seed):
    """A rotated function, least at a point whose first coordinates are whole, and 0 there."""
    random, n = np.random.default_rng(seed), integers + reals
    centre = random.uniform(-7, 7, n)
    centre[:integers] = np.rint(centre[:integers])
    rotation, variables = ortho_group.rvs(n, random_state=random), [Integer(-10, 10)] * integers
    return Problem(
        lambda x: SHAPES[shape]((x - centre) @ rotation), variables + [(-10, 10)] * reals
    )


SHAPES = {
    "ellipsoid": lambda z: np.logspace(0, 4, len(z)) @ z**2,
    "mild ellipsoid": lambda z: np.logspace(0, 2, len(z)) @ z**2,
    "cone": lambda z: np.logspace(0, 1.5, len(z)) @ np.abs(z),
    "soft bowl": lambda z: np.log1p(np.logspace(0, 3, len(z)) @ np.log(np.cosh(z / 3))),
    "banana": lambda z: optimize.rosen(1 + z / 5),
}


def layout(kind, count, seed):
    """A function that returns a cost and a constraint for each pair, and its box."""
    random = np.random.default_rng(seed)
    radii, (i, j) = random.uniform(0.5, 1.5, count), np.triu_indices(count, 1)
    flows = random.random(len(i)) * (random.random(len(i)) < 0.3)
    side = 2 * np.sqrt(radii @ radii)

    def gaps(x):
        return pdist(x[: 2 * count].reshape(-1, 2))

    def in_a_circle(x):
        outside = np.hypot(*x[:-1].reshape(-1, 2).T) + radii - x[-1]
        return x[-1], np.r_[radii[i] + radii[j] - gaps(x), outside]

    def wake(x):
        along, across = (x.reshape(-1, 2)[i] - x.reshape(-1, 2)[j]).T
        width = 0.3 + 0.1 * np.hypot(along, 0.1)
        return 1 + np.sum(np.exp(-((across / width) ** 2)) * (0.3 / width) ** 2), 1 - gaps(x)

    plane = [(-side, side)] * (2 * count)
    return {
        "points in a square": (lambda x: (-x[-1], x[-1] - gaps(x)), [(0, 1)] * (2 * count + 1)),
        "discs in a circle": (in_a_circle, [*plane, (0, 2 * side)]),
        "workshops": (lambda x: (flows @ gaps(x), radii[i] + radii[j] - gaps(x)), plane),
        "wind farm": (wake, [(0, 1.2 * np.sqrt(count))] * (2 * count)),
    }[kind]
