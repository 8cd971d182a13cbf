import json
import re
from pathlib import Path

import numpy as np
import pytest
import skfuzzy
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import essaim
from essaim import EssaimError, FuzzyController
from essaim.controllers import Linear, load_controller, rule_bases
from essaim.controllers.formats.fcl_words import JFUZZYLOGIC_PAIRS
from scaffolding import simulation

SAMPLES = Path(__file__).parent / "samples"
TEXTS = {form: (SAMPLES / f"cooling.{form}").read_text("utf-8") for form in ("fis", "fcl", "fll")}
ANSWERS = [json.loads(line) for line in (SAMPLES / "fuzzylite.jsonl").read_text().splitlines()]
GRID = dict(zip(["progress", "distance"], np.mgrid[0:1:9j, 0:1:9j], strict=True))


@pytest.fixture
def read(tmp_path):
    def from_text(form, text, **writing):
        (tmp_path / f"c.{form}").write_text(text, **{"encoding": "utf-8"} | writing)
        return load_controller(tmp_path / f"c.{form}")

    return from_text


def edited(form, *changes):
    text = TEXTS[form]
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def assert_alike(one, other, inputs=GRID):
    expected, found = one.evaluate(**inputs), other.evaluate(**inputs)
    assert list(found) == list(expected)
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("form", TEXTS)
def test_one_system_in_three_formats(form):
    controller = load_controller(SAMPLES / f"cooling.{form}")
    # At the ends one triangle alone fires, in full.
    found = controller.evaluate(progress=[0, 1], distance=1)["inertia"]
    assert (controller.name, found.tolist()) == ("cooling", pytest.approx([0.9, 0.3]))
    assert_alike(controller, load_controller(SAMPLES / "cooling.fis"))
    assert controller.evaluate(progress=np.nan, distance=np.nan)["inertia"] == 0.6


@pytest.mark.parametrize("answer", ANSWERS, ids=range(len(ANSWERS)))
def test_random_systems_infer_as_in_pyfuzzylite(read, answer):
    a, b = np.transpose(answer["points"])
    found = read("fll", answer["fll"]).evaluate(a=a, b=b)["y"]
    np.testing.assert_allclose(found, answer["y"], rtol=0, atol=1e-3 * 10)


@pytest.mark.parametrize(("form", "writable"), [("json", 42), ("fcl", 42), ("fis", 17)])
def test_random_systems_are_written_and_read_back(read, tmp_path, form, writable):
    written, inputs = 0, dict(zip("ab", np.mgrid[-1:11:13j, -1:11:13j], strict=True))
    for answer in ANSWERS:
        text = answer["fll"]
        if form == "fis":  # Less what FIS can never say.
            text = re.sub(r"lock-range.*|default.*|extremely|\) and a is [\w ]+(?= then)", "", text)
            text = text.replace("(", "")
        controller = read("fll", text)
        if form == "fcl" and "(" in text:  # A rule with AND and OR needs them to be a pair.
            conjunction = controller.to_data()["conjunction"]
            controller = controller.replace(disjunction=JFUZZYLOGIC_PAIRS.get(conjunction, "max"))
        try:
            controller.save(tmp_path / f"again.{form}")
        except EssaimError as error:
            assert re.match("FIS cannot (draw the points|join the Sugeno rules)", str(error))
            continue
        assert_alike(controller, load_controller(tmp_path / f"again.{form}"), inputs)
        written += 1
    assert written == writable


@pytest.mark.parametrize("form", ["fis", "fcl"])
@pytest.mark.parametrize("defuzzification", ["sugeno", "centroid", "lom"])
@pytest.mark.parametrize("name", ["INERTIA", "TOPOLOGY", "SELF_TUNING"])
def test_published_rule_bases_are_written_and_read_back(tmp_path, form, defuzzification, name):
    controller = getattr(rule_bases, name).replace(defuzzification=defuzzification)
    controller.save(tmp_path / f"c.{form}")
    inputs = dict(zip(controller.inputs, np.mgrid[-2:2:21j, -2:2:21j], strict=True))
    assert_alike(controller, load_controller(tmp_path / f"c.{form}"), inputs)


@pytest.mark.parametrize(
    ("written", "numbers"),
    [
        ("'trimf',[0 0 0.6 0]", [[0, 0, 0.6]]),  # Old releases pad with zeros.
        ("'trapmf',[0.1, 0.2, 0.5, 0.9]", [[0.1, 0.2, 0.5, 0.9]]),
        ("'gaussmf',[0.2 0.7]", [0.7, 0.2]),
        ("'gauss2mf',[0.1 0.3 0.2 0.6]", [0.3, 0.1, 0.6, 0.2]),
        ("'gbellmf',[0.2 3 0.6]", [0.2, 3, 0.6]),
        ("'sigmf',[9 0.4]", [0.4, 9]),
        ("'dsigmf',[9 0.2 9 0.7]", [0.2, 9, 0.7, 9]),
        ("'psigmf',[9 0.2 -5 0.7]", [0.2, 9, 0.7, -5]),
        ("'smf',[0.1 0.8]", [0.1, 0.8]),
        ("'zmf',[0.1 0.8]", [0.1, 0.8]),
        ("'pimf',[0.1 0.4 0.5 0.9]", [0.1, 0.4, 0.5, 0.9]),
    ],
)
def test_matlabs_shapes_are_those_of_scikit_fuzzy(read, written, numbers):
    controller = read("fis", edited("fis", "'trapmf',[0.25 0.75 1 1]", written))
    x = np.linspace(0, 1, 21)
    found = [2 * controller.strengths(progress=at, distance=0)[1][1] for at in x]
    assert found == pytest.approx(getattr(skfuzzy, written.split("'")[1])(x, *numbers), abs=1e-12)


@pytest.mark.parametrize("form", TEXTS)
@pytest.mark.parametrize(
    "writing",
    [
        {"newline": "\r\n", "encoding": "cp1252"},
        {"newline": "\r\n", "encoding": "utf-8-sig"},
        {"newline": "\r\n", "encoding": "utf-16"},
        {"newline": "\r"},
    ],
)
def test_files_as_windows_and_old_macs_save_them(read, form, writing):
    assert read(form.upper(), TEXTS[form], **writing).to_data() == read(form, TEXTS[form]).to_data()


@pytest.mark.parametrize(
    ("form", "changes"),
    [
        ("fis", ["[System]", "% $Revision$\n## Octave's notice\n[System]", "Version=2.0\n", ""]),
        (
            "fis",
            ["=", " = ", "1 -1, 2 (1)", "1.000 -1.000 , \\\n 2.000 (1.0000)", ": 2", ": 2 % or"],
        ),
        ("fis", ["'late'", "'tôt'", "AndMethod='min'", "andmethod='MIN'"]),
        ("fis", ["2 0, 1 (0.5) : 1", "2. If (progress is late) then (inertia is low) (0.5)"]),
        ("fcl", ["(0 .. 1.2)", "(0..1.2)", "RULE", "rule", "FUZZIFY progress", "Fuzzify PROGRESS"]),
        (
            "fcl",
            ["(0, 1) (0.75, 0)", "(0,1),\n(7.5E-1,0) // Falling\n", " THEN", "\n/* so */ THEN"],
        ),
        ("fcl", ["ô", "o\u0302"]),
        ("fcl", ["progress : REAL;", "progress,", "high;", "high", "gauss", "Gaussian"]),
        ("fcl", ["    RULE 3", "END_RULEBLOCK RULEBLOCK second OR : MAX; RULE 3"]),
        ("fcl", ["low WITH 0.5", "low WITH 0.5, inertia IS high WITH 0"]),
        (
            "fll",
            [
                "aggregation",
                "accumulation",
                "  activation: General\n",
                "",
                "implication",
                "activation",
            ],
        ),
        ("fll", ["0.125", "0.125 1.000", "is late then", "is late and distance is any then"]),
    ],
)
def test_dialects_read_alike(read, form, changes):
    assert_alike(read(form, edited(form, *changes)), read(form, TEXTS[form]))


def test_sugeno_files(read):
    fis = edited(
        "fis",
        *("mamdani", "sugeno", "centroid", "wtaver", "Range=[0 1.2]", "Range=[0 0]"),
        *("'trimf',[0 0.3 0.6]", "'constant',[0.3]", "'trimf',[0.6 0.9 1.2]", "'linear',[2 1 -1]"),
    )
    fcl = edited("fcl", "(0, 0) (0.3, 1) (0.6, 0)", "0.3", "trian 0.6 0.9 1.2", "1", "COG", "COGS")
    # The rules fire at 1/3, 1/4 and 1/2, and the formula is 1. MATLAB sums the last two.
    at = {"progress": 0.5, "distance": 1}
    assert read("fis", fis).evaluate(**at)["inertia"] == pytest.approx((4 + 9 * 0.3) / 13)
    assert read("fis", fis.replace("wtaver", "wtsum")).evaluate(**at)["inertia"] == pytest.approx(
        (4 + 9 * 0.3) / 12
    )
    assert read("fcl", fcl).evaluate(**at)["inertia"] == pytest.approx((4 + 6 * 0.3) / 10)


def test_fcl_pairs_or_with_and(read):
    controller = read("fcl", edited("fcl", "AND : MIN", "AND : PROD"))
    assert controller.to_data()["disjunction"] == "probabilistic"


@pytest.mark.parametrize(
    ("form", "old", "new", "message"),
    [
        ("fis", "'mamdani'", "'tsukamoto'", 'line 3: the Type "tsukamoto" is not supported'),
        ("fis", "Version=2.0", "TypeReductionMethod='km'", 'line 4: the key "TypeReduction'),
        ("fis", "'centroid'", "'my_method'", 'line 12: the DefuzzMethod "my_method"'),
        ("fis", "'centroid'", "'wtaver'", "line 12: a mamdani system cannot"),
        ("fis", "gaussmf", "my_mf", 'line 25: the membership function "my_mf"'),
        ("fis", "[0.125 0]", "[0.125 0],'LowerScale',1", "line 25: expected a type-1 term"),
        ("fis", "[0.125 0]", "[0,125 0]", "line 25: .* has a decimal comma"),
        ("fis", "[0.125 0]", "[0.125 0 3]", "line 25: gaussmf takes 2 numbers"),
        ("fis", "[0 0 0.75]", "[0 1 0.75]", "line 18: .* rising order"),
        ("fis", "2 1.2,", "2 1.13,", "line 37: the hedge in 1.13"),
        ("fis", "2 1.2,", "3 1,", "line 37: progress has no term 3"),
        ("fis", "2 1.2, 1 (1) : 2\n", "", "line 7: NumRules is 3, but the file has 2"),
        ("fis", "[Rules]", "[Notes]\n[Rules]", r"line 34: the section \[Notes\]"),
        ("fcl", "VAR_OUTPUT", "VAR", 'line 9: the block "VAR" is not supported'),
        ("fcl", "inertia : REAL", "inertia : BOOL", 'line 10: the type "BOOL"'),
        ("fcl", "(0.75, 0)", "(distance, 0)", 'line 14: expected a number .* "distance"'),
        ("fcl", "gauss 0 0.125", "FUNCTION (2 * x)", 'line 19: the membership function "FUNC'),
        ("fcl", "COG;", "COGS;", "line 23: inertia.low is a shape in a weighted average"),
        ("fcl", "ACCU : MAX", "ACCU : NMAX", 'line 32: the ACCU "NMAX"'),
        ("fcl", "WITH 0.5", "WITH distance", "line 34: .* expected a weight"),
        ("fcl", "IF progress IS late T", "IF inertia IS low T", 'line 34: .* no input "inertia"'),
        ("fcl", "RULE 3", "END_RULEBLOCK RULEBLOCK ACT : PROD; RULE 3", "line 35: .* implication"),
        ("fcl", "END_FUNCTION_BLOCK", "END_FUNCTION_BLOCK FUNCTION_BLOCK", "line 38: .* only one"),
        ("fcl", "END_FUNCTION_BLOCK", "", "line 36: the file ends before END_FUNCTION_BLOCK"),
        ("fll", "enabled: true", "enabled: false", "line 4: a disabled InputVariable"),
        ("fll", "Gaussian 0.000", "Cosine 0.000", 'line 11: the membership function "Cosine"'),
        ("fll", "0.125", "0.125 0.5", "line 11: .* a height other than 1"),
        ("fll", "Centroid 100", "WeightedAverage Tsukamoto", 'line 15: the type "Tsukamoto"'),
        ("fll", "General", "Highest 2", 'line 24: the activation "Highest 2"'),
        ("fll", "inertia is high", "inertia is very high", "line 25: .* hedges a consequent"),
        ("fll", "disjunction: Maximum", "disjunction: none", "line 27: .* has no disjunction"),
    ],
)  # fmt: skip
def test_what_is_not_supported_is_refused_with_its_line(read, form, old, new, message):
    with pytest.raises(EssaimError, match=f"c.{form}: {message}"):
        read(form, edited(form, old, new))


@pytest.mark.parametrize(
    ("form", "changes", "message"),
    [
        (
            "fis",
            {"rules": ["if distance is near or distance is near then inertia is low"]},
            "twice",
        ),
        ("fis", {"rules": ["if distance is indeed near then inertia is low"]}, "the hedges"),
        ("fis", {"otherwise": {"inertia": 1}}, "the middle of its range"),
        ("fis", {"clipped": ["progress"]}, "clip progress"),
        ("fcl", {"rules": ["if distance is near then inertia is not low"]}, "hedge a consequent"),
        ("fll", {}, "cannot be saved as .fll"),
    ],
)
def test_what_a_format_cannot_say_is_not_written(tmp_path, form, changes, message):
    controller = load_controller(SAMPLES / "cooling.fis").replace(**changes)
    with pytest.raises(EssaimError, match=message):
        controller.save(tmp_path / f"c.{form}")
    assert not list(tmp_path.iterdir())


def test_only_fuzzy_rules_are_written_as_fis(tmp_path):
    with pytest.raises(EssaimError, match=r"a Linear cannot be saved as \.fis"):
        Linear(0, 1).save(tmp_path / "c.fis")


def test_names_that_fcl_cannot_spell(tmp_path):
    terms = {"very low": 0, "very_low": 1, "0.5": 2, "rule": 3, "Élevé": 4}
    rules = [f'if x is "{name}" then y is "{name}"' for name in terms]
    controller = FuzzyController(rules, {"x": terms}, {"y": terms})
    controller.save(tmp_path / "c.fcl")
    assert_alike(controller, load_controller(tmp_path / "c.fcl"), {"x": np.arange(9) / 2})
    with pytest.raises(EssaimError, match='cannot name a variable "my x"'):
        controller.renamed({"x": "my x"}).save(tmp_path / "c.fcl")


PIECES = st.sampled_from(
    [*"0-1;:=()[]',.%#\\\n é", "", "1e999", "nan", "-inf", "9" * 400, "(*", "..", "is", "any", "²"]
)


@pytest.mark.parametrize("form", TEXTS)
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_a_damaged_file_is_a_controller_or_one_of_our_errors(read, form, data):
    words = re.findall(r"[\w.]+|\s+|.", TEXTS[form])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(words)))
        length = data.draw(st.sampled_from([0, 1, 1, 1, 3, 20]))
        words[start : start + length] = [data.draw(PIECES | st.sampled_from(words))]
    try:
        assert read(form, "".join(words)).rules
    except EssaimError as error:
        assert f"c.{form}: " in str(error)


@pytest.mark.parametrize("form", TEXTS)
def test_a_file_goes_wherever_a_controller_does(tmp_path, form):
    (tmp_path / f"theirs.{form}").write_text(TEXTS[form].replace("inertia", "w"), "utf-8")
    (tmp_path / "run.toml").write_text(
        '[problem]\nname = "sphere"\n[stop]\nmax_evals = 400\n[[swarm]]\nalgorithm = "pso"\n'
        f'[[controller]]\nfile = "theirs.{form}"\nnames = {{ w = "inertia" }}\n'
    )
    as_option = simulation(max_evals=400, inertia=str(SAMPLES / f"cooling.{form}"))
    for sim in (as_option, essaim.load_scenario(tmp_path / "run.toml")):
        assert sim.step(10).swarms[0]["inertia"] == pytest.approx(0.3)
    as_option.save(tmp_path / "run")
    resumed = essaim.Simulation.load(tmp_path / "run", as_option.problem)
    assert resumed.agent(0).rules == as_option.agent(0).rules
