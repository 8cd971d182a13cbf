"""Problems whose structure a general search would miss, each against an exact answer."""

import tracemalloc
from functools import partial
from itertools import combinations, product

import daqp
import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import essaim
from essaim import Boolean, Integer, Real, Stepped
from essaim.systems.maths.mixed_program import closest_vectors
from essaim.systems.maths.quadratic_program import Limits, restore
from essaim.systems.methods.subset_search import SubsetSearch


def test_thousands_of_inequalities_need_memory_in_proportion():
    random, rows = np.random.default_rng(1), 20_000
    normals, centre = random.normal(size=(rows, 10)), random.uniform(1, 3, 10)
    sides = np.linalg.norm(normals, axis=1)
    problem = essaim.Problem(
        lambda x: (np.sum((x - centre) ** 2), normals @ x - sides), [(-5, 5)] * 10
    )
    essaim.minimize(problem, max_evals=20, seed=1)
    tracemalloc.start()
    result = essaim.minimize(problem, max_evals=200, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.x == pytest.approx(daqp.solve(np.eye(10), -centre, normals, sides)[0], abs=1e-6)
    assert peak < 40 * normals.nbytes


@given(st.integers(0, 10**6))
@settings(max_examples=20, deadline=None, derandomize=True)
def test_restoring_minimises_the_squared_distances(seed):
    random = np.random.default_rng(seed)
    normals, high = random.normal(size=(30, 4)), random.uniform(-2, 1, 30)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    low, box = np.where(np.arange(30) < 2, high, -np.inf), np.full(4, 0.5)

    def cost(step):
        return (
            np.sum((normals @ step - np.clip(normals @ step, low, high)) ** 2) + step @ step / 100
        )

    step = restore(Limits(normals, low, high, -box, box), 0, 0.5)
    assert cost(step) <= minimize(cost, np.zeros(4), bounds=[(-0.5, 0.5)] * 4).fun * (1 + 1e-5)


def evaluated(variables, constraints, **settings):
    seen = []

    def cost(x):
        seen.append(x)
        return np.sum((x - np.linspace(3000, 2000, len(x))) ** 2)

    essaim.minimize(cost, variables, constraints=constraints, max_evals=100, seed=1, **settings)
    return np.array(seen)


@pytest.mark.parametrize(
    ("variable", "count", "gap", "settings"),
    [
        (Integer(100, 9000), 8, 1, {}),
        (Integer(100, 9000, log=True), 8, 1, {"algorithm": "de"}),
        (Stepped(100, 9000, 12.5), 20, 400, {"algorithm": "pso", "asynchronous": True}),
        (Real(100, 9000), 8, 1200, {}),
    ],
)
def test_ordered_variables_are_in_order_at_every_evaluation(variable, count, gap, settings):
    order = LinearConstraint(np.diff(np.eye(count), axis=0), lb=gap, keep_feasible=True)
    seen = evaluated([variable] * count, order, **settings)
    assert len(seen) == 100 and np.diff(seen).min() >= gap


def test_an_order_that_a_function_checks_is_found_too():
    order = NonlinearConstraint(np.diff, 1, np.inf, keep_feasible=True)
    seen = evaluated([Integer(100, 9000, log=True)] * 8, order)
    assert len(seen) == 100 and np.diff(seen).min() >= 1


def test_a_start_is_found_where_rounding_finds_none():
    weights = np.array([1013, 2027, 3041, 4051, 5059])
    narrow = LinearConstraint(weights, 3_000_000, 3_000_000.5, keep_feasible=True)
    seen = evaluated([Integer(0, 900)] * 5, narrow, max_ticks=3)
    assert len(seen) and (seen @ weights == 3_000_000).all()


def distances(x):
    return [np.linalg.norm(x - end) for end in 2 * np.eye(len(x))[:2]]


@pytest.mark.parametrize("sphere", [lambda x: x @ x - 1, lambda x: np.log(x @ x + 1) - np.log(2)])
def test_a_front_on_a_sphere_has_the_exact_hypervolume(sphere):
    result = essaim.minimize(
        lambda x: (distances(x), None, sphere(x)),
        [(-2, 2)] * 4,
        objectives=2,
        max_evals=800,
        seed=1,
    )
    exact = [distances(np.array([np.cos(t), np.sin(t)])) for t in np.linspace(0, np.pi / 2, 500)]
    ours, best = (moocore.hypervolume(f, ref=[2.36, 2.36]) for f in (result.pareto_fun, exact))
    assert ours >= 0.98 * best and max(abs(sphere(x)) for x in result.pareto_x) <= 1e-6


@pytest.mark.parametrize("algorithm", ["auto", "nsga2"])
def test_a_front_under_an_equality_resumes_with_the_same_bits(algorithm, tmp_path):
    problem = essaim.Problem(
        lambda x: (distances(x), None, np.sum(x**4) - 1), [(-2, 2)] * 3, objectives=2
    )
    sim = essaim.Simulation(problem, algorithm, options={"size": 20}, max_evals=300, seed=1).step(5)
    sim.save(tmp_path / "run")
    front = essaim.Simulation.load(tmp_path / "run", problem).run().pareto_x
    assert len(front) > 10 and np.array_equal(front, sim.run().pareto_x)


def blend_of_two(form, n=7):
    """A problem, and the least misfit of any pair of ingredients, which has a closed form."""
    random = np.random.default_rng(3)
    misfits = (properties := random.random((n, 5))) - random.dirichlet(np.ones(n)) @ properties
    shares = [
        (a, b, np.clip(b @ (b - a) / ((b - a) @ (b - a)), 0, 1))
        for a, b in combinations(misfits, 2)
    ]
    least = min(np.sum((t * a + (1 - t) * b) ** 2) for a, b, t in shares)

    def cost(w):
        return np.sum((w @ misfits) ** 2)

    def named(p):
        w = np.array([p.get(f"w{i}", 0) for i in range(n)])
        return (cost(w / w.sum()), len(p) - n - 2) if w.any() else np.nan

    mixed, total = [(0, 1)] * n + [Boolean()] * n, np.r_[np.ones(n), np.zeros(n)]
    optional = {f"w{i}": Real(0, 1, when={f"out{i}": False}) for i in range(n)}
    fun, variables, constraints = {
        "limits": (
            lambda x: (cost(x[:n]), [*(x[:n] - x[n:]), x[n:].sum() - 2]),
            mixed,
            LinearConstraint(total, 1, 1),
        ),
        "products": (lambda x: (cost(w := x[:n] * x[n:]), x[n:].sum() - 2, w.sum() - 1), mixed, ()),
        "conditions": (named, {f"out{i}": Boolean() for i in range(n)} | optional, ()),
        "count": (lambda w: (cost(w), np.count_nonzero(w) - 2, w.sum() - 1), mixed[:n], ()),
    }[form]
    return essaim.Problem(fun, variables, constraints=constraints), least


@pytest.mark.parametrize("form", ["limits", "products", "conditions", "count"])
def test_the_best_subset_is_found_however_it_is_written(form):
    problem, least = blend_of_two(form)
    result = essaim.minimize(problem, max_evals=1_500, target=1.0001 * least, seed=1)
    assert result.feasible and result.fun == pytest.approx(least, rel=1e-4) and result.nfev < 700


def test_a_search_of_subsets_resumes_with_the_same_bits(tmp_path):
    problem, _ = blend_of_two("count")
    sim = essaim.Simulation(problem, max_evals=700, seed=1).step(90)
    sim.save(tmp_path / "run")
    assert SubsetSearch.of(sim.swarms[0]).tried
    resumed = essaim.Simulation.load(tmp_path / "run", problem).run()
    assert np.array_equal(resumed.x, sim.run().x) and resumed.nit == sim.result.nit


@given(st.integers(0, 10**6))
@settings(max_examples=10, deadline=None, derandomize=True)
def test_the_closest_vector_is_that_of_an_exhaustive_search(seed):
    random = np.random.default_rng(seed)
    root, centre = random.normal(size=(4, 4)) * [1, 2, 5, 10], random.uniform(-1, 1, 4)
    everywhere = np.array([*product(range(-4, 5), repeat=4)])
    best = everywhere[np.linalg.norm((everywhere - centre) @ root, axis=1).argmin()]
    assert (closest_vectors(root @ root.T, centre, np.full(4, -4), np.full(4, 4))[0] == best).all()


@pytest.mark.parametrize(("reals", "is_constrained"), [(4, False), (4, True), (0, True)])
def test_integers_in_a_slanted_valley_reach_its_bottom(reals, is_constrained):
    random, n = np.random.default_rng(2), 10 + reals
    root = np.linalg.qr(random.normal(size=(n, n)))[0] * np.logspace(0, 2, n)
    best, normal = random.integers(-8, 9, n), random.integers(1, 4, n) * is_constrained

    def cost(x):  # The slope at `best` is against the constraint, which makes it the optimum.
        return np.sum(((x - best) @ root) ** 2) - 30 * normal @ (x - best), normal @ (x - best)

    variables = [Integer(-20, 20)] * 10 + [(-20, 20)] * reals
    result = essaim.minimize(cost, variables, max_evals=1_500, target=1e-3, seed=1)
    assert result.feasible and result.x == pytest.approx(best, abs=0.05)


def test_many_kinks_are_passed_as_well_as_by_l_bfgs_b():
    """In the geometric mean: either method stalls on a ridge in some runs."""

    def cost(x, centre):
        return np.abs(np.diff(x - centre)).sum() + np.abs(x - centre).sum()

    box, ours, theirs = [(-5, 5)] * 80, [], []
    for centre, start in np.random.default_rng(1).uniform(-4, 4, (5, 2, 80)):
        fun = partial(cost, centre=centre)
        theirs += [minimize(fun, start, bounds=box, options={"maxfun": 6_000}).fun]
        ours += [essaim.minimize(fun, box, x0=start, max_evals=6_000, seed=1).fun]
    assert np.prod(ours) <= np.prod(theirs)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_subsets_and_lattices_bear_failures_and_a_checkpoint(asynchronous, tmp_path):
    def cost(x):
        error = np.sum((x[:3] * x[3:6] - 0.4) ** 2) + np.sum(np.cumsum(x[6:] - 2) ** 2)
        return np.nan if x[0] > 0.8 or x[6] == 3 else (error, x[3:6].sum() - 2)

    problem = essaim.Problem(cost, [(0, 1)] * 3 + [Boolean()] * 3 + [Integer(-9, 9)] * 3)
    settings = {"max_evals": 1_000, "seed": 1, "asynchronous": asynchronous}
    essaim.Simulation(problem, **settings).step(60).save(tmp_path / "run")
    assert essaim.Simulation.load(tmp_path / "run", problem).run().fun == pytest.approx(0.16)
