"""FIS and FCL as each tool means them. The expected values are worked by hand from its source."""

import re

import numpy as np
import pytest

from essaim import EssaimError, FuzzyController
from essaim.controllers import load_controller

FUZZYLITE = "#Code automatically generated with fuzzylite 6.0.\n"
RAMP = {"low": 0, "high": 1}


@pytest.fixture
def read(tmp_path):
    def from_text(form, text):
        (tmp_path / f"c.{form}").write_text(text, "utf-8")
        return load_controller(tmp_path / f"c.{form}")

    return from_text


@pytest.fixture
def written(tmp_path):
    def as_text(form, controller):
        controller.save(tmp_path / f"w.{form}")
        return (tmp_path / f"w.{form}").read_text("utf-8")

    return as_text


def fis(method, corners, index="1"):
    return f"""[System]\nType='mamdani'\nAndMethod='min'\nOrMethod='max'\nImpMethod='min'
        AggMethod='max'\nDefuzzMethod='{method}'
        [Input1]\nName='x'\nRange=[0 1]\nMF1='high':'trimf',[0 1 1]
        [Output1]\nName='y'\nRange=[-10 10]\nMF1='flat':'trapmf',[{corners}]
        [Rules]\n{index}, 1 (1) : 1"""


@pytest.mark.parametrize(
    ("corners", "matlab", "fuzzylite"),
    [
        ("-9 -8 -2 -1", [-2, -8], [-8, -2]),
        ("-4 -3 5 6", [0, 5], [-3, 5]),
        ("-4 -3 3 4", [0, -3], [-3, 3]),
        ("1 2 8 9", [2, 8], [2, 8]),
    ],
)
def test_matlabs_som_and_lom_go_by_magnitude(read, written, corners, matlab, fuzzylite):
    for method, *expected in zip(["som", "lom"], matlab, fuzzylite, strict=True):
        theirs = [read("fis", top + fis(method, corners)) for top in ("", FUZZYLITE)]
        assert [each.evaluate(x=1)["y"] for each in theirs] == pytest.approx(expected)
        assert (
            read("fis", written("fis", theirs[0])).to_data()["defuzzification"] == f"{method}_abs"
        )
        with pytest.raises(EssaimError, match="goes by magnitude"):
            written("fis", theirs[1])


@pytest.mark.parametrize(("method", "expected"), [("som_abs", 1), ("lom_abs", -4)])
def test_singletons_by_magnitude(method, expected):
    terms = {f"t{n}": ("singleton", at) for n, at in enumerate([-4, 1, 4, -2])}
    rules = [f"if x is high then y is {term}" for term in terms]
    controller = FuzzyController(rules, {"x": RAMP}, {"y": terms}, defuzzification=method)
    assert controller.evaluate(x=0.5)["y"] == expected


def test_fuzzylites_fis_has_its_own_extremely_and_no_default(read):
    octave, fuzzylite = (read("fis", top + fis("mom", "1 2 8 9", "1.3")) for top in ("", FUZZYLITE))
    assert octave.strengths(x=0.75)[0][1] == pytest.approx(0.75**3)
    assert fuzzylite.strengths(x=0.75)[0][1] == pytest.approx(1 - 2 * 0.25**2)
    assert octave.evaluate(x=0)["y"] == 0 and np.isnan(fuzzylite.evaluate(x=0)["y"])


def fcl(terms, operators, *rules, method="METHOD : COGS;"):
    ramps = "TERM low := (0, 1) (1, 0); TERM high := (0, 0) (1, 1);"
    return f"""FUNCTION_BLOCK f
        VAR_INPUT a : REAL; RANGE := (0 .. 2); b : REAL; END_VAR VAR_OUTPUT y : REAL; END_VAR
        FUZZIFY a {ramps} END_FUZZIFY FUZZIFY b {ramps} END_FUZZIFY
        DEFUZZIFY y {terms} {method} END_DEFUZZIFY
        RULEBLOCK r {operators} {"".join(f"RULE {n} : {r};" for n, r in enumerate(rules))}
        END_RULEBLOCK END_FUNCTION_BLOCK"""


SINGLETONS = "TERM off := 0; TERM on := 1; TERM also := 1;"
AT = {"a": 0.8, "b": 0.6}


@pytest.mark.parametrize(
    ("accumulation", "second", "jfuzzylogic", "standard"),
    [("", "on", 1.4, 0.8), ("ACCU : NSUM;", "on", 1, 1.4), ("ACCU : MAX;", "also", 0.8, 1.4)],
)
def test_how_jfuzzylogic_accumulates(read, accumulation, second, jfuzzylogic, standard):
    rules = ["IF a IS high THEN y IS on", f"IF b IS high THEN y IS {second}"]
    terms = SINGLETONS.replace("TERM also := 1;", "" if second == "on" else "TERM also := 1;")
    text = fcl(terms, accumulation, *rules, "IF a IS low THEN y IS off")
    for top, weight in {"": jfuzzylogic, "// essaim: dialect = standard\n": standard}.items():
        assert read("fcl", top + text).evaluate(**AT)["y"] == pytest.approx(weight / (weight + 0.2))


@pytest.mark.parametrize(
    ("term", "ends"),
    [("gauss 5 2", (-3, 13)), ("sigm -3 1", (-2, 4)), ("gbell 2 0.5 0", (-1998, 1998))],
)
def test_jfuzzylogics_ranges_and_its_default_method(read, term, ends):
    data = read(
        "fcl", fcl(f"TERM t := {term};", "", "IF a IS low THEN y IS t", method="")
    ).to_data()
    assert data["universes"] == {"a": (0, 2), "y": pytest.approx(ends)}
    assert data["defuzzification"] == "centroid"


@pytest.mark.parametrize(
    ("operators", "condition", "jfuzzylogic", "standard"),
    [
        ("", "a IS high OR b IS high AND a IS low", 0.2, 0.8),
        ("", "b IS high AND (a IS high OR b IS high AND b IS low OR a IS low)", 0.4, 0.6),
        ("AND : PROD; OR : MAX;", "a IS high AND b IS high", 0.6, 0.48),
    ],
)
def test_a_rule_that_jfuzzylogic_reads_against_the_standard_needs_a_choice(
    read, operators, condition, jfuzzylogic, standard
):
    text = fcl(SINGLETONS, operators, f"IF {condition} THEN y IS on")
    with pytest.raises(EssaimError, match=r"line 5: jFuzzyLogic .* dialect = standard"):
        read("fcl", text)
    for dialect, expected in {"jFuzzyLogic": jfuzzylogic, "standard": standard}.items():
        found = read("fcl", f"// essaim: dialect = {dialect}\n{text}").strengths(**AT)
        assert found[0][1] == pytest.approx(expected)


def test_jfuzzylogic_pairs_hamacher_with_einstein(read):
    text = fcl(SINGLETONS, "AND : HAMACHER;", "IF a IS high OR b IS high THEN y IS on")
    assert read("fcl", text).strengths(**AT)[0][1] == pytest.approx(1.4 / 1.48)


# The part of jFuzzyLogic's grammar that a written file uses.
REAL, NAME = r"-?\d+(\.\d+)?(e[-+]\d+)?", r"(?!(min|max|sum|mm)\b)[a-z]\w*"
RANGE = rf"RANGE := \({REAL} \.\. {REAL}\); "
SHAPE = rf"({REAL}|(trape|gauss|gauss2|gbell|sigm)( {REAL})+|(\({REAL}, {REAL}\) ?)+)"
TERMS = rf"(TERM {NAME} := {SHAPE}; )+"
GRAMMAR = re.compile(
    rf"FUNCTION_BLOCK {NAME} (VAR_(IN|OUT)PUT ({NAME} : REAL; ({RANGE})?)+END_VAR )+"
    rf"(FUZZIFY {NAME} {TERMS}END_FUZZIFY )+"
    rf"(DEFUZZIFY {NAME} {TERMS}METHOD : COGS?; DEFAULT := NC; {RANGE}END_DEFUZZIFY )+"
    rf"(RULEBLOCK {NAME} (AND : (MIN|PROD|DMIN|HAMACHER); )?(OR : (MAX|ASUM|DMAX|EINSTEIN); )?"
    r"ACT : (MIN|PROD); ACCU : (MAX|BSUM|PROBOR|SUM); (RULE \d+ : IF [^;]+; )+END_RULEBLOCK )+"
    r"END_FUNCTION_BLOCK"
)
MIXED = "if a is high or b is max and a is low then y is on"
APART = ["if a is high and b is max then y is on", "if a is low or b is min then y is also"]


def controller_of(rules, **settings):
    inputs = {"a": RAMP, "b": {"min": ("triangular", 0, 0, 1), "max": ("gaussian", 1, 0.5)}}
    rules = [*rules, "if b is max then y is also", "if a is low then y is off"]
    outputs = {"y": {"off": 0, "on": 1, "also": 1}}
    return FuzzyController(rules, inputs, outputs, universes={"a": (0, 1)}, **settings)


@pytest.mark.parametrize(
    ("rules", "settings"),
    [
        ([MIXED], {}),
        ([MIXED], {"aggregation": "max", "implication": "lukasiewicz"}),
        ([MIXED], {"conjunction": "drastic", "disjunction": "drastic"}),
        ([MIXED], {"conjunction": "hamacher", "disjunction": "einstein"}),
        (APART, {"conjunction": "product", "aggregation": "probabilistic"}),
    ],
)
def test_what_is_written_is_in_jfuzzylogics_grammar_and_means_the_same(
    read, written, rules, settings
):
    controller = controller_of(rules, **settings)
    bare = re.sub(r"//.*", "", written("fcl", controller))
    assert GRAMMAR.fullmatch(" ".join(bare.split()))
    assert ("OR (b IS t_max AND a IS low)" in bare) == (MIXED in rules)
    inputs = dict(zip("ab", np.mgrid[0:1:6j, 0:1:6j], strict=True))
    found = read("fcl", bare.replace("y_rules", "rules")).evaluate(**inputs)["y"]
    np.testing.assert_allclose(found, controller.evaluate(**inputs)["y"], atol=1e-12)


def test_a_rule_that_jfuzzylogic_would_read_otherwise_is_not_written(written):
    with pytest.raises(EssaimError, match="which are no pair, in one rule"):
        written("fcl", controller_of([MIXED], conjunction="product"))
