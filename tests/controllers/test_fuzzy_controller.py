import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import essaim
from essaim import EssaimError, FuzzyController, Phase
from essaim.components import Component, Inertia, Parameter, Rank, Shared
from essaim.controllers import Linear, load_controller, machine
from essaim.controllers.rule_bases import INERTIA, SELF_TUNING, SPEED
from essaim.scenarios.examples import __path__ as examples
from scaffolding import bowl, run_once, simulation

SAMPLES = Path(__file__).parent / "samples"


def ramp(source, output, low=0, high=1, end=1, **settings):
    """The output goes from `low` to `high` as the input goes from 0 to `end`."""
    return FuzzyController(
        [f"if {source} is {term} then {output} is {term}" for term in ("low", "high")],
        {source: {"low": 0, "high": end}},
        {output: {"low": low, "high": high}},
        **settings,
    )


def three_terms(x, anchors):
    return [np.interp(x, anchors, row) for row in np.eye(3)]


def mean(values, strengths):
    return np.dot(values, strengths) / np.sum(strengths, axis=0)


@pytest.fixture
def probes():
    random = np.random.default_rng(0)
    return {"activity": random.uniform(-1, 1, 300), "distance": 10 ** random.uniform(-4, 0, 300)}


def test_inertia_and_speed_follow_the_thesis(probes):
    better, same, worse = three_terms(probes["activity"], [-1, 0, 1])
    near, mid, far = three_terms(probes["distance"], [0.001, 0.01, 0.1])
    either, both = np.maximum, np.minimum
    expected = {
        "inertia": mean(
            [0.3, 0.5, 1], [either(worse, far), either(same, mid), either(better, near)]
        ),
        "min_speed": mean(
            [0, 1e-3, 1e-2], [either(same, both(better, far)), either(same, near), worse]
        ),
        "max_speed": mean(
            [0.4, 0.5, 0.6], [same, either(same, either(better, near)), either(worse, far)]
        ),
    }
    found = INERTIA.evaluate(**probes) | SPEED.evaluate(**probes)
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=1e-14)


def test_self_tuning_sums_its_thirty_rules():
    # Same and better are a half each; near and mid are a half each.
    found = SELF_TUNING.evaluate(activity=-0.5, distance=0.3)
    expected = {
        "inertia": (0.5 + 1 + 0.3 + 0.5) / 4,
        "social": (2 + 1 + 2 + 1) / 4,
        "cognitive": (1.5 + 3 + 1.5 + 1.5) / 4,
        "min_speed": (0 + 0 + 0.001 + 0.001) / 4,
        "max_speed": (0.15 + 0.15 + 0.1 + 0.15) / 4,
    }
    assert len(SELF_TUNING.rules) == 30
    assert found == pytest.approx(expected)
    greatest = SELF_TUNING.replace(aggregation="max").evaluate(activity=-0.5, distance=0.3)
    assert greatest["inertia"] == pytest.approx((0.3 + 0.5 + 1) / 3)


def test_any_number_of_anchors_in_any_order_interpolate():
    anchors, values = [3, -1, 0, 10, 4.5], [2, 7, -1, 0, 5]
    controller = FuzzyController(
        [f"if x is t{n} then y is t{n}" for n in range(5)],
        {"x": {f"t{n}": at for n, at in enumerate(anchors)}},
        {"y": {f"t{n}": at for n, at in enumerate(values)}},
    )
    x, order = np.r_[-np.inf, np.linspace(-3, 12, 200), np.inf].reshape(2, -1), np.argsort(anchors)
    expected = np.interp(x, np.take(anchors, order), np.take(values, order))
    np.testing.assert_allclose(controller.evaluate(x=x)["y"], expected, atol=1e-13)
    assert controller.evaluate(x=[])["y"].shape == (0,)
    assert np.isnan(controller.evaluate(x=np.nan)["y"])


def test_the_centroid_of_a_shoulder_is_a_third_of_the_way():
    found = ramp("x", "y", 0, 3, defuzzification="centroid").evaluate(x=[0, 0.5, 1])["y"]
    np.testing.assert_allclose(found, [1, 1.5, 2], atol=1e-5)


def test_a_new_rule_base_compiles_nothing():
    sim = simulation(ticks=2)
    sim.add_system(
        [ramp("rank", "inertia", defuzzification="mom"), ramp("stall", "floor_fade"), SPEED]
    )
    sim.step(2)
    INERTIA.evaluate(activity=0, distance=[1, 2])
    assert len(machine._run._dispatcher(packed=True).signatures) == 1
    assert len(machine._run_rare._dispatcher(packed=False).signatures) == 1


@pytest.mark.parametrize("source", ["rank", "stall", "progress", "failures", "pending", "distance"])
def test_inputs_of_any_scope_and_type(source):
    sim, controller = simulation(size=150, ticks=30), ramp(source, "inertia", end=200)
    sim.add_system(controller)
    sim.step(3)
    store = sim.world if source == "progress" else sim.swarms[0]
    store[source] += store[source].dtype.type(1)
    run_once(controller, sim)
    np.testing.assert_allclose(sim.swarms[0][Inertia], np.broadcast_to(store[source] / 200, 150))


@pytest.mark.parametrize(
    ("dtype", "expected"),
    [
        (np.float32, [0, 0.75, 1.5, 2.25]),
        (np.int64, [0, 1, 2, 2]),
        (np.int32, [0, 1, 2, 2]),
        (np.int8, [0, 1, 2, 2]),
        (np.bool_, [0, 1, 1, 1]),
    ],
)
def test_outputs_take_the_nearest_value_of_their_type(dtype, expected):
    class Mood(Component, dtype=dtype): ...

    sim = simulation(size=4)
    sim.add_system([ramp("id", "mood", high=3, end=4), ramp("mood", "inertia", high=4, end=4)])
    sim.step(2)
    assert sim.swarms[0][Mood].tolist() == sim.swarms[0][Inertia].tolist() == expected


def test_a_swarm_wide_output_is_the_mean_of_its_agents():
    class Climate(Shared): ...

    sim = simulation(size=201)
    sim.add_system(ramp("rank", "climate", high=10, end=200))
    assert sim.step(2).swarms[0][Climate] == pytest.approx([5])


@pytest.mark.parametrize(("otherwise", "rest"), [(None, 0.7298), ({"inertia": 0.9}, 0.9)])
def test_where_no_rule_fires_the_value_stays(otherwise, rest):
    first_only = ramp("id", "inertia", 0.1, otherwise=otherwise)
    sim = simulation(size=3)
    sim.add_system(first_only.replace(rules=first_only.rules[:1]))
    assert sim.step(3).swarms[0][Inertia].tolist() == [0.1, rest, rest]


def test_an_agent_shows_the_strengths_that_set_its_values():
    sim = simulation(size=5)
    sim.add_system(ramp("rank", "inertia", end=4))
    assert sim.step(1).agent(3).rules == []
    for _ in range(5):
        rank = sim.swarms[0][Rank][3]  # The tick changes it after the rules have read it.
        strengths = dict(sim.step().agent(3).rules)
        assert strengths.get("if rank is high then inertia is high", 0) == rank / 4
        assert strengths.get("if rank is low then inertia is low", 0) == 1 - rank / 4
    assert "if rank is" in repr(sim.agent(3))
    sim.swarms[0].spawn(1)
    assert sim.step().agent(5).rules == []
    assert sim.step().agent(5).rules


def test_an_option_takes_one_output_from_a_recipes_controller():
    sim = simulation("fiv-pso", ticks=5, max_speed=0.25)
    assert set(sim.swarms[0]["max_speed"]) == {0.25}
    assert sim.swarms[0]["min_speed"].min() > 0
    assert {rule.split()[-3] for rule, _ in sim.agent(0).rules} == {"inertia", "min_speed"}


def test_an_added_controller_overrides_the_recipes_until_it_is_removed():
    sim, fixed = simulation("fi-pso"), ramp("progress", "inertia", 0.125, 0.125)
    sim.add_system(fixed)
    assert sim.step(3).swarms[0][Inertia] == pytest.approx(0.125)
    assert INERTIA not in sim.systems
    sim.remove_system(fixed)
    assert sim.step().swarms[0][Inertia].min() >= 0.3


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr("essaim.support.threads.SMALLEST_BLOCK", 50)
    problem = essaim.Problem(bowl, [(-5, 5)] * 4)
    runs = [
        essaim.Simulation(problem, "fivht-hpso", options={"size": 333}, seed=1, threads=threads)
        for threads in (1, 3)
    ]
    alone, shared = (run.step(4).swarms[0] for run in runs)
    for kind, column in alone.columns():
        np.testing.assert_array_equal(column, shared[kind])


def test_a_copy_can_change_and_the_original_cannot():
    outputs = INERTIA.outputs
    outputs["inertia"]["high"] = 2
    at = {"activity": -1, "distance": 0}
    assert INERTIA.replace(outputs=outputs).evaluate(**at)["inertia"] == 2
    assert INERTIA.replace().evaluate(**at)["inertia"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules": []}, "rules must be texts"),
        ({"rule": []}, 'did you mean "rules"'),
        ({"inputs": {"x": {"low": 0, "high": 0}}}, "inputs.x: two terms have the same anchor"),
        ({"inputs": {"x": {"low": "0", "high": 1}}}, "inputs.x.low must be a finite number"),
        ({"inputs": {"x": {"low": ("triangular", 1, 0, 2)}}}, "rising order"),
        ({"inputs": {"x": {"low": ("gaussian", 1)}}}, "takes its mean, sigma"),
        ({"inputs": {"x": [0, 1]}}, "inputs.x must be a dict"),
        ({"outputs": {"y": {"low": ("gaussian", 0, 1)}}}, "another defuzzification"),
        ({"defuzzification": "centriod"}, 'did you mean "centroid"'),
        ({"otherwise": {"y": 0, "Y": 1}}, "names a variable twice"),
        ({"Rules": []}, '"rules" is given twice'),
        ({"universes": {"y": (1, 0)}}, "a least and a greater value"),
    ],
)
def test_a_bad_definition_is_named(changes, message):
    with pytest.raises(EssaimError, match=message):
        ramp("x", "y").replace(**changes)


@pytest.mark.parametrize(
    ("source", "output", "message"),
    [
        ("distanse", "inertia", 'input "distanse" is no component; did you mean "distance"'),
        ("position", "inertia", "not a single number"),
        ("rank", "progress", "the whole world's"),
        ("rank", "quantum_rate", "pso has no QuantumRate"),
    ],
)
def test_a_name_that_does_not_fit_is_refused_when_added(source, output, message):
    with pytest.raises(EssaimError, match=message):
        simulation().add_system(ramp(source, output))


def test_evaluate_names_what_it_lacks():
    with pytest.raises(EssaimError, match="needs a value for distance"):
        INERTIA.evaluate(activity=0)
    with pytest.raises(EssaimError, match="matching shapes"):
        INERTIA.evaluate(activity=[0, 1], distance=[0, 1, 2])


def test_a_saved_run_holds_its_rules(tmp_path):
    class Zeal(Parameter): ...

    sim = simulation("fivht-hpso")
    sim.add_system(
        [ramp("rank", "zeal", end=40), ramp("zeal", "social", 1, 2, defuzzification="centroid")]
    )
    sim.step(5).save(tmp_path / "run")
    loaded = essaim.Simulation.load(tmp_path / "run", sim.problem)
    assert loaded.agent(3).rules == sim.agent(3).rules
    np.testing.assert_array_equal(*(s.step(5).swarms[0]["position"] for s in (sim, loaded)))


def test_a_file_of_version_1_loads_and_is_written_back_as_version_2(tmp_path):
    sample = SAMPLES / "controller-1.json"
    controller = FuzzyController.load(sample)
    # Near is 1 and ending is 1/2: the second rule alone fires, with its formula.
    assert controller.evaluate(distance=0, progress=0.5)["inertia"] == pytest.approx(1 - 0.2 * 0.5)
    controller.save(tmp_path / "again.json")
    current = sample.read_text("utf-8").replace('"version": 1', '"version": 2')
    expected = current.replace("decoding", "defuzzification")
    assert (tmp_path / "again.json").read_text("utf-8") == expected
    with pytest.raises(EssaimError, match="holds a FuzzyController, not a Linear"):
        Linear.load(sample)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    text = (SAMPLES / "controller-1.json").read_text("utf-8")
    (tmp_path / "c.json").write_text(text, encoding, newline="\r\n")
    assert load_controller(tmp_path / "c.json").name == "détente"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no file"),
        ("{", "is not JSON.*line 1"),
        ("[]", "no controller"),
        ('{"kind": "fuzzy", "kind": "linear"}', "given twice"),
        (json.dumps({"kind": "fuzzy", "version": 3}), "version 2, not 3"),
        (json.dumps({"kind": "fuzzy", "rules": []}), "needs inputs and outputs"),
        (json.dumps({"kind": "fuzy"}), 'did you mean "fuzzy"'),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    if text:
        (tmp_path / "c.json").write_text(text)
    with pytest.raises(EssaimError, match=message) as caught:
        load_controller(tmp_path / "c.json")
    assert "c.json" in str(caught.value)


def test_the_example_of_ones_own_controller_beats_its_plain_swarm():
    sim = runpy.run_path(str(Path(examples[0]) / "own_controller.py"))["simulation"]
    plain = essaim.Simulation(sim.problem, "pso", max_evals=40_000, seed=1)
    assert sim.run().fun < plain.run().fun / 2
    assert sim.swarms[0]["company"].min() >= 1 / 40
    assert any(system.phase == Phase.SENSE and "company" in system.name for system in sim.systems)
