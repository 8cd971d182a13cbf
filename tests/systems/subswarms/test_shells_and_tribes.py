import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import ks_2samp

import essaim
from essaim.components import Id, Leader, Memory, MemoryFitness, Position
from essaim.components.agent import Failures, MemoryRank
from essaim.components.movement.particles import PerformanceHistory, Subswarm, TribalWait
from essaim.systems.subswarms.delg import evolve_in_shells
from essaim.systems.subswarms.shells import points_in_shells, repel
from essaim.systems.subswarms.tribal_moves import follow_the_shamans, pivot
from essaim.systems.subswarms.tribes import adapt_tribes
from scaffolding import draws, run_once, simulation


def test_a_shell_is_sampled_as_rejection_would():
    random = np.random.default_rng(1)
    direct = points_in_shells(random, np.full(4000, 2), 4, 3)
    cube = random.uniform(-0.5, 0.5, (5000, 3))
    kept = cube[abs(cube).max(axis=1) > 0.25]
    assert ks_2samp(direct, kept).pvalue.min() > 0.001
    assert ks_2samp(abs(direct).max(axis=1), abs(kept).max(axis=1)).pvalue > 0.001


def test_shell_k_has_2k_particles_and_repulsion_spreads_them_halfway_through_it():
    plain, spread = (simulation("pso-2s", repulsion=on).swarms[0] for on in (False, True))
    shell = spread[Subswarm]
    assert np.bincount(shell).tolist() == list(range(0, 41, 2))
    np.testing.assert_array_equal(np.ceil(abs(plain[Position]).max(axis=1) / 0.25), shell)
    np.testing.assert_allclose(abs(spread[Position]).max(axis=1) / 0.25, shell - 0.5)
    for k in (5, 20):
        gaps = [pdist(swarm[Position][shell == k]).min() for swarm in (plain, spread)]
        assert gaps[1] > 2 * gaps[0]


def test_four_charges_on_a_square_go_to_its_corners():
    points = np.array([[0.5, 0.1], [-0.2, 0.4], [-0.5, -0.3], [0.1, -0.2]])
    repel(points, 0.5, 100)
    np.testing.assert_allclose(points, [[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]])


@pytest.mark.parametrize("name", ["pso-2s", "depso-2s"])
def test_after_five_generations_apart_the_winners_are_the_swarm(name):
    sim = simulation(name, ticks=5)
    swarm = sim.swarms[0]
    shell = swarm[Subswarm].copy()
    bests = [swarm[MemoryFitness][shell == k].min() for k in shell]
    np.testing.assert_array_equal(swarm[MemoryFitness][swarm[Leader]], bests)
    remembered = swarm[MemoryFitness].copy()
    values = np.minimum(remembered, told := np.sum((sim.ask() - 1.3) ** 2, axis=1))
    sim.tell(told)
    assert (sim.nfev, len(swarm)) == (6 * 420, 22)
    winners = [values[shell == k].min() for k in range(1, 21)]
    np.testing.assert_array_equal(swarm[MemoryFitness][:20], winners)
    np.testing.assert_array_equal(swarm[Position][:20], swarm[Memory][:20])


def test_two_probes_flank_the_best_and_hand_it_their_gain():
    sim = simulation("pso-2s", ticks=9)
    swarm = sim.swarms[0]
    best = swarm[MemoryFitness].argmin()
    probes = sim.ask()[20:]
    steps = probes - swarm[Memory][best]
    assert np.count_nonzero(steps[0]) == 1 and 0 < steps[0].sum() < 0.25
    np.testing.assert_allclose(steps[1], -steps[0])
    sim.tell([99] * 21 + [-1])
    assert swarm[MemoryFitness][best] == -1 and (swarm[Memory][best] == probes[1]).all()
    assert swarm[Leader][:20].max() < 20


@pytest.mark.parametrize("name", ["pso-2s", "depso-2s"])
@pytest.mark.parametrize("budget", [100, 300, 2000])
def test_a_small_budget_is_mostly_left_to_the_main_swarm(name, budget):
    sim = simulation(name, max_evals=budget)
    while sim.swarms[0][Subswarm].any():
        sim.step()
    assert sim.nfev <= budget / 4 and len(sim.swarms[0]) == 22


@pytest.mark.parametrize("name", ["pso-2s", "depso-2s", "tribes"])
@pytest.mark.parametrize("size", [1, 2, 5])
def test_agents_may_come_and_go_in_every_stage(name, size):
    sim = simulation(name, size=size, topology="ring")
    swarm = sim.swarms[0]
    for _ in range(12):
        swarm.spawn(2)
        swarm.remove(swarm[Id][len(swarm) // 2])
        assert 0 <= swarm[Leader].min() <= swarm[Leader].max() < len(swarm)
        sim.step()
    assert sim.step(200).result.fun < 1e-2


def test_delg_blends_a_local_and_a_global_mutant():
    sim = simulation("depso-2s", ticks=2, size=4, shell_size=3)
    swarm = sim.swarms[0]
    drawn = draws(evolve_in_shells, sim, 8)["uniform"]
    run_once(evolve_in_shells, sim)
    last = swarm[Subswarm] == 4
    p, value, w = swarm[Memory][last], swarm[MemoryFitness][last], 0.4 + 0.4 * 2 / 5

    def mutant(i, rows, u):
        one = int(u[0] * len(rows))
        two = (one + 1 + int(u[1] * (len(rows) - 1))) % len(rows)
        best = rows[value[rows].argmin()]
        return p[i] + 0.2 * (p[best] - p[i]) + 0.2 * (p[rows[one]] - p[rows[two]])

    for i, u in enumerate(drawn[last]):
        local, wide = (
            mutant(i, np.arange(i - 2, i + 3) % 12, u[3:]),
            mutant(i, np.arange(12), u[5:]),
        )
        taken = (u[:3] < 0.5) | (np.arange(3) == int(3 * u[7]))
        trial = np.where(taken, (1 - w) * wide + (1 - w) * local, p[i])
        np.testing.assert_allclose(swarm[Position][last][i], trial)


def test_a_record_holds_the_last_two_moves():
    sim = essaim.Simulation(essaim.Problem(None, [(0, 1)]), "tribes", seed=1, noisy=False)
    for values in ([5, 5, 5], [4, 5, 6], [3, 6, 6]):
        sim.ask()
        sim.tell(values)
    assert sim.swarms[0][PerformanceHistory].tolist() == [[1, 1], [0, -1], [-1, 0]]


def pivoting(record):
    """Many alike, at 0 and remembering 1, guided by the best memory, which is at 2."""
    sim = simulation("tribes", dimensions=1, size=20_000)
    swarm = sim.swarms[0]
    swarm[Position], swarm[Memory], swarm[MemoryRank], swarm[Leader] = 0, 1, 2, 0
    swarm[Memory][0], swarm[MemoryRank][0], swarm[PerformanceHistory] = 2, 0, record
    run_once(pivot, sim)
    return swarm[Position][1:, 0]


# A pivot is (U(0, 2) + 3 U(1, 3)) / 4. Noise scales its way from 2 by N(1, 1/2).
PIVOT = (1 + 9) / 16 / 3
NOISY = PIVOT + (PIVOT + 0.25**2) / 4


@pytest.mark.parametrize(
    ("records", "mean", "variance"),
    [
        ([(0, 1), (1, 1)], 4, 4),
        ([(1, 0), (-1, 1)], 1.75, NOISY),
        ([(-1, -1), (0, -1), (1, -1), (-1, 0), (0, 0)], 1.75, PIVOT),
    ],
)
def test_the_record_chooses_the_move(records, mean, variance):
    for record in records:
        x = pivoting(record)
        assert (x.mean(), x.var()) == pytest.approx((mean, variance), rel=0.04)


def three_tribes():
    sim = simulation("tribes", dimensions=10, size=7, ticks=1)
    swarm = sim.swarms[0]
    swarm[Subswarm] = [0, 0, 0, 1, 1, 1, 2]
    swarm[MemoryFitness] = swarm[MemoryRank] = [3, 0, 5, 2, 6, 4, 1]
    return sim, swarm


def test_members_follow_their_shaman_and_shamans_one_another():
    sim, swarm = three_tribes()
    run_once(follow_the_shamans, sim)
    assert swarm[Leader][[0, 2, 4, 5]].tolist() == [1, 1, 3, 3]
    assert all(swarm[Leader][row] in {1, 3, 6} - {row} for row in (1, 3, 6))


def test_good_tribes_shed_their_worst_and_bad_ones_found_a_tribe():
    sim, swarm = three_tribes()
    swarm[Failures], swarm[TribalWait] = [0, 0, 0, 1, 1, 1, 0], 11
    with sim.world.deferring():
        run_once(adapt_tribes, sim)
    assert len(swarm) == 7  # 9 + 9 + 1 links within tribes and 6 between them: 12.5 ticks.
    with sim.world.deferring():
        run_once(adapt_tribes, sim)
    assert swarm[Id][:5].tolist() == [0, 1, 3, 4, 5]
    assert swarm[Subswarm][5:].tolist() == [3] * int((9.5 + 0.124 * 9) / 3)
