"""The compact swarms' model against scipy and the published update, and their moves."""

import numpy as np
import pytest
from scipy import stats

import essaim
from essaim.components import Elite, Fitness, Position
from essaim.systems.movement.compact_model import (
    duel_after_moving,
    duel_in_pairs,
    duel_the_elite,
    sample_model,
)
from essaim.systems.movement.compact_moves import compact_attract, compact_chase, take_seats
from scaffolding import draws, run_once, simulation

MEAN, SIGMA = np.array([0, 0.9, -1, 0.3]), np.array([10, 0.3, 0.05, 1e-6])


def with_model(algorithm, **options):
    sim = simulation(algorithm, dimensions=4, ticks=1, **options)
    sim.swarms[0]["model_mean"], sim.swarms[0]["model_variance"] = MEAN, SIGMA**2
    return sim, sim.swarms[0]


def test_samples_are_quantiles_of_the_truncated_normal():
    sim, swarm = with_model("compact-ga", size=500)
    run_once(sample_model, sim)
    normal = stats.truncnorm((-1 - MEAN) / SIGMA, (1 - MEAN) / SIGMA, MEAN, SIGMA)
    expected = normal.ppf(draws(sample_model, sim, 4)["uniform"])
    np.testing.assert_allclose(swarm[Position] / 5, expected, atol=1e-8)


def test_the_uniform_model_has_the_same_moments_and_fills_only_the_samples_seats():
    sim, swarm = with_model("compact-cso", size=10, model="uniform")
    expected, samples = swarm[Position].copy(), [0, 1, 5, 6]
    low, high = np.clip([MEAN - 3**0.5 * SIGMA, MEAN + 3**0.5 * SIGMA], -1, 1)
    expected[samples] = 5 * (low + (high - low) * draws(sample_model, sim, 4)["uniform"][samples])
    run_once(sample_model, sim)
    np.testing.assert_allclose(swarm[Position], expected)


@pytest.mark.parametrize(
    ("algorithm", "system", "fitness", "duels"),
    [
        ("compact-cso", duel_in_pairs, [2, 1, 0, 0, 0], [(1, 0)]),
        ("compact-cso", duel_in_pairs, [np.inf] * 5, []),
        ("compact-cso", duel_after_moving, [0, 0, 6, 7, 0], [(2, 3), ("elite", 2)]),
        ("compact-cso", duel_after_moving, [0, 0, 6, 4, 0], [(3, 2), (3, "elite")]),
        ("compact-ga", duel_the_elite, [4, 6, 5, 5, 5], [(0, "elite"), ("elite", 1)]),
    ],
)
def test_a_duel_replaces_the_loser_by_the_winner(algorithm, system, fitness, duels):
    options = {"elitism": True} if algorithm == "compact-ga" else {}
    sim, swarm = with_model(algorithm, size=5, virtual_population=20, **options)
    swarm[Fitness], swarm["elite_fitness"], swarm[Elite] = fitness, 5, [1, 2, 3, 4]
    points = dict(enumerate(swarm[Position] / 5), elite=swarm[Elite] / 5)
    mean, variance = MEAN, SIGMA**2
    for winner, loser in ((points[a], points[b]) for a, b in duels):
        new = np.clip(mean + (winner - loser) / 20, -1, 1)
        variance = np.maximum(variance + mean**2 - new**2 + (winner**2 - loser**2) / 20, 1e-20)
        mean = new
    run_once(system, sim)
    np.testing.assert_allclose(swarm["model_mean"], mean)
    np.testing.assert_allclose(swarm["model_variance"], variance, atol=1e-15)


def on_bits(**options):
    problem = essaim.Problem(np.sum, [essaim.Boolean()] * 4)
    sim = essaim.Simulation(problem, "compact-ga", options=options, seed=1).step()
    return sim, sim.swarms[0]


def test_on_bits_a_duel_moves_each_chance_by_one_over_the_population():
    sim, swarm = on_bits(virtual_population=10)
    swarm["model_mean"], swarm[Position], swarm[Fitness] = 0, [[1, 0, 1, 0], [0, 1, 1, 0]], [0, 1]
    run_once(duel_in_pairs, sim)
    np.testing.assert_allclose((1 + swarm["model_mean"]) / 2, [0.6, 0.4, 0.5, 0.5])


@pytest.mark.parametrize(
    ("margin", "chances"), [(0, [0, 0.3, 0.9, 1]), (1, [0.25, 0.3, 0.75, 0.75])]
)
def test_bits_are_drawn_by_their_chance_within_the_margin(margin, chances):
    sim, swarm = on_bits(size=100, bit_margin=margin)
    swarm["model_mean"] = [-1, -0.4, 0.8, 1]
    run_once(sample_model, sim)
    np.testing.assert_array_equal(swarm[Position], draws(sample_model, sim, 4)["uniform"] < chances)


def test_loser_winner_and_best_take_their_seats():
    sim, swarm = with_model("compact-cso", size=9)
    swarm[Fitness], x = [1, 2, 0, 0, 0, 2, 1, 0, 0], swarm[Position].copy()
    run_once(take_seats, sim)
    expected = [*x[[0, 1, 1, 0]], swarm[Elite], *x[[5, 6, 5, 6]]]
    np.testing.assert_array_equal(swarm[Position], expected)


def test_the_loser_chases_the_winner_and_both_chase_the_best():
    sim, swarm = with_model("compact-cso")
    x, u = swarm[Position].copy(), draws(compact_chase, sim, 8)["uniform"]
    x[2] += 2 * u[2, 4:] * (x[3] - x[2])
    x[2:4] += 2 * u[2:4, :4] * (swarm[Elite] - x[2:4])
    run_once(compact_chase, sim)
    np.testing.assert_allclose(swarm[Position], x)


def test_the_winner_attracts_the_loser_and_the_best_attracts_both():
    sim, swarm = with_model("compact-firefly", attraction=0.8, absorption=2)
    x = swarm[Position].copy()
    for i, light in [(2, x[3]), (2, swarm[Elite]), (3, swarm[Elite])]:
        x[i] += 0.8 * np.exp(-2 * np.sum((light - x[i]) ** 2) / 100) * (light - x[i])
    run_once(compact_attract, sim)
    np.testing.assert_allclose(swarm[Position], x)


@pytest.mark.parametrize(
    ("name", "rows"), [("compact-cso", 5), ("compact-firefly", 4), ("compact-ga", 2)]
)
def test_a_cycle_takes_one_tick_and_memory_ignores_the_population(name, rows):
    runs = [simulation(name, ticks=10, virtual_population=n) for n in (10, 10**12)]
    assert [sim.nfev for sim in runs] == [10 * rows] * 2
    assert len({sum(array.nbytes for _, array in sim.swarms[0].items()) for sim in runs}) == 1


def test_hunger_is_an_option_that_changes_the_run():
    runs = [simulation("compact-cso", ticks=200, hunger=hunger) for hunger in (False, True)]
    assert ["hunger" in sim.swarms[0] for sim in runs] == [False, True]
    assert not np.array_equal(*(sim.swarms[0]["model_mean"] for sim in runs))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"model": "unifrom"}, '"uniform"'), ({"spread": 0}, "spread"), ({"size": 4}, "size")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(essaim.EssaimError, match=message):
        simulation("compact-cso", **options)
