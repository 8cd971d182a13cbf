import itertools
import json
import subprocess
import sys

import fuzzy_systems as toolbox
import numpy as np
import pytest
from fuzzy_systems.core.operators import SNorm, TNorm
from fuzzy_systems.inference import systems

from essaim import EssaimError, FuzzyController
from essaim.controllers import from_toolbox, load_controller, rule_bases
from scaffolding import simulation

NAMES = ["a", "b", "c"]


@pytest.fixture(autouse=True)
def trapz(monkeypatch):
    """The toolbox's centroid calls this, which numpy 2.4 dropped."""
    monkeypatch.setattr(np, "trapz", np.trapezoid, raising=False)


@pytest.fixture(autouse=True)
def relative_maxima(monkeypatch):
    """The toolbox takes all within 1e-6 of the top for a maximum, however low the top is."""
    plain = systems.defuzzify
    monkeypatch.setattr(systems, "defuzzify", lambda x, mu, how: plain(x, mu / mu.max(), how))


def add_terms(variable, random):
    corners = np.sort(random.uniform(-0.2, 1.2, (2, 4)))
    variable.add_term("peak", "trimf", tuple(corners[0, :3]))
    variable.add_term("upright", "triangular", (0, 0, corners[0, 3] + 0.3))
    variable.add_term("flat top", "trapezoidal", tuple(corners[1]))
    variable.add_term("shoulder", "trapmf", (0.25, 0.5, 1, 1))
    variable.add_term("hump", "gaussian", (random.random(), random.uniform(0.1, 0.5)))
    variable.add_term("bell", "gbellmf", (0.3, random.uniform(1, 3), random.random()))
    variable.add_term("step", "sigmoid", (random.uniform(-9, 9), random.random()))
    if variable.name in NAMES:
        variable.add_term("point", "singleton", 0.5)


def random_system(system, random, consequent):
    for name in NAMES:
        add_terms(system.add_input(name, (0, 1)), random)
    add_terms(system.add_output("y", (-0.5, 1.5)), random)
    system.rule_base.create_rule({"a": "hump"}, {"y": consequent()}, weight=0.25)  # Always fires.
    for _ in range(random.integers(2, 12)):
        named = random.permutation(NAMES)[: random.integers(1, 4)].tolist()
        terms = {n: str(random.choice(list(system.input_variables[n].terms))) for n in named}
        operator, weight = random.choice(["AND", "OR"]), random.choice([1, random.random()])
        system.rule_base.create_rule(terms, {"y": consequent()}, operator, weight)
    return system


def mended(system):
    """The toolbox's triangle is 0 on an upright left side, where MATLAB's and ours are 1."""
    for variable in (system.input_variables | system.output_variables).values():
        upright = variable.terms["upright"]
        upright.mf_type, upright.params = "trapezoidal", (0, *upright.params)
    return system


def assert_alike(controller, system, random, points=30):
    inputs = {name: random.random(points) for name in system.input_variables}
    for values in inputs.values():
        values[:6] = random.choice([0, 0.5, 1], 6)
    found = controller.evaluate(**inputs)
    for row in range(points):
        expected = system.evaluate({name: values[row] for name, values in inputs.items()})
        ours = {name: values[row] for name, values in found.items()}
        assert ours == pytest.approx(expected, abs=1e-12, rel=0)


@pytest.mark.parametrize(("seed", "norms"), list(enumerate(itertools.product(TNorm, SNorm))))
def test_random_sugeno_systems_infer_alike_in_both_directions(seed, norms):
    random = np.random.default_rng(seed)

    def consequent():
        a, b, c, d = random.uniform(-2, 2, 4).tolist()
        return [0.5, a, a, [a, b, c, d], [a, b], {"const": a, "c": b}][random.integers(6)]

    system = random_system(toolbox.SugenoSystem("random", *norms), random, consequent)
    controller = from_toolbox(system)
    assert_alike(controller, mended(system), random)
    assert_alike(controller, controller.to_toolbox(), random, points=10)


@pytest.mark.parametrize("defuzzification", ["centroid", "bisector", "mom", "som", "lom"])
@pytest.mark.parametrize("implication", ["min", "product"])
@pytest.mark.parametrize("aggregation", ["max", "sum", "probabilistic"])
def test_random_mamdani_systems_infer_alike_in_both_directions(
    defuzzification, implication, aggregation
):
    random = np.random.default_rng(list(f"{defuzzification}{implication}{aggregation}".encode()))
    system = toolbox.MamdaniSystem(
        "random", TNorm.MIN, SNorm.MAX, implication, aggregation, defuzzification
    )
    random_system(system, random, lambda: str(random.choice(["hump", "bell", "step", "shoulder"])))
    controller = from_toolbox(system)
    assert_alike(controller, mended(system), random, points=8)
    assert_alike(controller, controller.to_toolbox(), random, points=6)


@pytest.mark.parametrize(
    "controller",
    [
        rule_bases.INERTIA,
        rule_bases.INERTIA.replace(defuzzification="centroid"),
        rule_bases.HYBRIDISATION,
        rule_bases.TOPOLOGY,
        rule_bases.LOCALISATION,
        rule_bases.SELF_TUNING,
    ],
    ids=lambda controller: controller.name,
)
def test_published_rule_bases_export(controller):
    assert_alike(controller, controller.to_toolbox(), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"rules": ["if not a is low then y is low"]}, 'rule 1, which uses "not"'),
        ({"rules": ["if a is low or a is high then y is low"]}, "names an input twice"),
        ({"rules": ["if a is low or b is low and c is low then y is low"]}, 'mixes "and" with'),
        ({"aggregation": "max"}, 'sums the rules that conclude "y is low"'),
        ({"otherwise": {"y": 0}}, "when no rule fires"),
        ({"rules": ["if a is very low then y is low"]}, 'uses "very"'),
        ({"clipped": ["a"]}, "clip a variable"),
        ({"defuzzification": "weighted_sum"}, 'take "weighted_sum"'),
        ({"inputs": {n: {"low": ("z_shape", 0, 1)} for n in NAMES}}, 'z_shape term "low" of a'),
        ({"defuzzification": "mom", "outputs": {"y": {"low": ("singleton", 1)}}}, "the singleton"),
    ],
)
def test_export_says_why_it_cannot(changes, reason):
    rules, terms = [f"if {name} is low then y is low" for name in NAMES], {"low": 0, "high": 1}
    controller = FuzzyController(rules, dict.fromkeys(NAMES, terms), {"y": terms})
    with pytest.raises(EssaimError, match=reason):
        controller.replace(**changes).to_toolbox()


def cooling(kind, output="inertia"):
    system = kind()
    system.add_input("progress", (0, 1))
    system.add_output(output, (0, 1))
    for variable in ("progress", output):
        system.add_term(variable, "low", "trapezoidal", (0, 0, 0, 1))
        system.add_term(variable, "high", "triangular", (0, 1, 1))
    sugeno = kind is toolbox.SugenoSystem
    system.add_rule({"progress": "low", output: {"const": 1, "progress": -1} if sugeno else "high"})
    system.add_rule({"progress": "high", output: 0.4 if sugeno else "low"})
    return system


@pytest.mark.parametrize("kind", [toolbox.SugenoSystem, toolbox.MamdaniSystem])
def test_a_system_built_or_saved_plugs_in(kind, tmp_path):
    system = cooling(kind)
    system.to_json(str(tmp_path / "saved.json"))
    renamed = from_toolbox(cooling(kind, "w"), {"w": "inertia"})
    runs = [simulation(max_evals=400, inertia=system)]
    for each in (system, load_controller(tmp_path / "saved.json"), renamed):
        runs.append(simulation(max_evals=400))
        runs[-1].add_system(each)
    for sim in runs:
        expected = system.evaluate(progress=0.3)["inertia"]
        np.testing.assert_allclose(sim.step(4).swarms[0]["inertia"], expected, atol=1e-12)
        assert [strength for _, strength in sim.agent(0).rules] == pytest.approx([0.7, 0.3])


def test_python_functions_are_refused_by_name():
    system = cooling(toolbox.SugenoSystem)
    system.rule_base.create_rule({"progress": "low"}, {"inertia": lambda inputs: 1})
    with pytest.raises(EssaimError, match=r"rule 3 .* a Python function"):
        from_toolbox(system)
    system.add_term("progress", "odd", "triangular", (0, 1, 1), mf_func=np.sin)
    with pytest.raises(EssaimError, match='"odd" of progress has a custom membership'):
        from_toolbox(system)


def tipping():
    """The example of scikit-fuzzy's manual, whose outer triangles are shoulders."""
    system = toolbox.MamdaniSystem()
    for name, top in {"quality": 10, "service": 10, "tip": 25}.items():
        (system.add_output if name == "tip" else system.add_input)(name, (0, top))
        peak = 13 if name == "tip" else 5
        for term, corners in {"low": (0, 0, peak), "mid": (0, peak, top)}.items():
            system.add_term(name, term, "triangular", corners)
        system.add_term(name, "high", "triangular", (peak, top, top))
    system.rule_base.create_rule({"quality": "low", "service": "low"}, {"tip": "low"}, "OR")
    system.rule_base.create_rule({"service": "mid"}, {"tip": "mid"})
    system.rule_base.create_rule({"quality": "high", "service": "high"}, {"tip": "high"}, "OR")
    return system


def test_shoulder_triangles_fire_at_the_ends_of_the_scale():
    controller = from_toolbox(tipping())
    tips = controller.evaluate(quality=[0, 10], service=[0, 10])["tip"]
    assert tips == pytest.approx([13 / 3, 21], abs=1e-3)
    assert controller.to_toolbox().evaluate(quality=0, service=0)["tip"] == pytest.approx(tips[0])


def test_automatic_terms_over_a_new_universe():
    system = toolbox.SugenoSystem()
    system.add_input("x", (0, 9))
    system.add_output("y", (0, 9))
    system.add_auto_mfs("x", 2, universe=(0, 1))
    for term, value in zip(system.input_variables["x"].terms, (2.0, 4.0), strict=True):
        system.rule_base.create_rule({"x": term}, {"y": value})
    assert from_toolbox(system).evaluate(x=[0, 0.25])["y"] == pytest.approx([2, 2.5])


def test_an_input_that_only_a_formula_reads():
    system = cooling(toolbox.SugenoSystem)
    system.add_input("stall", (0, 10))
    system.rule_base.create_rule({"progress": "low"}, {"inertia": {"stall": 0.1}})
    controller = from_toolbox(system)
    assert controller.evaluate(progress=0, stall=4)["inertia"] == pytest.approx(0.7)
    assert_alike(controller, controller.to_toolbox(), np.random.default_rng(0), points=8)


def test_coefficients_beyond_the_inputs_are_refused():
    system = cooling(toolbox.SugenoSystem)
    system.rule_base.create_rule({"progress": "low"}, {"inertia": [1, 2, 3]})
    with pytest.raises(EssaimError, match=r"rule 3 .* has 3 coefficients"):
        from_toolbox(system)


@pytest.mark.parametrize(("shape", "numbers"), [("triangular", ()), ("custom", (0, 1))])
def test_a_python_term_is_refused_wherever_the_json_shows_it(shape, numbers):
    system = cooling(toolbox.SugenoSystem)
    system.add_term("progress", "odd", shape, numbers, mf_func=np.sin)
    with pytest.raises(EssaimError, match='"odd" of progress has a custom membership'):
        from_toolbox(json.loads(system.to_json()))


def test_the_toolbox_is_imported_late_and_silently():
    script = (
        "import sys; from essaim.controllers.rule_bases import INERTIA;"
        "assert 'fuzzy_systems' not in sys.modules; INERTIA.to_toolbox()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout == b""
