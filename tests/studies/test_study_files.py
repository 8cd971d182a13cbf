import pytest

from essaim import EssaimError, problems
from essaim.recipes.recipe import OWN_RECIPES
from essaim.studies import Algorithm, Goal, Results, Run, Study, compare
from essaim.studies.files import bundled
from essaim.studies.published import Published, read_bands
from essaim.studies.study import read_study
from essaim.views.published_tables import published_markdown

MODEL = """
import essaim
from essaim.recipes.catalogue import find_recipe

def cost(x):
    return (x[0] - 1) ** 2 + abs(x[1])

def small_pso(size: int = 6):
    return find_recipe("pso")[1](size)

def corners(fun, bounds, max_evals, seed, scale=1):
    fun(scale * bounds.T)
"""
CLEAN = """seeds = 2
seed = 3
max_evals = 100
dimensions = [2, 3]

[[algorithm]]
name = "pso"
size = 10
grid.inertia = [0.4, 0.7]

[[problem]]
name = ["sphere", "branin"]
"""


@pytest.fixture
def load(tmp_path):
    def load(text, model=MODEL, encoding="utf-8"):
        (tmp_path / "model.py").write_text(model)
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return Study.load(tmp_path / "study.toml")

    yield load
    OWN_RECIPES.pop("small_pso", None)


def test_a_file_is_its_python_form(load):
    algorithm = Algorithm("pso", options={"size": 10}, grid={"inertia": [0.4, 0.7]})
    cases = [problems.get("sphere", 2), problems.get("sphere", 3), "branin"]
    same = Study(algorithm, cases, seeds=2, seed=3, max_evals=100)
    assert load(CLEAN).run(workers=1).results() == same.run(workers=1).results()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.upper().replace("MAX_EVALS = 100", "Max-Evals = 1e2"), "utf-16"),
        (CLEAN.replace('"pso"', "“pso”").replace("[[problem]]", "[problems]"), "cp1252"),
    ],
)
def test_as_people_save_it(load, text, encoding):
    clean = load(CLEAN).run(workers=1).results()
    assert load(text, encoding=encoding).run(workers=1).results() == clean


def test_the_users_own_code_and_edits_to_it(load, tmp_path, capsys):
    text = """seeds = 1
    max_evals = 30
    algorithms = ["model.py:small_pso", { name = "model.py:corners", scale = 0.5 }]
    problems = ["sphere", { objective = "model.py:cost", bounds = [[-4, 4], [-2, 2]] }]"""

    def run(model):
        store = load(text, model).run(tmp_path / "out", workers=1, progress=True)
        return store.final_values()[1, 1, 0], capsys.readouterr().err

    assert run(MODEL)[0] == 2
    assert "Runs to make: 0" in run(f"# Tidied.\n{MODEL}\nspare = 1")[1]
    value, told = run(MODEL.replace("abs(", "3 * abs("))
    assert value == 4 and '"cost" has changed (its code' in told and "Runs to make: 2" in told
    _, told = run(MODEL.replace("= 6", "= 7"))
    assert '"small_pso" has changed' in told and "Runs to make: 2" in told


def test_patterns_mixed_swarms_and_controllers(load):
    study = load("""problems = [{ name = "shekel*" }, { name = "ackley", shift_seed = [1, 2] }]
    [[algorithm]]
    swarms = [{ algorithm = "pso", share = 2 }, { algorithm = "de", share = 1 }]
    [[algorithm]]
    name = "pso"
    grid.inertia = { fixed = 0.7, falling = { kind = "linear", start = 0.9, end = 0.4 } }""")
    assert study.algorithms == ["pso + de", "pso inertia=fixed", "pso inertia=falling"]
    assert study.problems[2:] == ["shekel7", "ackley shift_seed=1", "ackley shift_seed=2"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_evals", "max_evls", 'max_evls: no such key; did you mean "max_evals"'),
        ('"pso"', '"psp"', r'algorithm\[0\].name: no algorithm "psp"; did you mean "pso"'),
        ('"branin"', '"branim"', r'problem\[0\].name: no problem "branim"; did you mean'),
        ('"branin"', '"cec2041-*"', "no problem matches"),
        ("[0.4, 0.7]", "0.4", r"algorithm\[0\]: .* must be a list"),
        ("seeds = 2", "seeds = 2.5", "seeds: must be a whole number"),
        ("seeds = 2", "seeds = 2,5", "line 1"),
        ("seeds = 2", "format = 3", "upgrade essaim"),
        ("size = 10", "max_evals = 10", "above the first"),
    ],
)
def test_mistakes_name_the_file_and_the_key(load, old, new, message):
    with pytest.raises(EssaimError, match=f"study.toml: .*{message}"):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize("name", bundled())
def test_bundled_studies_have_a_figure_for_all_that_they_run(name):
    _, study, sources = read_study(name)
    assert sources and study.title
    tables = [source for source in sources if source.findings is None]
    assert all(set(table.figures) == set(study.problems) for table in tables)
    assert not tables or {name for table in tables for name in table.columns} == {*study.algorithms}


def test_our_figures_beside_the_published():
    runs = [
        Run("a", "p", 1, [5, 10], [4.0, 3.0]),
        Run("a", "p", 2, [5, 30], [9.0, 5.0]),
        Run("a", "p", 3, [30], [float("nan")]),
    ]
    results = Results(runs, {"p": Goal(best_value=1, target=4)})
    cells = {
        ("mean error", 9): "3 (9) |",
        ("mean error", 9.1): "3 (9.1) + |",
        ("mean value", 1): "4 (1) ! |",
        ("success rate", 1): "0.333 (1) ! |",
        ("evaluations to target", 2000): "5 (2,000) + |",
    }
    for (measure, figure), cell in cells.items():
        source = Published(source="X", measure=measure, columns=["a"], figures={"p": [figure]})
        text = published_markdown([source], results)
        assert cell in text and "from 3 runs" in text and "left out of means: 1" in text


@pytest.mark.parametrize(
    ("overtaken_at", "expected"),
    [(50, ("slow", "slow", False)), (500, (None, None, True)), (990, ("fast", "fast", True))],
)
def test_reading_rank_bands(overtaken_at, expected):
    runs = [Run("fast", "p", n, [1], [5 + n / 100], 1000) for n in range(10)]
    runs += [Run("slow", "p", n, [1, overtaken_at], [9, n / 100], 1000) for n in range(10)]
    assert read_bands(compare(Results(runs)).problems["p"]) == expected


def test_a_title_has_one_form_however_its_accents_are_encoded(load):
    assert load('title = "E\u0301tude"\nalgorithms = "pso"\nproblems = "sphere"').title == "Étude"
