import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from essaim import views
from essaim.studies import Goal, Results, Run, compare
from essaim.support.errors import EssaimError
from essaim.support.text_table import escape_latex
from simulated_results import AWKWARD_LABELS, falling, finals

PROBLEM = "../<i>$\\x$"


@pytest.fixture(scope="module")
def awkward():
    speeds = dict(zip(AWKWARD_LABELS, [12, 8, 6, 4, 2], strict=True))
    return compare(falling(speeds, [PROBLEM], best_value=0))


def drawn(ax, gid):
    (artist,) = ax.findobj(lambda each: each.get_gid() == gid)
    return artist


def test_labels_stay_text_in_markdown(awkward):
    from markdown_it import MarkdownIt

    page = MarkdownIt().enable("table").render(views.markdown_tables(awkward))
    table = ElementTree.fromstring(f"<page>{page}</page>").find("table/tbody")
    assert [row[0].text for row in table] == AWKWARD_LABELS
    assert table[0][2].find("strong").text == "6.5"


def test_labels_stay_text_in_latex(awkward):
    names = re.findall(r"^(\S+) +& +12 &", views.latex_tables(awkward), re.M)
    assert names == ["=1+1", r"\textless{}b\textgreater{}", r"\$x\_1\$", r"\_a", r"a\textbar{}b"]
    assert escape_latex("[ω]--\\x%") == r"{[}$\omega$]-{}-\textbackslash{}x\%"


@pytest.mark.skipif(not (shutil.which("pdflatex") or os.getenv("CI")), reason="needs pdflatex")
def test_the_tables_of_thirty_problems_compile(tmp_path):
    problems = [PROBLEM, "[ω]", '*~^`"&#{', *range(27)]
    results = falling(dict.fromkeys(AWKWARD_LABELS, 3), problems, runs=2)
    views.write_tables(compare(results), tmp_path / "tables.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}"
        r"\begin{document}\input{tables}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout


def test_close_medians_get_the_digits_that_part_them():
    tables = views.markdown_tables(compare(Results(finals({"a": [300.001], "b": [300.002]}))))
    assert "300.001" in tables


def test_figures_draw_the_comparisons_numbers_on_the_given_axes(awkward):
    left, right = Figure().subplots(1, 2)
    assert views.plot_convergence(awkward, ax=left) is left
    assert views.plot_rank_bands(awkward, PROBLEM, right, algorithms=["_a"]) is right
    contest = awkward.problems[PROBLEM]
    runs = [run.best_at(contest.budgets) for run in awkward.results.runs_of("_a", PROBLEM)]
    assert_allclose(drawn(left, "algorithm-3-line").get_ydata(), np.median(runs, axis=0))
    assert left.get_yscale() == "log"
    x, y = drawn(right, "algorithm-3-band").get_paths()[0].vertices.T
    ties = np.unique(contest.hits[np.isfinite(contest.hits)], return_counts=True)[1]
    d = (60 * 61 / 12 - (ties**3 - ties).sum() / (12 * 59)) * (1 / 12 + 1 / 12)
    half = 3.8577 / np.sqrt(2) * np.sqrt(d) / 2
    assert_allclose([y[x == 1000].min(), y[x == 1000].max()], [42.5 - half, 42.5 + half], 1e-4)
    assert [text.get_text() for text in right.texts] == ["_a"]


def test_labels_of_lines_that_end_together_do_not_overlap():
    runs = [Run(f"a{i}", "p", 1, [1, 100], [5, 1]) for i in range(12)]
    ax = views.plot_convergence(compare(Results(runs)))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 12


def test_figure_files_keep_labels_as_text_and_stay_in_their_folder(awkward, tmp_path):
    settings = matplotlib.rcParams.copy()
    paths = views.write_figures(awkward, tmp_path)
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    assert [path.stem for path in paths] == ["targets", "01-i-x-convergence", "01-i-x-ranks"]
    texts = {each.text for each in ElementTree.parse(paths[2]).iterfind(".//{*}text")}
    assert texts >= {*AWKWARD_LABELS, f"Rank bands on {PROBLEM}"}
    assert matplotlib.rcParams.copy() == settings
    with pytest.raises(EssaimError, match="figure format"):
        views.write_figures(awkward, tmp_path, "jpeg")


@pytest.mark.parametrize(
    ("runs", "goal"),
    [
        (finals({"alone": [1, 2]}), Goal()),
        (finals({"a": [np.nan] * 2, "b": [np.nan] * 2}), Goal(0)),
        (finals({"a": [0, 0], "b": [0, 0]}), Goal(0, maximize=True)),
        ([Run("a", "p", 1, [0, 9], [1.7e308, -1.7e308]), Run("b", "p", 1, [], [], 9)], Goal()),
        (finals({"a": [1]}) + finals({"b": [2]}, "q"), Goal()),
    ],
    ids=["one algorithm", "all failed", "all equal", "huge", "no shared problem"],
)
def test_results_with_nothing_to_find_still_get_a_report(runs, goal, tmp_path):
    comparison = compare(Results(runs, {"p": goal}))
    views.write_report(comparison, tmp_path / "report.html")
    assert not comparison.differ
    assert comparison.findings[0] in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert json.loads(json.dumps(comparison.to_dict(), allow_nan=False))["p_value"] == 1


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_report_in_a_browser(awkward, tmp_path):
    from playwright.sync_api import sync_playwright

    path = tmp_path / "report.html"
    views.write_report(awkward, path, title="</title><b>")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True, viewport={"width": 400, "height": 800})
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())

        assert requests == [path.as_uri()]
        assert page.locator("b, i, script").count() == 0
        assert page.title() == "</title><b>"
        assert page.locator(".verdict p").inner_text() == awkward.findings[0]
        assert page.locator("tbody").first.locator("th").all_inner_texts() == AWKWARD_LABELS
        assert page.locator("svg").count() == 3
        assert page.evaluate("document.documentElement.scrollWidth") == 400

        page.get_by_label("_a").check()
        opacity = "line => getComputedStyle(line).opacity"
        assert page.locator(".a3.line").last.evaluate(opacity) == "1"
        assert page.locator(".a0.line").last.evaluate(opacity) == "0.15"


def test_the_pairs_say_why_the_verdict_claims_less():
    apart = {name: range(10 * n, 10 * n + 6) for n, name in enumerate("abc")}
    comparison = compare(Results(finals(apart)))
    assert "not clearly b" in comparison.findings[0]
    assert "does not claim a over b and b over c" in views.markdown_tables(comparison)
