import io

import pandas as pd
import pytest

import essaim
from essaim.problems import Boolean, Choice, Integer, Permutation, ProblemError, Real
from essaim.problems.space import Space
from essaim.studies import read_results

SPACE = Space({"wall_width": (0, 5), "ribs": Integer(1, 9), "metal": Choice(["steel", "Ti"])})
POINTS = [[1.5, 3, 0], [0.25, 4, 1]]
HEADER = "wall_width,ribs,metal"


@pytest.fixture(params=["pandas", "file"])
def table(request, tmp_path):
    def table(text):
        if request.param == "pandas":
            return pd.read_csv(io.StringIO(text))
        (tmp_path / "guesses.csv").write_text(text)
        return tmp_path / "guesses.csv"

    return table


@pytest.mark.parametrize(
    "text",
    [
        "Wall Width, RIBS , metal\n1.5, 3, steel\n0.25, 4, TI",
        "note,metal,ribs,wall_width,value\nold,steel,3,1.5,\n,Ti,4.0,.25,7",
        f"{HEADER}\n1.5,3,steel\n,,\n0.25,4,Ti\n,,",
    ],
)
def test_a_table_as_people_keep_it(table, text):
    assert SPACE.parse(table(text)).tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\n1,3,Ti\n,4,Ti", "(row 1|line 3): variable wall_width: its cell has no value"),
        (f"{HEADER}\n1,3,Ti\nwide,4,Ti", "(row 1|line 3): .*wall_width.*wide"),
        (f"{HEADER}\n1,3,wood", "variable metal: 'wood' is not one of"),
        (HEADER, "no rows"),
        ("width,ribs,metal\n1,3,Ti", "no column wall_width"),
        (f"{HEADER},Ribs\n1,3,Ti,4", '"ribs" and "Ribs"'),
    ],
)
def test_a_bad_table_is_refused_with_its_cell_or_its_cause(table, text, message):
    with pytest.raises(ProblemError, match=message):
        SPACE.parse(table(text))


def test_letter_case_counts_where_it_tells_two_variables_apart(table):
    assert Space({"r": (0, 5), "R": (0, 5)}).parse(table("R,r\n1,2")).tolist() == [[2, 1]]


def test_accents_as_macos_stores_them(table):
    space = Space({"métal": Choice(["acier", "doré"])})
    assert space.parse(table("me\u0301tal\ndore\u0301")).tolist() == [[1]]


def test_unnamed_variables_go_by_position_unless_the_header_numbers_them():
    space = Space([(0, 5)] * 2)
    assert space.parse(pd.DataFrame({"b": [1], "a": [2]})).tolist() == [[1, 2]]
    assert space.parse(pd.DataFrame({"x1": [1], "x0": [2]})).tolist() == [[2, 1]]


def test_a_lone_variable_takes_a_decimal_comma_and_a_lone_choice_its_option(tmp_path):
    (tmp_path / "x.csv").write_text("x0\n1,5\n2,25\n")
    assert Space([(0, 5)]).parse(str(tmp_path / "x.csv")).tolist() == [[1.5], [2.25]]
    assert Space([Choice(["a.csv", "b.csv"])]).parse("b.csv").tolist() == [[1]]


def test_a_runs_log_gives_back_its_points(tmp_path):
    variables = {
        "rate": Real(1e-3, 1, log=True),
        "on": Boolean(),
        "how": Choice(["=a", None, 2, min]),
        "order": Permutation(["p", "q", "r"]),
    }
    seen = []
    log = tmp_path / "log.csv"
    essaim.minimize(
        lambda p: seen.append(p) or 0, variables, algorithm="pso", max_evals=40, log=log, seed=1
    )
    space = Space(variables)
    assert [space.argument(point) for point in space.parse(log)] == seen


def test_a_scenario_finds_its_guesses_beside_it(tmp_path):
    (tmp_path / "start.csv").write_text("Départs\n\nX0;X1\n0,5;-2\n", encoding="cp1252")
    (tmp_path / "s.toml").write_text(
        'problem = { name = "sphere", dimensions = 2 }\nguess.x0 = "start.csv"\n'
        'swarm.algorithm = "pso"\nstop.max_evals = 1'
    )
    assert essaim.load_scenario(tmp_path / "s.toml").run().x.tolist() == [0.5, -2]


@pytest.mark.parametrize("unit", ["mm", "-"])
def test_a_row_of_units_is_named(tmp_path, unit):
    (tmp_path / "guess.csv").write_text(f"length,mass\n{unit},-\n1,2\n")
    with pytest.raises(
        ProblemError, match=f'line 2 has "{unit}" and no number, like a row of units'
    ):
        Space({"length": (0, 5), "mass": (0, 5)}).parse(tmp_path / "guess.csv")
    table = "algorithm,problem,run,evaluations,value\n,,,count,kg\npso,beam,1,10,2.5\n"
    (tmp_path / "results.csv").write_text(table)
    with pytest.raises(essaim.EssaimError, match='line 2 has "count" and no number'):
        read_results(tmp_path / "results.csv")
