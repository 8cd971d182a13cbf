"""Bits, choices, integers and permutations, against exact solvers and enumeration."""

import csv
import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

import essaim
from essaim import (
    Boolean,
    Choice,
    Integer,
    Permutation,
    Problem,
    Real,
    Simulation,
    Stepped,
    systems,
)
from essaim.components.agent import Behaviour, Move
from essaim.systems.discrete.lattice import null_basis
from essaim.systems.methods.bayesian import ModellingMoves
from every_recipe import Spy, bits

RANDOM = np.random.default_rng(7)
TOWNS = np.exp(2j * np.pi * RANDOM.permutation(30) / 30)
SHORTEST = 60 * np.sin(np.pi / 30)
CHECKS_FOR_NOISE = 3
SVM = {
    "kernel": Choice(["linear", "rbf", "poly"]),
    "c": Real(1e-2, 1e2, log=True, when={"kernel": ["rbf", "poly"]}),
    "gamma": Real(1e-4, 1, log=True, when={"kernel": "rbf"}),
    "degree": Integer(1, 16, log=True, when={"kernel": "poly"}),
    "shift": Boolean(when={"degree": range(3, 17)}),
}


def length(order):
    return np.abs(TOWNS[order] - TOWNS[np.roll(order, 1)]).sum()


def error(p):
    if p["kernel"] == "rbf":
        return (np.log10(p["c"]) - 1) ** 2 / 9 + (np.log10(p["gamma"]) + 2) ** 2 / 4
    return 0.5 + 0.01 * p.get("degree", 0) - 0.1 * p.get("shift", 0)


def minimize(*given, **settings):
    return essaim.minimize(*given, **{"seed": 1} | settings)


def distinct(points):
    return len(
        {str(point.tolist() if isinstance(point, np.ndarray) else point) for point in points}
    )


def test_towns_on_a_circle_are_visited_in_their_order():
    spy = Spy()
    assert minimize(spy(length), Permutation(30), max_evals=2_000).fun == pytest.approx(SHORTEST)
    assert distinct(spy.points) >= 2_000 - CHECKS_FOR_NOISE


def test_a_given_size_is_the_batch_of_every_tick():
    sizes = []

    def lengths(orders):
        sizes.append(len(orders))
        return [length(order) for order in orders]

    result = minimize(lengths, Permutation(30), batch=True, max_evals=3_200, options={"size": 32})
    assert result.fun == pytest.approx(SHORTEST)
    assert np.mean(sizes) > 31.5


def test_values_may_come_in_any_order():
    problem = Problem(None, Permutation(12))
    sim = Simulation(problem, asynchronous=True, max_evals=400, seed=1)
    random, out, seen = np.random.default_rng(1), [], []
    while not sim.done:
        out.extend(sim.ask(8 - len(out)))
        seen.append(out.pop(random.integers(len(out))))
        sim.tell([length(seen[-1])], points=[seen[-1]])
    assert sim.result.fun == pytest.approx(length(np.argsort(np.angle(TOWNS[:12]))))
    assert distinct(seen) >= 400 - CHECKS_FOR_NOISE
    assert sim.tick < 2.1 * 400  # One to ask, one to tell: no point that is out counts as lost.


def test_an_assignment_comes_near_the_hungarian_method():
    costs = np.random.default_rng(1).uniform(1, 2, (20, 20))
    result = minimize(lambda to: costs[range(20), to].sum(), Permutation(20), max_evals=3_000)
    assert result.fun <= 1.02 * costs[linear_sum_assignment(costs)].sum()


def test_no_single_flip_improves_the_answer_and_no_point_comes_twice():
    couplings, spy = np.random.default_rng(2).normal(size=(100, 100)), Spy()
    couplings += 6 * np.diag(np.diag(couplings))

    def energy(x):
        return x @ couplings @ x

    result = minimize(spy(energy), [Boolean()] * 100, max_evals=1_500)
    assert min(map(energy, np.abs(result.x - np.eye(100)))) > result.fun
    assert distinct(spy.points) >= 1_500 - CHECKS_FOR_NOISE


def test_noisy_bits_are_evaluated_again_and_a_lucky_value_does_not_stop_the_search():
    random, spy = np.random.default_rng(1), Spy()
    result = minimize(spy(lambda x: x.sum() + random.normal()), [Boolean()] * 40, max_evals=2_000)
    assert result.x.sum() == 0 and abs(result.fun) < 3 * result.fun_stderr
    assert distinct(spy.points[:1_500]) < 1_400


def test_a_knapsack_comes_near_its_optimum():
    weights = np.random.default_rng(3).integers(10, 100, 40)
    values = weights + np.random.default_rng(4).integers(0, 40, 40)
    exact = milp(-values, integrality=1, bounds=(0, 1), constraints=(weights, 0, 700))
    problem = essaim.problems.knapsack(values, weights, 700)
    results = [minimize(problem, max_evals=3_000, seed=seed) for seed in (1, 2, 3)]
    assert all(result.feasible for result in results)
    assert np.mean([result.fun for result in results]) >= -0.975 * exact.fun


@pytest.mark.parametrize("declared", [True, False], ids=["matrix", "function"])
def test_crates_are_shipped_as_cheaply_as_by_milp(declared):
    random, spy = np.random.default_rng(5), Spy()
    matrix = np.vstack([np.kron(np.eye(4), np.ones(5)), np.kron(np.ones(4), np.eye(5))])
    totals, costs = matrix @ random.integers(1, 15, 20), random.integers(1, 30, 20)
    linear = LinearConstraint(matrix, totals, totals)
    exact = milp(costs, integrality=1, bounds=Bounds(1, 60), constraints=linear)
    constraint = linear if declared else {"type": "eq", "fun": lambda x: matrix @ x - totals}
    result = minimize(
        spy(costs.dot), [Integer(1, 60)] * 20, constraints=constraint, max_evals=2_000
    )
    assert result.feasible and result.fun <= 1.02 * exact.fun
    assert (np.array(spy.points[0 if declared else 100 :]) @ matrix.T == totals).all()


def test_equalities_with_fractions_are_kept_beside_a_real():
    variables = [Stepped(0, 1, 0.05)] * 3 + [Real(-1, 1)]
    shares = LinearConstraint([1, 1, 1, 0], 1, 1)
    aim = np.array([0.6, 0.6, 0.1, 0.3])
    result = minimize(
        lambda x: ((x - aim) ** 2).sum(), variables, constraints=shares, max_evals=600
    )
    assert result.feasible and result.x == pytest.approx([0.5, 0.5, 0, 0.3], abs=1e-3)


def test_an_equality_that_is_not_linear_is_not_taken_for_one():
    product = {"type": "eq", "fun": lambda x: x[0] * x[1] - 36}
    result = minimize(sum, [Integer(1, 40)] * 2, constraints=product, max_evals=600)
    assert result.x.tolist() == [6, 6]


def test_equalities_that_no_integers_meet_are_reported():
    odd = LinearConstraint([2, 4], 7, 7)
    assert not minimize(sum, [Integer(0, 9)] * 2, constraints=odd, max_evals=60).feasible


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(-6, 6), min_size=4, max_size=4), min_size=1, max_size=3))
def test_a_null_basis_generates_every_whole_solution(rows):
    planes = np.array(rows, float)
    basis = null_basis(planes)
    assert len(basis) == 4 - np.linalg.matrix_rank(planes)
    assert not (planes @ basis.T).any()
    box = np.array(list(itertools.product(range(-4, 5), repeat=4)))
    multiples = box[~(box @ planes.T).any(axis=1)] @ np.linalg.pinv(basis)
    assert np.allclose(multiples, np.rint(multiples))


def test_an_order_and_reals_are_searched_together():
    def cost(p):
        return length(p["order"]) * (1 + (p["speed"] - 0.3) ** 2) + (p["mode"] != "b")

    space = {"mode": Choice(list("abc")), "order": Permutation(30), "speed": (-1, 1)}
    assert minimize(cost, space, max_evals=5_100).fun == pytest.approx(SHORTEST, rel=1e-4)


def test_a_small_conditional_space_is_used_up_with_no_repeat():
    space = {
        "layers": Integer(1, 8, log=True),
        "fixed": Choice(["only"], when={"layers": [2, 3, 8]}),
        "order": Permutation(3, when={"fixed": "only"}),
        "bias": Boolean(when={"layers": 1}),
    }
    spy = Spy()
    result = minimize(spy(lambda p: -p["layers"]), space, max_evals=500, noisy=False)
    assert result.nfev == distinct(spy.points) == 3 * 6 + 2 + 4


@pytest.mark.parametrize("seed", range(3))
def test_sixty_evaluations_tune_a_conditional_model(seed):
    spy = Spy()
    result = minimize(spy(error), SVM, max_evals=60, seed=seed)
    assert result.fun < 1e-3 and set(result.x) == {"kernel", "c", "gamma"}
    assert distinct(spy.points) >= 60 - CHECKS_FOR_NOISE


def test_the_process_steers_round_failures_and_constraints():
    def cost(p):
        return (np.nan, [0]) if p["n"] > 7 else (-p["x"] - p["n"], [p["x"] - 0.5])

    result = minimize(
        cost, {"n": Integer(0, 9), "x": (0, 1)}, max_evals=40, options={"descending": 0}
    )
    assert result.feasible and result.fun < -7.4


@pytest.mark.parametrize("budget", [40, 600])
def test_a_conditional_run_resumes_with_the_same_bits(budget, tmp_path):
    def step(sim):
        sim.tell([error(p) for p in sim.ask()])

    sim = Simulation(Problem(None, SVM), max_evals=budget, seed=1)
    while sim.nfev < budget / 2:
        step(sim)
    sim.save(tmp_path / "run")
    loaded = Simulation.load(tmp_path / "run")
    for each in (sim, loaded) * 8:
        step(each)
    assert loaded.result.x == sim.result.x
    assert bits(loaded)[:3] == bits(sim)[:3]


def bolts(x):
    return (x[0] - 7) ** 2 + (x[1] - 8) ** 2 + (x[2] - 0.3) ** 2


def own_run(listed, budget, equalities=None, **options):
    """The result of a recipe of these systems, and how many points each searcher made."""

    @essaim.recipe("own-discrete")
    def own(size: int = 8):
        return essaim.Recipe(size, systems.latin_hypercube, listed)

    problem = Problem(bolts, [Integer(0, 30)] * 2 + [Real(-1, 1)], constraints=equalities or ())
    sim, made = Simulation(problem, own, options=options, max_evals=budget, seed=1), Counter()
    while not sim.done:
        made.update(sim.step().swarms[0][Behaviour].tolist())
    return sim.result, made


@pytest.mark.parametrize(
    ("method", "budget"), [(systems.annealing_moves, 400), (systems.modelling_moves, 64)]
)
def test_each_method_works_alone_in_a_recipe(method, budget, own_recipes_forgotten):
    result, _ = own_run([method], budget)
    assert result.nfev == budget and result.nit <= budget / 8 and result.fun < 0.01


@pytest.mark.parametrize("relaxing", [0, 0.25, 1])
def test_relaxing_scales_the_share_of_the_global_moves(relaxing, own_recipes_forgotten):
    listed = [systems.gaussian_jumps, systems.annealing_moves, systems.offer_global_moves]
    listed += [systems.offer_neighbours, systems.divide_effort]
    result, made = own_run(listed, 400, sampling=2, annealing=1, relaxing=relaxing)
    assert made[Move.SAMPLE] / made[Move.ANNEAL] == pytest.approx(2 * relaxing, rel=0.05)
    assert result.fun < 0.01


@pytest.mark.parametrize("equalities", [None, LinearConstraint([1, 1, 0], 15, 15)])
def test_the_process_has_no_share_under_integer_equalities(equalities, own_recipes_forgotten):
    listed = [systems.annealing_moves, systems.modelling_moves, systems.offer_neighbours]
    listed += [systems.offer_expected_improvement, systems.divide_effort]
    result, made = own_run(listed, 30, equalities)
    assert result.feasible and made[Move.MODEL] == (0 if equalities else pytest.approx(11, abs=2))


def test_the_process_proposes_while_its_points_are_out_and_learns_each_once():
    problem = Problem(None, [Integer(0, 30)] * 2 + [Real(-1, 1)])
    options = {"descending": 0, "modelling": 1e9}
    sim = Simulation(problem, options=options, asynchronous=True, max_evals=60, seed=1)
    while sim.nfev < 20:
        sim.tell([bolts(x) for x in sim.ask(1)])
    known = len(ModellingMoves.of(sim.swarms[0]).points)
    out = [sim.ask(1)[0] for _ in range(4)]
    assert distinct(out) == 4
    sim.tell([bolts(x) for x in out], points=out)
    assert len(ModellingMoves.of(sim.swarms[0]).points) == known + 4


def test_a_scenario_file_has_conditions_and_its_log_leaves_inactive_cells_empty(tmp_path):
    (tmp_path / "model.py").write_text("def cost(p):\n    return len(p) + p.get('gamma', 0)\n")
    (tmp_path / "run.toml").write_text("""
        seed = 1
        [problem]
        objective = "model.py:cost"
        [problem.variables]
        kernel = { options = ["linear", "rbf"] }
        gamma = { low = 0.1, high = 1, when = { kernel = "rbf" } }
        [log]
        evaluations = "log.csv"
        [stop]
        max_evals = 20
    """)
    assert essaim.load_scenario(tmp_path / "run.toml").run().x == {"kernel": "linear"}
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert {(row["kernel"], row["gamma"] == "") for row in rows} == {
        ("linear", True),
        ("rbf", False),
    }


@pytest.mark.parametrize("seed", range(3))
def test_local_search_leaves_most_of_a_tiny_budget_to_the_gaussian_process(seed):
    def rough(x):
        return (x[0] - 0.3) ** 2 + x[1] ** 2 + abs(x[2] - 7) + 0.01 * np.sin(1e9 * x[0] * x[1])

    problem = essaim.Problem(rough, [(-1, 1), (-1, 1), essaim.Integer(0, 20)])
    sim = essaim.Simulation(problem, max_evals=50, seed=seed)
    assert sim.run().x[2] == 7 and sim.swarms[0]["local_share"].item() < 0.3
