import numpy as np
import pytest

from essaim import EssaimError
from essaim.components import Leader, Memory, Position, Velocity
from essaim.components.agent import Behaviour, Move
from essaim.systems import choose_flight_or_jump, fly, jump
from essaim.systems.maths.elementary import log
from essaim.systems.movement.genetic import polynomial_mutation
from scaffolding import draws, run_once, simulation


@pytest.fixture
def sim():
    """Hybrid particles a quarter of the way through, each with its own parameters."""
    sim = simulation("hpso", dimensions=11, ticks=5, max_evals=800)
    random = np.random.default_rng(0)
    for name in ("inertia", "cognitive", "social", "jump_scale", "localisation", "quantum_rate"):
        sim.swarms[0][name] = random.uniform(0.1, 1, 40)
    return sim


def state(swarm):
    return (
        swarm[Position].copy(),
        swarm[Velocity].copy(),
        swarm[Memory],
        swarm[Memory][swarm[Leader]],
    )


@pytest.mark.parametrize("name", ["pso", "spso2007", "fips"])
@pytest.mark.parametrize("choice", ["axis", "particle"])
def test_with_one_draw_a_particle_steps_stay_in_the_span_of_the_pulls(name, choice):
    sim = simulation(name, dimensions=30, ticks=1, size=9, inertia=0, draws=choice, walls="let-out")
    swarm = sim.swarms[0]
    x, memories = swarm[Position].copy(), swarm[Memory].copy()
    step = sim.step().swarms[0][Position] - x
    ranks = [np.linalg.matrix_rank([*(memories - x[i]), step[i]], 1e-9) for i in range(9)]
    assert max(ranks) == (8 if choice == "particle" else 9)


def test_comprehensive_learning_takes_one_draw_a_particle():
    sim = simulation(
        "clpso", ticks=1, inertia=0, max_speed=np.inf, draws="particle", walls="let-out"
    )
    x, memories = (sim.swarms[0][kind].copy() for kind in (Position, Memory))
    swarm = sim.step().swarms[0]
    pulls = np.take_along_axis(memories, swarm["exemplar"], axis=0) - x
    assert (
        max(np.linalg.matrix_rank(pair, 1e-9) for pair in np.stack([pulls, swarm[Velocity]], 1))
        == 1
    )


def test_only_stalled_particles_breed_and_only_they_mutate():
    sim = simulation("fivhtg-hpso", ticks=30, crossover=0, mutation_rate=0, max_evals=4_000)
    failures, memories = (sim.swarms[0][name].copy() for name in ("failures", "memory"))
    swarm = sim.step().swarms[0]
    bred = swarm[Behaviour] == Move.BREED
    assert bred[failures >= 3].all() and not bred[failures == 0].any() and 0 < bred.sum() < 40
    is_a_clone = (swarm[Position][:, None] == memories).all(axis=2).any(axis=1)
    assert is_a_clone[bred].all()
    swarm["mutation_rate"], before = 1, swarm[Position].copy()
    run_once(polynomial_mutation, sim)
    assert (swarm[Position] != before).any(axis=1).tolist() == bred.tolist()


def test_draws_takes_its_two_names_only():
    with pytest.raises(EssaimError, match='no draws "particles"; did you mean "particle"'):
        simulation(draws="particles")


def test_flight_follows_its_formula_within_the_speed_limits(sim):
    swarm = sim.swarms[0]
    swarm["min_speed"], swarm["max_speed"] = 0.05, 0.1
    x, v, p, t = state(swarm)
    w, c1, c2 = (swarm[name][:, None] for name in ("inertia", "cognitive", "social"))
    u1, u2 = draws(fly, sim, 11)["pair"]
    free = w * v + c1 * u1 * (p - x) + c2 * u2 * (t - x)
    floor = 0.5 * 0.75**4
    step = np.copysign(np.clip(abs(free), floor, 1), free)
    assert (abs(free) < floor).any() and (abs(free) > 1).any()
    flies = swarm[Behaviour][:, None] == Move.FLY
    run_once(fly, sim)
    np.testing.assert_allclose(swarm[Velocity], np.where(flies, step, v))
    np.testing.assert_allclose(swarm[Position], np.where(flies, x + step, x))


def test_a_jump_follows_its_formula_and_keeps_the_velocity(sim):
    swarm = sim.swarms[0]
    x, v, p, t = state(swarm)
    u, side = draws(jump, sim, 11)["pair"]
    attractor, reach = u * p + (1 - u) * t, (swarm["jump_scale"] / swarm["localisation"])[:, None]
    length = reach * abs(x - attractor) * np.log(1 / abs(2 * side - 1))
    jumps = swarm[Behaviour][:, None] == Move.JUMP
    assert 0 < jumps.sum() < 40
    run_once(jump, sim)
    expected = np.where(jumps, attractor + np.sign(side - 0.5) * length, x)
    np.testing.assert_allclose(swarm[Position], expected, rtol=0, atol=1e-11)
    np.testing.assert_array_equal(swarm[Velocity], v)


def test_the_jumps_logarithm():
    x = np.r_[np.geomspace(2.0**-40, 4, 2000), np.sqrt([0.5, 2])]
    np.testing.assert_allclose([log(each) for each in x], np.log(x), rtol=0, atol=2e-14)


def test_each_particle_jumps_at_its_own_rate(sim):
    swarm = sim.swarms[0]
    jumps = draws(choose_flight_or_jump, sim, 1)["uniform"][:, 0] < swarm["quantum_rate"]
    run_once(choose_flight_or_jump, sim)
    np.testing.assert_array_equal(swarm[Behaviour], np.where(jumps, Move.JUMP, Move.FLY))
