"""A comparison as one HTML file, with no script and nothing to fetch."""

from __future__ import annotations

import os
from pathlib import Path

from ..studies import Comparison, verdict
from ..studies.comparison import check_is_comparison
from ..studies.problem_comparison import ProblemComparison
from ..support import outputs
from ..support.display import counted, listed
from ..support.text_table import escape_html
from . import comparison_figures as figures
from .comparison_tables import overview_tables, problem_tables
from .html_page import figure_html, page_html, verdict_html

_MOST_OPEN_PROBLEMS = 4


def _picker(comparison: Comparison) -> str:
    """Check boxes that bring some algorithms forward in every figure, by style rules alone."""
    boxes, rules = [], []
    for name in comparison.ranking:
        i = comparison.algorithms.index(name)
        boxes.append(
            f'<label style="--ink:{figures.colour(comparison, name)}">'
            f'<input type="checkbox" id="pick{i}">{escape_html(name)}</label>'
        )
        rules.append(f"body:has(#pick{i}:checked) .a{i} {{ opacity: 1; --picked: 1 }}")
    return (
        f"<style>{' '.join(rules)}</style>\n"
        f'<div class="picker"><span>Highlight in the figures:</span>{"".join(boxes)}</div>'
    )


def _targets(comparison: Comparison) -> str:
    if not comparison.shared:
        return ""
    caption = (
        "Each problem has 51 ever harder targets; this is the share that a run has reached, on "
        "average. Higher is better."
    )
    if any(each.goal.best_value is None for each in comparison.shared):
        caption += " Where the optimum is unknown, the targets close in on the best value found."
    return figure_html(figures.plot_targets(comparison), "targets", caption)


def _problem(comparison: Comparison, one_problem: ProblemComparison, number: int) -> str:
    problem = one_problem.problem
    crowded = len(one_problem.algorithms) > figures.MOST_BANDS and len(one_problem.budgets) > 1
    hint = f" The first {figures.LEADING_BANDS} have bands; highlight others to see theirs."
    convergence = figure_html(
        figures.plot_convergence(comparison, problem),
        f"convergence {number}",
        f"The median of the runs, with its {100 * (1 - comparison.alpha):g}% confidence limits."
        + hint * crowded,
    )
    ranks = figure_html(
        figures.plot_rank_bands(comparison, problem),
        f"ranks {number}",
        "Algorithms whose bands do not overlap differ. The risk of error holds at each budget, "
        "not over all budgets together.",
    )
    words = [verdict.on_problem(comparison, problem), verdict.early_lead(comparison, problem)]
    leaders = comparison.leaders_on(problem)
    outcome = f"led by {listed(leaders)}" if leaders else "no leader shown"
    if dimensions := comparison.results.dimensions.get(problem):
        outcome = f"{counted(dimensions, 'dimension')}; {outcome}"
    tables = "\n".join(table.to_html() for table in problem_tables(comparison, one_problem))
    return (
        f"<details{' open' * (len(comparison.problems) <= _MOST_OPEN_PROBLEMS)}>"
        f"<summary><strong>{escape_html(problem)}</strong> {escape_html(outcome)}</summary>\n"
        f"<p>{escape_html(' '.join(filter(None, words)))}</p>\n"
        f'<div class="figures">{convergence}{ranks}</div>\n{tables}</details>'
    )


def _method(comparison: Comparison) -> str:
    return f"""
<p>On each problem, all runs are ranked together: those that reached the target by how soon, then
the others by their best value. Kruskal-Wallis's test says whether the algorithms differ, and
Tukey's criterion on their mean ranks says which (Barrette 2008). Holm's correction allows for the
number of problems. Across problems, Friedman's test compares the algorithms' places.</p>
<p>The verdict names a difference only if one test of all this together passes; here its p-value is
{comparison.p_value:.3g}. Were the algorithms all alike, the risk that it names one would be about
{100 * comparison.alpha:g}% at most. "No difference shown" does not mean equal.</p>"""


def report_html(comparison: Comparison, title: str) -> str:
    check_is_comparison(comparison)
    counts = [
        counted(len(comparison.algorithms), "algorithm"),
        counted(len(comparison.problems), "problem"),
        counted(len(comparison.results), "run"),
    ]
    tables = [table.to_html() for table in overview_tables(comparison)]
    ranking = tables.pop(0) if comparison.friedman else ""
    numbered = enumerate(comparison.problems.values())
    problems = "\n".join(_problem(comparison, each, number) for number, each in numbered)
    body = f"""<p class="note">{", ".join(counts)}. Tests are at the level {comparison.alpha:g}.</p>
{verdict_html(comparison.findings[0], comparison.findings[1:], comparison.cautions)}
{_picker(comparison)}
<h2>Overview</h2>
<div class="figures">{ranking and f"<div>{ranking}</div>"}{_targets(comparison)}</div>
{"".join(tables)}
<h2>Each problem</h2>
{problems}
<h2>Method</h2>{_method(comparison)}"""
    return page_html(title, body)


def write_report(
    comparison: Comparison, path: str | os.PathLike[str], title: str = "Comparison of algorithms"
) -> None:
    """Write the verdict, tables and figures as one HTML file that needs no network."""
    page = report_html(comparison, title)
    outputs.make_folder(Path(path).parent)
    outputs.write_report(path, page)
