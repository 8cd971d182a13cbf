"""Whole runs, set-up included, on one thread. Every run's evaluations are counted."""

import contextlib

import numba
import numpy as np
import peer_optimisers
import pygmo
from hand_fused import hand_fused
from niapy.algorithms.basic import FireflyAlgorithm
from niapy.task import Task
from timing import costs, faster, in_turn

import essaim

BOX = np.array([(-5.12, 5.12)] * 50)


def sphere(points):
    return (points * points).sum(axis=-1)


def rastrigin(x):
    return 10 * len(x) + np.sum(x * x - 10 * np.cos(2 * np.pi * x))


def ours(problem, algorithm, size, evaluations):
    def run():
        options = {"size": size} if size else {}
        result = essaim.minimize(
            problem, algorithm=algorithm, options=options, max_evals=evaluations, seed=1, threads=1
        )
        assert result.nfev == evaluations

    return run


def pygmo_in_cpp(size, ticks):
    def run():
        swarm = pygmo.population(pygmo.rastrigin(50), size, seed=1)
        swarm = pygmo.algorithm(pygmo.pso(ticks - 1, variant=1, neighb_type=1)).evolve(swarm)
        assert swarm.problem.get_fevals() == size * ticks

    return run


def pygmo_in_batches(fun, bounds, max_evals, seed):
    algorithm = pygmo.pso_gen(max_evals // 40 - 1, variant=1, neighb_type=1, seed=seed)
    algorithm.set_bfe(pygmo.bfe(pygmo.member_bfe()))
    problem = peer_optimisers.PygmoProblem(fun, bounds)
    pygmo.algorithm(algorithm).evolve(pygmo.population(problem, 40, pygmo.member_bfe(), seed))


class Spent(BaseException):
    """Stops a peer that would go beyond its budget."""


def theirs(optimiser, fun, bounds, evaluations, **options):
    def run():
        spent = 0

        def counted(points):
            nonlocal spent
            if spent >= evaluations:
                raise Spent
            points = np.asarray(points)
            spent += len(points) if points.ndim == 2 else 1
            return fun(points)

        with contextlib.suppress(Spent):
            optimiser(counted, bounds, evaluations, 1, **options)
        assert evaluations <= spent < 1.02 * evaluations

    return run


def peers():
    built_in = essaim.problems.get("rastrigin", 50)
    own, rival, limit = in_turn(
        ours(built_in, "pso", 40, 40_000),
        pygmo_in_cpp(40, 1_000),
        hand_fused(40, 50, 1_000),
        rounds=21,
    )
    faster("`pso`, 40 × 50 × 1,000, built-in Rastrigin", "pygmo, in C++", own, rival)
    costs("the same", "one hand-fused loop", own, limit)

    compiled = essaim.Problem(numba.njit(lambda x: x @ x), BOX)
    called = essaim.Problem(lambda x: compiled.fun(x), BOX)
    times = in_turn(*(ours(each, "pso", 40, 40_000) for each in (compiled, called)))
    faster("the same, a numba sphere", "calling it from Python", *times)

    rivals = {
        "pygmo": pygmo_in_batches,
        "pyswarms": peer_optimisers.pyswarms_pso,
    }
    own, *times = in_turn(
        ours(essaim.Problem(sphere, BOX, batch=True), "pso", 40, 40_000),
        *(theirs(each, sphere, BOX, 40_000) for each in rivals.values()),
        rounds=21,
    )
    time, rival = min(zip(times, rivals, strict=True))
    faster("the same, a numpy batch sphere", f"{rival}, the fastest", own, time)

    points = np.random.default_rng(1).uniform(*BOX.T, (40_000, 50))
    times = in_turn(
        ours(essaim.Problem(rastrigin, BOX), "pso", 40, 40_000),
        lambda: [rastrigin(x) for x in points],
        rounds=15,
    )
    costs("the same, a one-point numpy Rastrigin", "the bare calls", *times)

    own, rival, limit = in_turn(
        ours(built_in, "pso", 10_000, 10**6),
        pygmo_in_cpp(10_000, 100),
        hand_fused(10_000, 50, 100),
        rounds=5,
    )
    faster("`pso`, 10,000 × 50 × 100, Rastrigin", "pygmo, in C++", own, rival)
    costs("the same", "one hand-fused loop", own, limit)

    fst_pso = theirs(peer_optimisers.fst_pso, rastrigin, BOX, 40_000, size=40)
    times = in_turn(ours(built_in, "fivht-hpso", 40, 40_000), fst_pso, rounds=1)
    faster("`fivht-hpso`, 40 × 50 × 1,000, Rastrigin", "fst-pso", *times)

    def niapy():
        FireflyAlgorithm(population_size=40, seed=1).run(Task("sphere", 30, max_iters=20))

    own, time = in_turn(ours(essaim.problems.get("sphere", 30), "firefly", 40, 40_000), niapy)
    faster("`firefly`, 40 × 30, a tick", "a NiaPy iteration", own / 1_000, time / 20)

    def cheap(x):
        return x @ x - 10 * np.cos(3 * x).sum()

    def at_once(points):
        return sphere(points) - 10 * np.cos(3 * points).sum(axis=-1)

    def in_a_loop(points):
        return np.array([cheap(x) for x in points])

    for work, own, fun in (
        ("`auto`, D = 10, 20,000 calls of a numpy function", cheap, in_a_loop),
        ("the same function on batches", at_once, at_once),
    ):
        times = in_turn(
            ours(essaim.Problem(own, BOX[:10], batch=own is at_once), "auto", None, 20_000),
            theirs(peer_optimisers.pycma, fun, BOX[:10], 20_000),
        )
        faster(work, "pycma", *times)
