"""`success`, `verdict` and `message`, and the plan of a run that is not given `max_evals`."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import rosen

from essaim import Choice, Integer, Problem, Simulation, minimize, problems

BOX = [(-5, 5)] * 3


def bowl(x):
    return ((x - 1.3) ** 2).sum()


@pytest.mark.parametrize(
    ("function", "settings", "verdict", "words"),
    [
        (bowl, {"max_evals": 100}, "converged", "a local search from x gained no more than"),
        (bowl, {"target": 1e-3}, "target", "Reached the target of 0.001"),
        (bowl, {"target": -1, "max_evals": 100}, "unfinished", "missed the target of -1"),
        (rosen, {"max_evals": 30}, "unfinished", "before it converged"),
        (lambda x: (bowl(x), 1.0), {"max_evals": 30}, "infeasible", "no feasible point"),
        (lambda x: -x[0], {"bounds": None, "x0": [1.0], "max_evals": 600}, "diverged", "unbounded"),
    ],
)
def test_each_verdict(function, settings, verdict, words):
    result = minimize(function, **{"bounds": BOX, "seed": 1} | settings)
    assert (result.verdict, result.success) == (verdict, verdict in ("converged", "target"))
    assert words in result.message


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-12, 0), (1, 1e7)])
def test_a_swarm_at_rest_has_converged_only_at_the_optimum(scale, offset):
    still = {"algorithm": "pso", "options": {"max_speed": 0, "size": 5}, "max_evals": 800}

    def verdict(x0):
        return minimize(lambda x: scale * bowl(x) + offset, BOX, x0=x0, seed=1, **still).verdict

    assert (verdict([1.3] * 3), verdict([1.3, 1.3, 1.4])) == ("converged", "unfinished")


def test_a_swarm_on_a_built_in_problem_is_judged_by_the_known_optimum_at_no_cost():
    settings = {"algorithm": "pso", "max_ticks": 300, "seed": 1}
    solved, stuck = (minimize(problems.get(n, 8), **settings) for n in ("sphere", "rastrigin"))
    assert solved.nfev == stuck.nfev == 300 * 40
    assert solved.success and not stuck.success and "short of the known optimum" in stuck.message


def test_a_point_on_a_sharp_ridge_has_not_converged():
    def ridge(x):
        return 10 * abs(x[0] - x[1]) + (x[0] + x[1] - 2) ** 2 + 10 * abs(x[1] - x[2])

    still = {"algorithm": "pso", "options": {"max_speed": 0, "size": 5}, "max_evals": 3_000}
    runs = [minimize(ridge, BOX, x0=[each] * 3, seed=1, **still) for each in (1, 1.01)]
    assert [each.success for each in runs] == [True, False]


@pytest.mark.parametrize("budget", [6_000, 20_000])
def test_a_ridge_in_many_variables_passes_only_if_there_is_room_to_test_it(budget):
    def ridge(x):
        return 10 * np.abs(np.diff(x)).sum() + (x.mean() - 1) ** 2

    still = {"algorithm": "pso", "options": {"max_speed": 0, "size": 5}, "max_evals": budget}
    runs = [minimize(ridge, [(-5, 5)] * 24, x0=[each] * 24, seed=1, **still) for each in (1, 1.1)]
    assert [each.success for each in runs] == [budget > 6_000, False]


def test_the_check_leaves_the_answer_the_swarms_own():
    still = {"algorithm": "pso", "options": {"max_speed": 0, "size": 5}, "max_evals": 800}
    assert minimize(bowl, BOX, x0=[1, 1, 1], seed=1, **still).fun == pytest.approx(0.27, rel=1e-4)


@pytest.mark.parametrize(("x0", "success"), [([3, "b"], 1), ([9, "b"], 0), ([3, "c"], 0)])
def test_a_discrete_answer_has_converged_if_no_neighbour_is_better(x0, success):
    def cost(x):
        return abs(x[0] - 3) + (x[1] != "b")

    space = [Integer(0, 10**6), Choice(["a", "b", "c"])]
    still = {"algorithm": "pso", "options": {"max_speed": 0, "size": 1}, "max_evals": 400}
    result = minimize(cost, space, x0=[x0], seed=1, **still)
    assert result.success == success and (result.fun < cost(x0)) != success


def test_with_no_budget_one_valley_ends_soon_and_two_are_both_found():
    one = minimize(bowl, BOX, seed=1)
    took = one.history.evaluations[np.argmax(one.history.values < 1e-8)]
    assert one.success and "nothing new" in one.message and one.nfev < 20 * took
    two = minimize(lambda x: (x[0] ** 2 - 4) ** 2 + x[0] + x[1] ** 2, BOX[:2], seed=1)
    assert two.success and two.nfev < 10_000
    roots = np.sort(np.roots([4, 0, -16, 1]))[[0, 2]]
    assert [each.x[0] for each in two.optima] == pytest.approx(roots, abs=1e-5)


def test_with_no_budget_a_needle_in_a_plain_is_searched_for():
    result = minimize(lambda x: min(((x - 3) ** 2).sum() - 0.04, 0), BOX[:2], seed=1)
    assert result.fun == pytest.approx(-0.04)


def test_a_run_that_found_nothing_new_goes_on_when_it_is_given_a_budget():
    sim = Simulation(Problem(bowl, BOX), seed=1)
    budget = sim.run().nfev + 500
    sim.set_limits(max_evals=budget)
    assert sim.run().nfev == budget


def test_a_time_limit_is_planned_for_as_the_evaluations_that_it_allows(monkeypatch):
    now = 0.0

    def slow(x):
        nonlocal now
        now += 0.02 if now else 0.5  # The first call loads something.
        return x**2 @ np.logspace(0, 4, 10)

    monkeypatch.setattr("essaim.runtime.ticker.monotonic", lambda: now)
    sim = Simulation(Problem(slow, [(-5, 4)] * 10), max_time=6, seed=1).step(12)
    assert sim.world["budget"][0] == pytest.approx(276, abs=2) and len(sim.swarms[0]) == 10
    assert sim.run().fun < 1e-3


@pytest.mark.parametrize("workers", [4, 16, 32])
def test_workers_get_full_batches_and_a_checkpoint_goes_on_with_another_number(workers, tmp_path):
    def fullness(sim, count, ticks):
        sizes = np.diff([sim.nfev, *(sim.step().nfev for _ in range(ticks))])
        return sizes.sum() / (count * np.ceil(sizes / count).sum())

    problem = Problem(rosen, [(-2, 2)] * 6)
    with ThreadPoolExecutor(workers) as pool, ThreadPoolExecutor(24) as other:
        sim = Simulation(problem, max_evals=2_000, workers=pool, seed=1)
        assert fullness(sim, workers, 20) > 0.95
        sim.save(tmp_path / "run")
        assert fullness(Simulation.load(tmp_path / "run", problem, workers=other), 24, 15) > 0.9


def test_gradients_beside_line_searches_save_rounds():
    settings = {"x0": [-1.2, 1], "target": 1e-8, "max_evals": 5_000, "seed": 1}
    with ThreadPoolExecutor(4) as pool:
        shared = minimize(rosen, [(-2, 2)] * 2, workers=pool, **settings)
    assert shared.success and shared.nit < 0.7 * minimize(rosen, [(-2, 2)] * 2, **settings).nit


def test_an_angle_is_followed_across_its_wall():
    """The descent from x0 ends at 2π, and the valley goes on at 0."""

    def narrow(x):
        return -np.exp(40 * (np.cos(x[0] - 0.1) - 1) - 40 * ((x[1:] - 1) ** 2).sum())

    box, x0 = [(0, 2 * np.pi), *BOX], [6.2, 1, 1, 1]
    result = minimize(narrow, box, x0=x0, max_evals=1_500, seed=1)
    assert result.x[0] == pytest.approx(0.1, abs=1e-4)
