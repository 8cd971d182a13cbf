"""The tables of a comparison."""

import math
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..studies import Comparison, statistics
from ..studies.comparison import check_is_comparison
from ..studies.problem_comparison import ProblemComparison
from ..studies.verdict import p_is
from ..support.display import counted, listed
from ..support.errors import EssaimError
from ..support.outputs import SIGNATURE, make_folder, write_report
from ..support.text_table import Cell, TextTable, one_line

_NOTHING = "-"
_MOST_PRINTED_PROBLEMS = 6
# LaTeX fails when too many tables are waiting for a place on a page.
_MOST_WAITING_FLOATS = 15


def _number(value: float, digits: int = 4) -> str:
    # Adding 0 turns the -0 of a maximised problem into 0.
    return f"{value + 0:.{digits}g}".replace("e-0", "e-") if math.isfinite(value) else _NOTHING


def _digits(values: Iterable[float]) -> int:
    """The fewest significant digits, from 4 to 10, that tell unequal values apart."""
    distinct = set(values)
    most = len({_number(value, 10) for value in distinct})
    return next(d for d in range(4, 11) if len({_number(value, d) for value in distinct}) >= most)


def _p(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.2g}"


def _share(value: float) -> str:
    """A percentage that reads 0% or 100% only when it is exactly that."""
    return f"{min(max(value, 0.01), 0.99) if 0 < value < 1 else value:.0%}"


def overall_table(comparison: Comparison) -> TextTable:
    shared = comparison.shared
    aimed = [each for each in shared if each.goal.target is not None]
    leaders = [comparison.leaders_on(each.problem) for each in shared]
    header = ["Algorithm", "Average rank", "Beats", "Leads on", "Targets reached"]
    rows = []
    for name, rank in comparison.mean_ranks.items():
        cells = [
            name,
            f"{rank:.2f}",
            f"{len(comparison.beaten_by(name))} of {len(comparison.algorithms) - 1}",
            f"{sum(name in each for each in leaders)} of {len(shared)}",
            _share(comparison.targets_reached[1][name][-1]),
        ]
        if aimed:
            rates = [each.summaries[name].success_rate or 0 for each in aimed]
            cells.append(_share(float(np.mean(rates))))
        rows.append(list(map(Cell, cells)))
    note = (
        "Average rank: 1 is first on every problem. Beats: the algorithms that it is shown to beat "
        "across problems. Leads on: the problems where it holds or shares the lead."
    )
    if aimed:
        header.append("Success")
        note += f" Success: the share of runs on target, over {counted(len(aimed), 'problem')}."
    return TextTable.of_figures(f"Ranking over {len(shared)} problems", note, header, rows)


def friedman_table(comparison: Comparison, test: statistics.Friedman) -> TextTable:
    def cell(name: str, other: str) -> Cell:
        i, j = map(comparison.algorithms.index, (name, other))
        won = other in comparison.beaten_by(name)
        return Cell("" if i == j else _p(test.pair_p_values[i, j]), won, shade=0.6 * won)

    ranking = comparison.ranking
    return TextTable.of_figures(
        "Pairs across problems",
        f"Friedman's test: statistic {test.statistic:.4g}, {p_is(test.p_value)}. Each cell is the "
        "pair's p-value after Holm's correction. Bold: the row beats the column.",
        ["Algorithm", *ranking],
        [[Cell(name), *(cell(name, other) for other in ranking)] for name in ranking],
    )


def medians_table(comparison: Comparison) -> TextTable:
    rows = []
    for problem, one_problem in comparison.problems.items():
        leaders = comparison.leaders_on(problem)
        digits = _digits(each.median for each in one_problem.summaries.values())
        cells = {
            name: Cell(
                _number(each.median, digits),
                strong=name in leaders,
                shade=(1 - each.mean_rank / len(one_problem.runs)) ** 2
                * comparison.differ_on(problem),
            )
            for name, each in one_problem.summaries.items()
        }
        rows.append([Cell(problem), *(cells.get(name, Cell("")) for name in comparison.ranking)])
    note = (
        "Bold: the problem's leaders, which are the first and those that it is not shown to beat. "
        "Ranks also count the time to the target, so equal medians can differ in rank."
    )
    return TextTable.of_figures("Median final value", note, ["Problem", *comparison.ranking], rows)


def _omnibus_test(one_problem: ProblemComparison) -> str:
    if len(one_problem.algorithms) == 2:
        return "Mann-Whitney"
    return f"Kruskal-Wallis: H {one_problem.final.statistic[0]:.4g}"


def problem_table(comparison: Comparison, one_problem: ProblemComparison) -> TextTable:
    goal, leaders = one_problem.goal, comparison.leaders_on(one_problem.problem)
    digits = _digits(each.median for each in one_problem.summaries.values())
    header = ["Algorithm", "Runs", "Mean rank", "Best", "Median", "Worst", "Mean", "Std dev"]
    rows = []
    for name in one_problem.ranking:
        each = one_problem.summaries[name]
        values = each.best, each.median, each.worst, each.mean
        row = [
            Cell(name),
            Cell(str(each.runs), detail=f"{each.failed_runs} failed" if each.failed_runs else ""),
            Cell(f"{each.mean_rank:.1f}", strong=name in leaders),
            *(Cell(_number(value, digits)) for value in values),
            Cell(_number(each.deviation, 3)),
        ]
        if each.success_rate is not None and (time := each.expected_running_time) is not None:
            row.append(Cell(_share(each.success_rate)))
            row.append(Cell(f"{time:,.0f}" if math.isfinite(time) else _NOTHING))
        rows.append(row)
    note = f"{'Higher' if goal.maximize else 'Lower'} values are better."
    if one_problem.is_testable:
        note += f" {_omnibus_test(one_problem)}, {p_is(one_problem.p_value)}."
    if one_problem.is_testable and len(corrected := comparison.problem_p_values) > 1:
        note += f" After Holm's correction over problems: {p_is(corrected[one_problem.problem])}."
    if leaders:
        note += " Bold: the first, and those that it is not shown to beat."
    if goal.target is not None:
        header += ["Success", "ERT"]
        note += (
            f" Success: runs that reached {_number(goal.target, 12)}."
            f" ERT: the {one_problem.unit}s to expect until a success, with restarts."
        )
    title = (
        f"Results on {one_problem.problem} after {counted(one_problem.budget, one_problem.unit)}"
    )
    return TextTable.of_figures(title, note, header, rows)


def _why_the_verdict_differs(one_problem: ProblemComparison, wins: np.ndarray) -> str:
    names = one_problem.algorithms
    if len(names) < 3:
        return ""
    words = (
        " This test looks at two algorithms alone, and the verdict (Tukey's criterion) ranks all "
        "of them together, so their p-values differ."
    )
    beats = one_problem.final.beats[:, :, 0]
    pairs = [f"{names[i]} over {names[j]}" for i, j in np.argwhere(wins & ~beats)]
    return words + (f" That is why it does not claim {listed(pairs)}." if pairs else "")


def pairs_table(comparison: Comparison, one_problem: ProblemComparison) -> TextTable:
    test = one_problem.mann_whitney
    wins = (test.effect > 0.5) & (test.p_value < comparison.alpha)
    wins &= comparison.differ_on(one_problem.problem)
    order = [one_problem.algorithms.index(name) for name in one_problem.ranking]

    def cell(i: int, j: int) -> Cell:
        effect, won = test.effect[i, j], wins[i, j]
        if i == j:
            return Cell("")
        return Cell(f"{effect:.2f}", won, f"p {_p(test.p_value[i, j])}", (2 * effect - 1) * won)

    return TextTable.of_figures(
        f"Pairs on {one_problem.problem}",
        "The chance that a run of the row's algorithm is better than one of the column's (Vargha "
        "and Delaney's A), with the p-value of Mann-Whitney's test after Holm's correction. Bold: "
        "the row is better by this test." + _why_the_verdict_differs(one_problem, wins),
        ["Algorithm", *one_problem.ranking],
        [[Cell(one_problem.algorithms[i]), *(cell(i, j) for j in order)] for i in order],
    )


def overview_tables(comparison: Comparison) -> list[TextTable]:
    tables = [medians_table(comparison)] if len(comparison.problems) > 1 else []
    if (test := comparison.friedman) is not None:
        tables = [overall_table(comparison), *tables, friedman_table(comparison, test)]
    return tables


def problem_tables(comparison: Comparison, one_problem: ProblemComparison) -> list[TextTable]:
    pairs = [pairs_table(comparison, one_problem)] if one_problem.is_testable else []
    return [problem_table(comparison, one_problem), *pairs]


def _all_tables(comparison: Comparison) -> list[TextTable]:
    check_is_comparison(comparison)
    details = (problem_tables(comparison, each) for each in comparison.problems.values())
    return overview_tables(comparison) + [table for tables in details for table in tables]


def markdown_tables(comparison: Comparison) -> str:
    """Every table of the report, as Markdown."""
    return "\n".join(table.to_markdown() for table in _all_tables(comparison))


def latex_tables(comparison: Comparison) -> str:
    """Every table of the report, to include in a document that uses booktabs and graphicx."""
    parts = [r"% Needs \usepackage{booktabs,graphicx}"]
    for number, table in enumerate(_all_tables(comparison), start=1):
        parts.append(table.to_latex())
        if number % _MOST_WAITING_FLOATS == 0:
            parts.append("\\clearpage\n")
    return "\n".join(parts)


def summary_text(comparison: Comparison) -> str:
    """The verdict and the main tables, for a terminal."""
    tables = [problem_table(comparison, each) for each in comparison.problems.values()]
    if comparison.friedman is not None:
        details = tables if len(tables) <= _MOST_PRINTED_PROBLEMS else []
        tables = [overall_table(comparison), *details]
    words = "\n".join(map(one_line, str(comparison).splitlines()))
    return "\n\n".join([words, *(each.to_text() for each in tables)])


def write_tables(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    """Write the tables as Markdown or as LaTeX, by the path's ending: .md or .tex."""
    form = {".md": markdown_tables, ".tex": latex_tables}.get(Path(path).suffix.lower())
    if form is None:
        raise EssaimError(f"{path}: end the name in .md for Markdown tables, or .tex for LaTeX")
    comment = f"% {SIGNATURE}" if form is latex_tables else f"<!-- {SIGNATURE} -->"
    text = f"{form(comparison)}\n{comment}\n"
    make_folder(Path(path).parent)
    write_report(path, text)
