import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kendalltau, special_ortho_group

import essaim
from essaim.components.agent import Move
from essaim.runtime.options import options_of
from essaim.systems.surrogate import preselection
from essaim.systems.surrogate.radial_basis import Model, nearest
from scaffolding import bowl, simulation

ON = {"surrogate": True}
BOX = [(-5, 5)] * 3


def feasible(values):
    return np.column_stack([values, np.zeros(len(values))])


@given(st.integers(0, 1000), st.integers(2, 5), st.sampled_from([1e-6, 1.0]))
def test_the_model_is_exact_on_a_thin_rotated_quadratic(seed, dimensions, scale):
    random = np.random.default_rng(seed)
    shape = np.logspace(0, -3, dimensions)[:, None] * special_ortho_group.rvs(dimensions, 1, seed)
    white = random.normal(size=(60, dimensions))
    points, values = 0.5 + scale * white @ shape, ((white - 0.3) ** 2).sum(axis=1)
    model = Model(points[:50], feasible(values[:50]))
    assert model(points[50:]) == pytest.approx(feasible(values[50:]), abs=1e-3)
    found = np.linalg.solve(shape.T, (model.descend() - 0.5) / scale)
    assert found == pytest.approx([0.3] * dimensions, abs=1e-3)


def test_points_on_a_line_with_twins_and_failures_still_give_a_model():
    along = np.tile(np.linspace(0, 1, 9), 2)
    points, outcomes = np.outer(along, [1, 0.5, 0]), feasible((along - 0.25) ** 2)
    outcomes[along == 1] = np.inf
    forecasts = Model(points, outcomes)(points[:9])[:, 0]
    assert forecasts == pytest.approx(np.minimum((along[:9] - 0.25) ** 2, 0.625**2), abs=1e-5)
    with pytest.raises(np.linalg.LinAlgError):
        Model(np.ones((9, 3)), outcomes[:9])


def test_each_candidate_gets_its_nearest_points():
    points = np.arange(10.0)[:, None]
    assert nearest(points, np.array([[0.1], [8.9], [0.2]]), 4).tolist() == [0, 9, 1, 8]


@pytest.mark.parametrize("algorithm", ["proactive", "pso", "cma-es", "l-shade"])
def test_it_finds_more_in_the_same_evaluations(algorithm):
    def quartic(x):
        return bowl(x) + bowl(np.cumsum(x) - [0, 1.3, 2.6]) ** 2

    def best(options):
        settings = {"algorithm": algorithm, "options": options, "max_evals": 300}
        return [essaim.minimize(quartic, BOX, seed=seed, **settings).fun for seed in range(3)]

    assert np.median(best(ON)) < 0.1 * np.median(best({}))


def test_screened_moves_cost_nothing_count_as_worst_and_are_never_remembered():
    sim = simulation(ticks=3, size=20, surrogate=True, screening=0.5)
    asked, swarm = sim.ask(), sim.swarms[0]
    screened = swarm["screened"]
    assert len(asked) == np.sum(~screened) in (10, 11)
    assert np.isinf([swarm["fitness"][screened], swarm["violation"][screened]]).all()
    assert min(map(bowl, swarm["position"][screened])) > max(map(bowl, asked))
    sim.tell([bowl(x) for x in asked])
    assert swarm["memory_fitness"].tolist() == [bowl(x) for x in swarm["memory"]]
    assert sim.result.failures == 0


def test_no_screening_is_the_plain_run():
    plain = simulation("proactive", max_evals=300).run()
    idle = simulation("proactive", max_evals=300, surrogate=True, screening=0).run()
    assert idle.history == plain.history


def test_line_searches_and_newcomers_are_never_screened():
    sim, scans = simulation("proactive", max_evals=400, surrogate=True, screening=1), 0
    while not sim.done:
        swarm = sim.step().swarms[0]
        scans += np.sum(scanning := swarm["behaviour"] == Move.SCAN)
        assert not swarm["screened"][scanning].any()
    assert scans and sim.nfev == 400
    sim = simulation(ticks=4, surrogate=True, screening=1)
    sim.swarms[0].spawn(5)
    assert not sim.step().swarms[0]["screened"][-5:].any()


def test_a_gaussian_ranks_its_screened_samples_by_their_forecasts():
    swarm = simulation("cma-es", ticks=8, size=12, surrogate=True).swarms[0]
    assert swarm["screened"].any()
    told = swarm["gaussian_jumps"].item().queue.fitness[np.argsort(np.argsort(swarm["task"]))]
    assert told == pytest.approx([bowl(x) for x in swarm["position"]])


def test_it_backs_off_from_noise_as_kendalls_tau_says():
    random = np.random.default_rng(1)
    noise = essaim.Problem(lambda x: random.random(), BOX)
    sim = essaim.Simulation(noise, "pso", options=ON, seed=1, max_ticks=40)
    assert sim.run().nfev > 2 * simulation(ticks=40, surrogate=True).nfev

    swarm, latest = sim.swarms[0], slice(-preselection.JUDGED_ON, None)
    swarm["training_forecasts"] = feasible(random.random(len(swarm["training_fitness"])))
    tau = kendalltau(swarm["training_forecasts"][latest, 0], swarm["training_fitness"][latest])[0]
    expected = np.interp(tau, [preselection.DOUBTFUL, preselection.CONVINCING], [0, 1])
    assert 0 < expected < 1
    assert preselection.trust(swarm, Move.ANY) == pytest.approx(expected)


def test_a_run_saved_within_a_tick_goes_on_to_the_same_bits(tmp_path):
    sim = simulation("proactive", max_evals=300, surrogate=True).step(60)
    sim.ask()
    sim.save(tmp_path / "run")
    loaded = essaim.Simulation.load(tmp_path / "run", sim.problem)
    assert not sim.done
    assert loaded.run().history == sim.run().history
    assert np.array_equal(loaded.swarms[0]["training_points"], sim.swarms[0]["training_points"])


@pytest.mark.parametrize(
    ("fun", "settings", "least"),
    [
        (lambda x: np.nan if x[0] < 0 else bowl(x), {}, 0),
        (lambda x: 1e308 * np.sign(x[0]) if x[0] > 3 else bowl(x), {}, 0),
        (lambda x: 7.0, {}, 7),
        (lambda x: -bowl(x), {"maximize": True}, 0),
        (bowl, {"constraints": lambda x: x[0]}, 1.69),
        (bowl, {"constraints": {"type": "eq", "fun": lambda x: x[0]}, "max_evals": 1500}, 1.69),
        (bowl, {"integrality": [1, 1, 0]}, 0.18),
        (bowl, {"integrality": True, "cache": True}, 0.27),
    ],
)
def test_awkward_problems(fun, settings, least):
    result = essaim.minimize(fun, BOX, options=ON, seed=1, **{"max_evals": 400, **settings})
    assert result.feasible
    assert result.fun == pytest.approx(least, abs=0.05)


def test_it_is_an_option_in_listings_and_scenario_files(tmp_path):
    assert {option.name: option.default for option in options_of("pso")}["surrogate"] is False
    (file := tmp_path / "s.toml").write_text(
        '[problem]\nname = "sphere"\ndimensions = 2\n[[swarm]]\nsurrogate = true\nscreening = 0.5'
    )
    assert essaim.load_scenario(file).swarms[0]["screening"] == 0.5
    with pytest.raises(essaim.EssaimError, match="surrogate must be true or false"):
        simulation(surrogate="yes")
