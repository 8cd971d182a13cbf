"""The default recipe on jobs with real variables."""

import numpy as np
import pytest
from scipy import optimize

import essaim
from essaim import Problem, Simulation, minimize
from essaim.components.agent import Move
from scaffolding import bowl, simulation

pytestmark = pytest.mark.filterwarnings("error")
TIMES = np.linspace(0, 10, 25)
MEASURED = 3 * np.exp(-0.4 * TIMES) + 0.5 + np.random.default_rng(0).normal(0, 0.02, 25)
ROTATION = np.linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]


def hock_schittkowski_71(x):
    return x[0] * x[3] * x[:3].sum() + x[2], 25 - x.prod(), x @ x - 40


def decay(t, height, rate, floor):
    with np.errstate(all="ignore"):
        return height * np.exp(-rate * t) + floor


def ellipsoid(x):
    return float(np.logspace(0, 4, 5) @ (ROTATION @ (x - 1.3)) ** 2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("first", "budget"), [((1, 5), 400), (essaim.Integer(1, 5), 800)])
def test_hock_schittkowski_71_reaches_its_published_value(first, budget, seed):
    result = minimize(hock_schittkowski_71, [first, *[(1, 5)] * 3], max_evals=budget, seed=seed)
    assert result.feasible and result.fun == pytest.approx(17.0140173, rel=1e-6)


def test_a_linear_equality_and_many_walls_give_slsqps_portfolio():
    random = np.random.default_rng(0)
    factors, returns = random.normal(size=(12, 12)), random.normal(size=12)
    problem = {"bounds": [(0, 1)] * 12, "constraints": optimize.LinearConstraint(np.ones(12), 1, 1)}

    def risk(x):
        return float(np.sum((factors @ x) ** 2) - 2 * returns @ x)

    theirs = optimize.minimize(risk, np.full(12, 1 / 12), tol=1e-12, **problem)
    assert minimize(risk, max_evals=600, seed=1, **problem).fun == pytest.approx(theirs.fun, 1e-6)


@pytest.mark.parametrize("bounds", [[(-1e4, 1e4)] * 10, None])
def test_a_generous_box_keeps_a_good_first_guess(bounds):
    result = minimize(optimize.rosen, bounds, x0=[0.5] * 10, max_evals=1500, target=1e-8, seed=1)
    assert result.fun <= 1e-8


def test_sampling_alone_also_starts_at_the_guesss_scale():
    options = {"descending": 0, "scanning": 0, "surrogate": False}
    result = minimize(bowl, [(-1e6, 1e6)] * 5, x0=[1.0] * 5, max_evals=400, options=options, seed=1)
    assert result.fun < 1e-3


def test_an_objective_with_six_digits_is_still_descended():
    def printed(x):
        return float(f"{ellipsoid(x) + 1:.5e}")

    options = {"sampling": 0, "scanning": 0, "differing": 0}
    assert minimize(printed, [(-5, 5)] * 5, max_evals=600, options=options, seed=1).fun < 1.01


def test_a_kink_is_handed_over_to_sampling():
    def ridge(x):
        z = ROTATION @ (x - 1.3)
        return float(z[0] ** 2 + 100 * np.linalg.norm(z[1:]))

    assert minimize(ridge, [(-5, 5)] * 5, max_evals=1500, target=1e-7, seed=1).fun <= 1e-7


@pytest.mark.parametrize("seed", [104, 106])
def test_restarts_among_ripples_leave_the_budget_to_sampling(seed):
    ackley = essaim.problems.get("ackley", 10, shift_seed=seed, rotation_seed=seed)
    assert minimize(ackley, max_evals=2000, seed=seed).fun < 0.1


def test_many_variables_take_about_as_many_evaluations_as_l_bfgs_b():
    centre, weights = np.linspace(-6, 6, 300), np.logspace(0, 1, 300)

    def chain(x):
        return float(weights @ (x - centre) ** 2 + 3 * np.sum(np.diff(x - centre) ** 2))

    box = [(-5, 5)] * 300
    theirs = optimize.minimize(chain, np.zeros(300), bounds=box, options={"maxfun": 10**5})
    ours = minimize(chain, box, max_evals=3 * theirs.nfev, target=theirs.fun * (1 + 1e-6), seed=1)
    assert "target" in ours.message


def test_a_fit_keeps_to_a_constraint():
    def misfits(p):
        return decay(TIMES, *p) - MEASURED

    limit, box = {"type": "ineq", "fun": lambda p: 1 - p[0] * p[1]}, [(0, 10), (0, 5), (-1, 1)]
    theirs = optimize.minimize(
        lambda p: np.sum(misfits(p) ** 2), [3, 0.3, 0], constraints=limit, tol=1e-12
    )
    ours = minimize(misfits, box, residuals=True, constraints=limit, max_evals=300, seed=1)
    assert ours.feasible and ours.fun == pytest.approx(theirs.fun, rel=1e-6)


def test_the_surrogate_comes_on_by_itself_and_saves_evaluations():
    def spent(**options):
        options |= {"descending": 0, "scanning": 0}
        box = [(-5, 5)] * 5
        return minimize(ellipsoid, box, max_evals=4000, target=1e-6, options=options, seed=1).nfev

    assert 3 * spent() < spent(surrogate=False)
    assert "screened_samples" not in simulation("auto", max_evals=100_000).swarms[0]


def test_a_given_size_is_the_batch_of_every_tick():
    batches = []

    def counted(points):
        batches.append(len(points))
        return np.array([ellipsoid(x) for x in points])

    settings = {"batch": True, "max_evals": 32 * 40, "noisy": False, "options": {"size": 32}}
    assert minimize(counted, [(-5, 5)] * 5, seed=1, **settings).fun < 1e-6
    assert batches == [32] * 40


def test_the_weights_are_shares_of_the_evaluations():
    weights = {"sampling": 5, "differing": 3, "scanning": 2, "descending": 0}
    sim, moves = simulation("auto", ticks=3, **weights), []
    for _ in range(100):
        moves += sim.step().swarms[0]["behaviour"].tolist()
    counts = np.array([moves.count(move) for move in (Move.SAMPLE, Move.DIFFER, Move.SCAN)])
    np.testing.assert_allclose(counts / counts.sum(), [0.5, 0.3, 0.2], atol=0.01)


def test_exact_additivity_is_told_from_a_weak_coupling():
    def additivity(function):
        sim = Simulation(Problem(function, [(-5, 5)] * 5), options={"descending": 0}, seed=1)
        return sim.step(12).swarms[0]["additivity"].item()

    assert additivity(bowl) == 1
    assert additivity(lambda x: bowl(x) + 0.02 * x.sum() ** 2) == 0


def test_a_descent_goes_on_with_values_in_any_order_and_agents_removed():
    options = {"sampling": 1e-3, "scanning": 0, "differing": 0, "surrogate": False}
    problem, random = Problem(None, [(-5, 5)] * 5), np.random.default_rng(0)
    sim = Simulation(problem, options=options, asynchronous=True, max_evals=900, seed=1)
    out, swarm = [], sim.swarms[0]
    while not sim.done:
        out.extend(sim.ask(4 - len(out)))
        point = out.pop(random.integers(len(out)))
        sim.tell([ellipsoid(point)], points=[point])
        if sim.nfev == 30:
            swarm.remove(swarm["id"][:3])
    assert sim.result.fun < 1e-8


def test_a_scaled_objective_gives_the_same_path():
    def path(factor):
        result = minimize(
            lambda x: factor * optimize.rosen(x), [(-5, 5)] * 3, max_evals=400, seed=1
        )
        return result.history.evaluations.tolist()

    assert path(1.0) == path(2.0**-40)


def test_ten_thousand_dimensions_take_little_memory():
    sim = Simulation(Problem(lambda x: (x * x).sum(axis=1), [(-5, 6)] * 10_000, batch=True)).step(3)
    assert sum(array.nbytes for _, array in sim.swarms[0].items()) < 100e6


def test_a_descent_does_not_draw_the_memories_into_its_valley():
    sim = simulation("auto", ticks=1, differing=0)
    first = sim.swarms[0]["memory_fitness"].min()
    assert sim.step(30).result.fun < 1e-9 < first == sim.swarms[0]["memory_fitness"].min()
