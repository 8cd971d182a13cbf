"""`success`, `verdict` and `message`, and the plan of a run that is not given `max_evals`."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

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


def chain(x):
    """Convex, and least where all are 3. No single variable leads down from any other level."""
    return 100 * np.abs(np.diff(x)).sum() + (np.mean(x) - 3) ** 2


STILL = {"algorithm": "pso", "options": {"max_speed": 0, "size": 2}}
KINKS = {
    "in a corner": (chain, BOX, {}, [5, 5, 5], [3, 3, 3]),
    "at one bound": (
        lambda x: 9 * abs(x[0] - x[1]) + (x[0] - 3) ** 2,
        *([(0, 5), (0, 9)], {}, [5, 5], [3, 3]),
    ),
    "of a maximum": (lambda x: max(x), BOX, {}, [5, 5, 5], [-5, -5, -5]),
    "on an inequality": (
        lambda x: (chain(x), 1 - x.mean()),
        *(BOX, {"constraints": lambda x: x[0] ** 2 - 4}, [1, 1, 1], [2, 2, 2]),
    ),
    "of an inequality": (
        lambda x: (x.sum(), 9 * np.abs(np.diff(x)).sum() - 0.001 * (x[0] + 5) * (5 - x[0])),
        *(BOX, {}, [5, 5, 5], [-5, -5, -5]),
    ),
    "on an equality": (
        lambda x: (chain(x[:2]), [], x[2] - x[0] ** 2 / 5),
        *(BOX, {}, [5, 5, 5], [3, 3, 1.8]),
    ),
    "on a plane": (
        lambda x: chain(x[:2]),
        *(BOX, {"constraints": LinearConstraint([1, 0, 1], 0, 0)}, [5, 5, -5], [3, 3, -3]),
    ),
    "with an integer": (
        lambda x: chain(np.array(x[:2])) + abs(x[2] - 1),
        *([*BOX[:2], Integer(0, 3)], {}, [5, 5, 1], [3, 3, 1]),
    ),
}


@pytest.mark.parametrize("searcher", [STILL, {}], ids=["check", "auto"])
@pytest.mark.parametrize("place", KINKS)
def test_a_kink_has_converged_only_if_no_ridge_leads_down(place, searcher):
    function, box, more, false, true = KINKS[place]
    settings = {"max_evals": 600, "seed": 1} | more | searcher
    best = minimize(function, box, x0=[true], **settings)
    assert best.success
    other = minimize(function, box, x0=[false], **settings)
    assert not other.success or other.fun == pytest.approx(best.fun, abs=1e-4)


MATERIALS = {"steel": (7850, 250e6), "aluminium": (9450, 150e6), "titanium": (54_000, 800e6)}
RODS = {"material": Choice(list(MATERIALS)), "n": Integer(2, 12), "d": (0.003, 0.04)}


def rods(p):
    """Their price is least for 5 of steel, at 9.78. Each number needs its own diameter."""
    (price, strength), area = MATERIALS[p["material"]], p["n"] * np.pi * p["d"] ** 2 / 4
    return price * area + 0.7 * p["n"], [2e5 / area / strength - 1, p["d"] / 0.015 - 1]


def test_auto_refits_the_reals_after_each_discrete_step():
    found = [minimize(rods, RODS, max_evals=400, seed=seed).fun for seed in range(1, 7)]
    assert found == pytest.approx([9.78] * 6)


@pytest.mark.parametrize(
    ("n", "budget", "words"),
    [(5, 600, "real ones fitted again"), (5, 200, "real ones held"), (6, 600, None)],
)
def test_the_check_refits_the_reals_or_says_that_it_held_them(n, budget, words):
    x0 = {"material": "steel", "n": n, "d": (8e5 / 250e6 / np.pi / n) ** 0.5 + 1e-12}
    result = minimize(rods, RODS, x0=x0, max_evals=budget, seed=1, **STILL)
    assert words in result.message if words else result.fun < 10.4


def test_niching_has_converged_only_once_it_finds_no_more_optima():
    def corners(budget):
        box = [(-1, 1)] * 3
        return minimize(lambda x: -x @ x, box, algorithm="niching", max_evals=budget, seed=1)

    short, long = corners(300), corners(3_000)
    assert len(short.optima) < 8 and not short.success and "still finding" in short.message
    assert len(long.optima) == 8 and long.success and "no new global optimum" in long.message


def test_the_check_has_time_after_restarts_have_grown_the_swarm():
    sector = problems.get("bbob-f6", 5, instance=1).fun.function
    box = [(-5, 5)] * 5
    assert minimize(lambda x: sector(x), box, algorithm="cma-es", max_evals=10_000, seed=1).success
