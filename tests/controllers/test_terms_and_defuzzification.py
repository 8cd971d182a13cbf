import numpy as np
import pytest

from essaim import EssaimError, FuzzyController
from essaim.controllers import NeuralController, load_controller
from scaffolding import simulation

LEVELS = {"low": 0, "mid": 5, "high": 10}
RULES = [f"if x is {term} then y is {term}" for term in LEVELS]
SINGLETONS = {"low": ("singleton", 0), "mid": ("singleton", 0.5), "high": ("singleton", 1)}


def mamdani(terms, rules=RULES, **settings):
    return FuzzyController(
        rules, {"x": LEVELS}, {"y": terms}, **{"defuzzification": "centroid"} | settings
    )


def membership(shape, x):
    rules = ["if x is it then y is one", "if x is not it then y is nought"]
    gauge = FuzzyController(rules, {"x": {"it": shape}}, {"y": {"nought": 0, "one": 1}})
    return gauge.evaluate(x=x)["y"]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (("triangular", 0, 0, 5), [0, 1, 0.8, 0, 0]),
        (("triangular", 0, 5, 5), [0, 0, 0.2, 1, 0]),
        (("triangular", 1, 1, 1), [0, 0, 1, 0, 0]),
        (("points", 0, 0, 0, 1, 5, 0.5), [0, 1, 0.9, 0.5, 0.5]),
        (("points", 0, 0.25, 5, 1, 5, 0), [0.25, 0.25, 0.4, 1, 0]),
        (("s_shape", 0, 4), [0, 0, 0.125, 1, 1]),
    ],
)
def test_upright_sides_and_ends(shape, expected):
    assert membership(shape, [-1, 0, 1, 5, 6]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("defuzzification", "expected"),
    [
        ("centroid", [0.1, 0.25, 0.4, 0.5]),
        ("bisector", [0, 0, 0.5, 0.5]),
        ("mom", [0, 0.25, 0.5, 0.5]),
        ("som", [0, 0, 0.5, 0.5]),
        ("lom", [0, 0.5, 0.5, 0.5]),
    ],
)
def test_singleton_outputs(defuzzification, expected):
    found = mamdani(SINGLETONS, defuzzification=defuzzification).evaluate(x=[1, 2.5, 4, 5, np.nan])[
        "y"
    ]
    assert found == pytest.approx([*expected, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("term", "rule", "message"),
    [
        (("singleton", 0.5), "mid", '"y is mid" is a singleton, which has no area'),
        (("triangular", 0.5, 0.5001, 0.5002), "mid", '"y is mid" is 0 at all 1,000 samples'),
        (("triangular", 2, 3, 4), "mid", '"y is mid" is 0 at all 1,000 samples from 0 to 1'),
        (("singleton", 0.5), "not mid", '"y is not mid" hedges a single value'),
    ],
)
def test_a_consequent_that_would_be_lost_is_refused(term, rule, message):
    terms = {"low": ("triangular", 0, 0, 1), "mid": term}
    with pytest.raises(EssaimError, match=message):
        mamdani(terms, [RULES[0], f"if x is mid then y is {rule}"], universes={"y": (0, 1)})


@pytest.mark.parametrize("defuzzification", ["mom", "som", "lom"])
def test_a_faint_rule_still_has_its_maximum(defuzzification):
    terms = {"low": ("triangular", 0, 1, 9)}
    faint = mamdani(terms, RULES[:1], defuzzification=defuzzification, implication="product")
    assert faint.evaluate(x=5 - 1e-7)["y"] == pytest.approx(1)


def test_a_negated_consequent_is_the_complement_of_its_shape():
    found = mamdani({"low": ("triangular", 0, 0, 3)}, ["if x is low then y is not low"])
    assert found.evaluate(x=0)["y"] == pytest.approx(2, abs=1e-5)


def test_an_output_with_no_rule_takes_its_default():
    outputs = {"y": LEVELS, "z": LEVELS}
    found = FuzzyController(RULES, {"x": LEVELS}, outputs, otherwise={"z": 7})
    assert found.evaluate(x=5) == {"y": 5, "z": 7}


def test_an_option_refuses_a_controller_that_does_not_set_it():
    outputs = {"social": LEVELS, "inertia": LEVELS}
    idle = FuzzyController("if rank is low then social is mid", {"rank": LEVELS}, outputs)
    for controller in (idle, NeuralController({"rank": (0, 9)}, {"social": (1, 2)})):
        with pytest.raises(EssaimError, match="inertia was given a controller that sets social;"):
            simulation(inertia=controller)


def test_renaming_reaches_rules_formulas_and_settings():
    old = FuzzyController(
        "if x is very low then y is f",
        {"x": LEVELS},
        {"y": {"f": {"x": 2}}},
        otherwise={"y": 99},
        clipped=["y"],
        universes={"y": (0, 7)},
    )
    new = old.renamed({"x": "my rank", "y": "inertia"})
    assert new.rules == ['if "my rank" is very low then inertia is f']
    assert new.evaluate(**{"my rank": [1, 4, 9]})["inertia"] == pytest.approx([2, 7, 7])


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "c.json").open("wb") as file:
        file.truncate(20 * 10**9)
    with pytest.raises(EssaimError, match="limit of 8 MB"):
        load_controller(tmp_path / "c.json")
