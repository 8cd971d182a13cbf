"""The baselines, each against a plain form of its formula."""

from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import differential_evolution

import essaim
from essaim.components import Fitness, Id, Memory, MemoryFitness, Position
from essaim.components.movement.evolution import MutationStrength
from essaim.systems import differential_trial
from essaim.systems.movement.genetic import breed, polynomial_mutation
from essaim.systems.movement.harmony import improvise
from essaim.systems.movement.hill_climbing import draw_round_the_mean
from essaim.systems.movement.one_plus_one import gaussian_mutation
from scaffolding import bowl, draws, run_once, simulation

MUTANTS = {
    "rand/1": (3, lambda x, best, f, a, b, c: a + f * (b - c)),
    "best/1": (2, lambda x, best, f, a, b: best + f * (a - b)),
    "current/1": (2, lambda x, best, f, a, b: x + f * (a - b)),
    "current-to-best/1": (2, lambda x, best, f, a, b: x + f * (a - b) + f * (best - x)),
    "best/2": (4, lambda x, best, f, a, b, c, d: best + f * (a - b) + f * (c - d)),
    "rand/2": (5, lambda x, best, f, a, b, c, d, e: a + f * (b - c) + f * (d - e)),
}


@pytest.mark.parametrize("strategy", MUTANTS)
def test_each_mutation_is_its_formula_on_distinct_other_rows(strategy):
    donors, formula = MUTANTS[strategy]
    weights = np.linspace(0.3, 0.9, donors + 1)
    sim = simulation(
        "de", ticks=1, size=donors + 1, strategy=strategy, crossover=1, mutation=weights
    )
    swarm = sim.swarms[0]
    p, best = swarm[Memory], swarm[Memory][swarm[MemoryFitness].argmin()]
    run_once(differential_trial, sim)
    for i, trial in enumerate(swarm[Position]):
        others = permutations(np.delete(p, i, axis=0))
        assert any(np.allclose(trial, formula(p[i], best, weights[i], *rows)) for rows in others)
    with pytest.raises(essaim.EssaimError, match=f"{donors + 1} or more"):
        simulation("de", size=donors, strategy=strategy)


@pytest.mark.parametrize("rate", [0, 0.3])
def test_crossover_takes_one_axis_for_certain_and_the_others_by_chance(rate):
    sim = simulation("de", dimensions=6, ticks=1, size=3000, crossover=rate)
    run_once(differential_trial, sim)
    taken = sim.swarms[0][Position] != sim.swarms[0][Memory]
    assert taken.sum(axis=1).min() == 1
    np.testing.assert_allclose(taken.mean(axis=0), (1 + 5 * rate) / 6, atol=0.03)


def test_de_names_its_strategies_and_survives_a_swarm_too_small_for_them():
    with pytest.raises(essaim.EssaimError, match='did you mean "best/2"'):
        simulation("de", strategy="best2")
    sim = simulation("de", ticks=2, strategy="rand/2/bin")
    sim.swarms[0].remove(sim.swarms[0][Id][2:])
    assert np.isfinite(sim.step(5).swarms[0][Fitness]).all()


@pytest.mark.parametrize("strategy", ["rand/1", "best/2"])
def test_de_converges_as_scipys_does(strategy):
    def cost(points):
        return ((points - 1.3) ** 2).sum(axis=1)

    def ours(seed, mutation):
        options = {"size": 20, "strategy": strategy, "crossover": 0.7, "walls": "redraw"}
        problem = essaim.Problem(cost, box, batch=True)
        options["mutation"] = mutation
        return essaim.Simulation(problem, "de", options=options, seed=seed, max_ticks=41).run().fun

    box, seeds = [(-5, 5)] * 5, range(30)
    settings = {"popsize": 4, "mutation": 0.6, "recombination": 0.7, "maxiter": 40, "tol": 0}
    settings |= {"init": "random", "updating": "deferred", "polish": False, "vectorized": True}
    name = strategy.replace("/", "") + "bin"
    theirs = [
        differential_evolution(lambda x: cost(x.T), box, strategy=name, seed=s, **settings).fun
        for s in seeds
    ]
    assert stats.mannwhitneyu([ours(seed, 0.6) for seed in seeds], theirs).pvalue > 0.01
    # The same test does tell another F from theirs.
    assert stats.mannwhitneyu([ours(seed, 0.75) for seed in seeds], theirs).pvalue < 0.01


def two_kinds_of_parent(**options):
    """Children in one dimension, of parents of which the better half is at 1 and the rest at -1."""
    sim = simulation("ga", dimensions=1, ticks=1, size=4000, **options)
    swarm = sim.swarms[0]
    swarm[Memory][:, 0] = np.where(swarm["memory_rank"] < 2000, 1, -1)
    run_once(breed, sim)
    return swarm[Position][:, 0]


@pytest.mark.parametrize("entrants", [1, 2, 3])
def test_a_tournament_is_lost_only_if_every_entrant_is_poor(entrants):
    children = two_kinds_of_parent(tournament=entrants, crossover=0)
    assert np.mean(children == -1) == pytest.approx(0.5**entrants, abs=0.025)


def test_the_spread_of_children_follows_deb_and_agrawals_law():
    children = two_kinds_of_parent(tournament=1, crossover=1, crossover_index=2)
    beta = np.abs(children[np.abs(children) != 1])
    assert len(beta) == pytest.approx(2000, abs=120)
    assert stats.kstest(beta, lambda b: np.where(b < 1, b**3 / 2, 1 - b**-3 / 2)).pvalue > 0.01


def test_polynomial_mutation_follows_its_density():
    sim = simulation("ga", size=2000, mutation_rate=0.25, mutation_index=4)
    sim.swarms[0][Position] = 0
    run_once(polynomial_mutation, sim)
    delta = sim.swarms[0][Position].ravel() / 10
    assert np.mean(delta != 0) == pytest.approx(0.25, abs=0.02)
    law = stats.kstest(delta[delta != 0], lambda d: 0.5 + np.sign(d) * (1 - (1 - abs(d)) ** 5) / 2)
    assert law.pvalue > 0.01


@pytest.mark.parametrize(
    ("name", "options", "each_tick"),
    [("ga", {}, 12), ("harmony", {}, 1), ("aco-r", {}, 2), ("aco-r", {"proposals": 7}, 7)],
)
def test_the_archive_holds_the_best_points_ever_evaluated(name, options, each_tick):
    seen = []
    problem = essaim.Problem(lambda x: seen.append(bowl(x)) or seen[-1], [(-5, 5)] * 12)
    sim = essaim.Simulation(problem, name, options={"size": 12, **options}, seed=1, noisy=False)
    for tick in range(12):
        swarm = sim.step().swarms[0]
        assert len(seen) == 12 + tick * each_tick
        assert sorted(swarm[MemoryFitness]) == sorted(seen)[:12]
        assert [bowl(point) for point in swarm[Memory]] == swarm[MemoryFitness].tolist()


def test_gaussian_mutation_is_its_formula():
    sim = simulation("es", ticks=1, size=2, mutation_strength=[0.1, 0.2])
    noise = draws(gaussian_mutation, sim, 3)["normal"]
    run_once(gaussian_mutation, sim)
    expected = sim.swarms[0][Memory] + np.array([[1], [2]]) * noise
    np.testing.assert_allclose(sim.swarms[0][Position], expected)


@pytest.mark.parametrize(("successes", "sigma"), [(0, 0.05), (1, 0.1), (2, 0.2)])
def test_sigma_grows_above_one_success_in_five_and_shrinks_below(successes, sigma):
    options = {"initial_strength": 0.1, "adapt_every": 5, "strength_factor": 0.5}
    sim = essaim.Simulation(
        essaim.Problem(None, [(0, 1)]), "es", options=options, seed=1, noisy=False
    )
    for tick in range(6):
        sim.ask()
        assert sim.swarms[0][MutationStrength][0] == 0.1
        sim.tell([-tick if tick <= successes else 9])
    sim.ask()
    assert sim.swarms[0][MutationStrength][0] == pytest.approx(sigma)


@pytest.mark.parametrize(("absolute", "reach"), [(False, 0.2), (True, 0.02)])
def test_a_harmony_recalls_adjusts_and_invents_at_the_stated_rates(absolute, reach):
    sim = simulation("harmony", 6000, size=2, bandwidth=0.02, absolute_bandwidth=absolute)
    swarm = sim.swarms[0]
    swarm[Memory] = [[20], [30]]  # Outside the box, so that no invented value looks recalled.
    run_once(improvise, sim)
    x = swarm[Position].ravel()
    invented, change = x[x < 10], (x[x > 10] + 5) % 10 - 5
    assert len(invented) / len(x) == pytest.approx(0.15, abs=0.015)
    assert np.mean(x > 25) == pytest.approx(0.85 / 2, abs=0.015)
    assert np.mean(change != 0) == pytest.approx(0.45, abs=0.015)
    assert stats.kstest(invented, stats.uniform(-5, 10).cdf).pvalue > 0.01
    assert stats.kstest(change[change != 0], stats.uniform(-reach, 2 * reach).cdf).pvalue > 0.01


def test_the_climber_goes_halfway_to_its_three_best_and_draws_round_there():
    sim, mean = simulation("shclvnd", size=20, shrink_over=2500), np.zeros(3)
    swarm = sim.swarms[0]
    for generation in range(4):
        sim.step()
        mean += 0.5 * (swarm[Position][np.argsort(swarm[Fitness])[:3]].mean(axis=0) - mean)
        sigma = 10 * 0.5 * (1 / 1000) ** (generation / 2500)
        noise = draws(draw_round_the_mean, sim, 3)["normal"]
        run_once(draw_round_the_mean, sim)
        np.testing.assert_allclose(swarm[Position], mean + sigma * noise)


def test_the_climber_starts_round_the_centre_and_shrinks_over_the_budget():
    sim = simulation("shclvnd", size=500, max_evals=2000, initial_strength=0.05)
    assert stats.kstest(sim.swarms[0][Position].ravel(), stats.norm(0, 0.5).cdf).pvalue > 0.01
    assert sim.step(3).swarms[0][MutationStrength] == pytest.approx(0.05 / 1000**0.5)
