"""What holds for every algorithm. To try one: pytest tests/scenarios/test_every_recipe.py -k pso"""

import logging
import math
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import essaim
import every_recipe
from essaim import EssaimError, Problem, ProblemError, Simulation, minimize
from essaim.components import Position
from every_recipe import (
    ODD_BUDGET,
    Spy,
    bits,
    bounds_of,
    handling,
    kind_of,
    optimum_of,
    problem_for,
    random_points,
    recipe_of,
)

pytestmark = pytest.mark.filterwarnings("error")
every = pytest.mark.parametrize("name", essaim.list_algorithms())
optimisers = pytest.mark.parametrize("name", handling())
on_reals = pytest.mark.parametrize("name", handling("real"))


def simulation(name, problem=None, **settings):
    settings = {"seed": 1, "max_evals": ODD_BUDGET} | settings
    return Simulation(problem or problem_for(name), name, **settings)


def run(name, problem=None, **settings):
    return simulation(name, problem, **settings).run()


@optimisers
def test_beats_random_search_off_the_centre(name):
    problem = problem_for(name, size=5, batch=True)
    found = [run(name, problem, seed=seed, max_evals=4000).fun for seed in range(3)]
    drawn = [problem.evaluate(random_points(problem, 4000, seed)).min() for seed in range(3)]
    if name.startswith("random"):
        assert np.median(found) < 3 * np.median(drawn)
    else:
        assert np.median(found) < np.median(drawn)


@every
def test_refuses_only_the_kinds_of_variable_that_it_cannot_handle(name):
    for kind in ("real", "integer", "boolean", "permutation"):
        problem = Problem(lambda x: float(x[0]), bounds_of(kind))
        if kind in recipe_of(name).kinds:
            assert simulation(name, problem, max_evals=5000).step(2).tick == 2
        else:
            with pytest.raises(EssaimError, match=f"cannot search {kind}"):
                simulation(name, problem)


@on_reals
def test_the_objective_never_sees_a_point_outside_the_box(name):
    low, high = np.array([[0, 0.29, 2e3], [10, 0.30, 2e4]])

    def outwards(points):
        assert ((low <= points) & (points <= high)).all()
        return -np.abs((points - low) / (high - low) - 0.4).sum(axis=1)

    problem = Problem(outwards, Bounds(low, high), batch=True)
    sim = simulation(name, problem, max_evals=None, max_ticks=300)
    if "inertia" in sim.swarms[0]:
        sim = simulation(name, problem, max_evals=None, max_ticks=1200, options={"inertia": 2})
    assert sim.run().feasible


@on_reals
def test_every_form_of_bounds_gives_one_run_and_equal_bounds_pin(name):
    pairs = [(-5, 5), (3, 3), (0, 1)]
    forms = [pairs, np.array(pairs), Bounds(*np.transpose(pairs))]
    results = [run(name, Problem(lambda x: x @ x, form)) for form in forms]
    assert results[0].x[1] == 3
    assert results[0].history == results[1].history == results[2].history


@optimisers
def test_bad_bounds_are_refused_before_any_evaluation(name):
    spy = Spy()
    for bounds in ([(5, 1)], [(0, math.inf)], [(-1e308, 1e308)], [(0, 0, 0), (1, 1, 1)]):
        with pytest.raises(ProblemError):
            minimize(spy(sum), bounds, algorithm=name)
    assert not spy.points


@optimisers
def test_the_budget_is_exact(name):
    for budget in (1, 1003):
        spy = Spy()
        result = run(name, problem_for(name, spy), max_evals=budget)
        assert len(spy.points) == result.nfev == budget
        assert result.feasible and "max_evals" in result.message


@optimisers
def test_a_wrong_return_is_an_error_at_the_first_call(name):
    for returned, batch, advice in [(None, False, "return"), (np.ones(2), False, "batch=True")]:
        spy = Spy()
        problem = problem_for(name, lambda _, s=spy, r=returned: s(lambda x: r), batch=batch)
        with pytest.raises(ProblemError, match=advice):
            run(name, problem, on_error="skip")
        assert len(spy.points) == 1
    if recipe_of(name).size > 1:  # One number is a right answer to a batch of one.
        with pytest.raises(ProblemError, match="batch=False"):
            run(name, problem_for(name, lambda cost: lambda x: cost(x).sum(), batch=True))


@optimisers
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_failure_is_counted_and_is_never_the_best(name, bad):
    spy = Spy()
    problem = problem_for(name, lambda cost: spy(lambda x: bad if x[0] > x[1] else cost(x)))
    result = run(name, problem, max_evals=400)
    assert result.x[0] <= result.x[1] and math.isfinite(result.fun)
    assert result.failures == sum(x[0] > x[1] for x in spy.points) > 0
    assert np.isfinite(spy.points).all()


@optimisers
def test_nan_everywhere_is_no_success(name):
    spy = Spy()
    result = run(name, problem_for(name, lambda _: spy(lambda x: math.nan)), max_evals=400)
    assert not result.success and "finite" in result.message
    assert result.failures == result.nfev == 400
    assert np.isfinite(spy.points).all()


def raising_once(at):
    def wrap(cost):
        calls = iter(range(1, 10**6))
        return lambda x: 1 / 0 if next(calls) == at else cost(x)

    return wrap


@optimisers
def test_an_error_surfaces_with_its_point_and_loses_nothing(name):
    sim = simulation(name, problem_for(name, raising_once(150)))
    with pytest.raises(ZeroDivisionError) as caught:
        sim.run()
    assert "at x = " in caught.value.__notes__[0]
    assert caught.value.result.nfev == sim.nfev == 149
    assert bits(sim.step(1000)) == bits(simulation(name).step(1000))


@optimisers
def test_errors_can_be_skipped(name):
    result = run(name, problem_for(name, raising_once(150)), on_error="skip")
    assert (result.nfev, result.failures, result.feasible) == (ODD_BUDGET, 1, True)


def careless(cost):
    def spoil(x):
        value = cost(x)
        x[:] = 0
        return value

    return spoil


AWKWARD = {
    "constant": lambda cost: lambda x: 7.0,
    "huge": lambda cost: lambda x: 1e305 * (float(cost(x)) - 50),
    "tiny": lambda cost: lambda x: 1e-310 * float(cost(x)),
    "careless": careless,
}


@optimisers
@pytest.mark.parametrize("how", AWKWARD)
def test_an_awkward_objective_gives_a_valid_result(name, how):
    spy = Spy()
    problem = problem_for(name, lambda cost: spy(AWKWARD[how](cost)))
    result = run(name, problem, max_evals=400)
    assert result.feasible and result.nfev == 400 and np.isfinite(spy.points).all()
    assert result.fun == problem.fun(result.x.copy())


@optimisers
def test_the_result_of_a_noisy_objective_is_the_least_value_seen(name):
    noise, seen = np.random.default_rng(0), []

    def noisy(cost):
        return lambda x: seen.append((cost(x) + noise.normal(), x.tolist())) or seen[-1][0]

    result = run(name, problem_for(name, noisy), noisy=False)
    assert (result.fun, result.x.tolist()) == min(seen)


@optimisers
def test_maximising_mirrors_minimising(name):
    mirrored = run(name, problem_for(name, lambda cost: lambda x: -cost(x), maximize=True))
    np.testing.assert_array_equal(mirrored.history.values, -run(name).history.values)


@every
def test_a_seed_decides_the_run_and_global_state_is_untouched(name):
    before = random.getstate(), np.random.get_state()[1].tobytes()
    drawn = simulation(name, seed=None).step(4)
    assert bits(simulation(name, seed=drawn.result.seed).step(4)) == bits(drawn)
    runs = [simulation(name, seed=seed).step(2) for seed in range(3)]
    assert len({sim.swarms[0][Position].tobytes() for sim in runs}) == 3
    assert before == (random.getstate(), np.random.get_state()[1].tobytes())


@pytest.fixture(scope="module")
def carried_on(request, tmp_path_factory):
    """A folder in which one new process has taken each selected recipe from tick 2 to tick 5."""
    folder = tmp_path_factory.mktemp("resumed")
    for item in request.session.items:
        if "carried_on" in getattr(item, "fixturenames", ()):
            name = item.callspec.params["name"]
            simulation(name, max_evals=5000).step(2).save(folder / f"{name}.before")
    subprocess.run([sys.executable, every_recipe.__file__, folder], check=True, timeout=300)
    return folder


@every
def test_a_new_process_carries_on_with_the_same_bits(name, carried_on):
    resumed = Simulation.load(carried_on / f"{name}.after", problem_for(name))
    unbroken = simulation(name, max_evals=5000).step(5)
    assert bits(resumed) == bits(unbroken)
    assert bits(resumed.step(25)) == bits(unbroken.step(25))


@every
def test_a_checkpoint_loads_after_agents_have_come_and_gone(name, tmp_path):
    sim = simulation(name, max_evals=5000).step(6)
    swarm = sim.swarms[0]
    swarm.spawn(3)
    sim.step(6)
    swarm.remove(swarm["id"][: min(3, len(swarm) - 1)])
    sim.save(tmp_path / "run")
    assert bits(Simulation.load(tmp_path / "run", sim.problem).step(4)) == bits(sim.step(4))


@optimisers
def test_with_a_larger_budget_the_pending_points_go_first(name, tmp_path):
    whole, parts = Spy(), Spy()
    simulation(name, problem_for(name, whole)).step()
    short = simulation(name, problem_for(name, parts))
    short.set_limits(max_evals=1)
    short.run()
    short.save(tmp_path / "run")
    longer = Simulation.load(tmp_path / "run", short.problem, max_evals=ODD_BUDGET, verify="edits")
    assert longer.run().nfev == len(parts.points) == ODD_BUDGET
    np.testing.assert_array_equal(parts.points[: len(whole.points)], whole.points)


@optimisers
def test_ask_and_tell_in_parts_gives_the_bits_of_a_run(name):
    problem = problem_for(name)
    sim = simulation(name, Problem(None, problem.space))
    while len(points := sim.ask()):
        for rows in np.array_split(np.arange(len(points)), min(2, len(points))):
            sim.tell([problem.fun(x) for x in points[rows]], rows=rows)
    assert bits(sim) == bits(simulation(name).step(1000))


@optimisers
def test_first_guesses_go_first_and_are_never_lost(name):
    spy, best = Spy(), optimum_of(kind_of(name))
    problem = problem_for(name, spy)
    for guesses in ([best], [*random_points(problem, 2), best]):
        spy.points.clear()
        assert run(name, problem, x0=guesses).fun <= 0
        np.testing.assert_array_equal(spy.points[: len(guesses)], guesses)
    with pytest.raises(ProblemError, match="x0"):
        run(name, problem, x0=best + 100)


@optimisers
def test_known_points_are_not_evaluated_again(name):
    spy = Spy()
    problem = problem_for(name, spy)
    known = random_points(problem, 3)
    sim = simulation(name, problem, x0=known, f0=[-1, -3, -2], verify="never").step()
    assert (sim.result.fun, sim.result.x.tolist()) == (-3, known[1].tolist())
    assert sim.nfev == len(spy.points)
    assert not any((x == known).all(axis=1).any() for x in spy.points)


@optimisers
def test_an_inequality_is_met_and_comes_from_the_same_call_as_the_cost(name):
    best, spy = optimum_of(kind_of(name)), Spy()
    sign = np.sign(best[0] - best[1])  # So that the free optimum is cut off.
    problem = problem_for(name, lambda cost: spy(lambda x: (cost(x), sign * (x[0] - x[1]))))
    result = run(name, problem)
    assert result.feasible and sign * (result.x[0] - result.x[1]) <= 0
    assert len(spy.points) == result.nfev


@on_reals
def test_every_candidate_meets_a_linear_equality(name):
    spy = Spy()
    constraints = [LinearConstraint([1, 1, 0], 2, 2), lambda x: x[1] - x[2]]
    result = run(name, problem_for(name, spy, constraints=constraints))
    assert result.feasible and result.x[1] <= result.x[2]
    np.testing.assert_allclose(np.array(spy.points)[:, :2].sum(axis=1), 2, atol=1e-12)


@on_reals
def test_an_equality_that_only_the_objective_knows_is_met(name):
    def on_a_sphere(cost):
        return lambda x: (cost(x), x[:, 1] - x[:, 2], (x * x).sum(axis=1) - 4)

    result = run(name, problem_for(name, on_a_sphere, batch=True), max_evals=400)
    assert result.feasible and result.nfev == 400
    assert abs(result.x @ result.x - 4) <= 1e-6 and result.x[1] <= result.x[2]


@optimisers
def test_with_a_cache_no_point_is_evaluated_twice_and_a_small_space_runs_out(name):
    kind = next((k for k in ("boolean", "permutation") if k in recipe_of(name).kinds), "real")
    bounds = {"boolean": [essaim.Boolean()] * 5, "permutation": essaim.Permutation(4)}
    spy = Spy()
    problem = Problem(spy(lambda x: float(x[0])), bounds.get(kind, [(0, 1)]))
    result = run(name, problem, cache=True)
    assert len({x.tobytes() for x in spy.points}) == len(spy.points) == result.nfev
    assert result.nfev == (problem.space.count or ODD_BUDGET) and result.feasible
    assert ("Exhausted" in result.message) == (kind != "real")


@optimisers
def test_workers_give_the_bits_of_one(name):
    follows_workers = name in ("auto", "portfolio", "pareto-portfolio")
    settings = {"max_evals": 83, "options": {"size": 8} if follows_workers else {}}
    with ThreadPoolExecutor(3) as threads:
        shared = simulation(name, workers=threads, **settings).step(1000)
    assert bits(shared) == bits(simulation(name, **settings).step(1000))


@optimisers
def test_constraints_that_cannot_hold_are_reported(name):
    result = run(name, problem_for(name, constraints=lambda x: 100 - x[0]))
    assert not result.success and not result.feasible and "feasible" in result.message
    assert result.violation == 100 - result.x[0]


@pytest.mark.parametrize("name", handling("real", "integer", "choice"))
def test_the_objective_gets_valid_values_by_name(name):
    variables = {
        "teeth": essaim.Integer(3, 10),
        "ohms": essaim.Choice([500, 1000, 2000]),
        "shape": essaim.Choice(["tanh", "relu"]),
        "rate": essaim.Real(1e-6, 1, log=True),
        "wall": essaim.Stepped(0.0625, 1, 0.0625),
    }
    spy = Spy()
    result = run(name, Problem(spy(lambda x: x["rate"] - x["teeth"] - x["wall"]), variables))
    for x in [*spy.points, result.x]:
        assert x["teeth"] in range(3, 11) and x["ohms"] in (500, 1000, 2000)
        assert x["shape"] in ("tanh", "relu") and 1e-6 <= x["rate"] <= 1
        assert x["wall"] * 16 in range(1, 17)


@optimisers
def test_only_patience_ends_a_run_that_gains_nothing(name):
    problem = problem_for(name, AWKWARD["constant"])
    result = run(name, problem, max_evals=100_000, patience=7)
    assert result.nit == 8 and "patience" in result.message


@optimisers
def test_memory_does_not_grow_with_the_ticks(name):
    def size(sim):
        stores = [sim.world, *sim.swarms]
        return sum(a.nbytes for s in stores for kind, a in s.items() if kind.name != "improvements")

    sim = simulation(name, problem_for(name, batch=True), max_evals=10**6)
    early = size(sim.step(30))
    assert size(sim.step(200)) <= 3 * early  # Some recipes restart with a larger swarm.


@every
def test_a_run_is_silent(name, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = list(logging.root.handlers), logging.root.level
    run(name, max_ticks=10)
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())
    assert before == (logging.root.handlers, logging.root.level)


@every
def test_an_absurd_size_is_refused_before_memory_is_taken(name):
    with pytest.raises(EssaimError, match=r"GB|size"):
        simulation(name, options={"size": 10**12})
