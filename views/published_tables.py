"""Our figures beside a paper's."""

import math
from collections import Counter
from collections.abc import Sequence

from ..studies import Results, compare
from ..studies.published import AGREEMENT, RATE_AGREEMENT, Findings, Published, read_bands
from ..support.text_table import Cell, TextTable

_MARKS = {"agrees": "", "better": " +", "worse": " !"}


def published_markdown(sources: Sequence[Published], results: Results) -> str:
    tables = [_figures(each, results) for each in sources if each.figures]
    tables += [_findings(each, each.findings, results) for each in sources if each.findings]
    return "\n".join(table.to_markdown() for table in tables)


def _number(value: float) -> str:
    if math.isnan(value):
        return "none"
    plain = f"{value:.3g}"
    if 1000 <= abs(float(plain)) < 1e6:
        return f"{float(plain):,.0f}"
    return plain.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def _figures(published: Published, results: Results) -> TextTable:
    algorithms = [each for each in published.columns if each in results.algorithms]
    verdicts, rows, sizes, lacking = Counter[str](), [], set(), 0
    our_firsts, their_firsts = Counter[str](), Counter[str]()
    for problem in (each for each in published.figures if each in results.problems):
        row, pairs = [Cell(problem)], {}
        for algorithm in algorithms:
            theirs, runs = published.column(algorithm)[problem], results.runs_of(algorithm, problem)
            if not runs or math.isnan(theirs):
                row.append(Cell(""))
                continue
            ours = published.ours(runs, results.goals[problem])
            sign = results.goals[problem].sign if published.measure == "mean value" else 1
            verdicts[verdict := published.verdict(sign * ours, sign * theirs)] += 1
            pairs[algorithm] = sign * ours, sign * theirs
            sizes.add(len(runs))
            lacking += sum(math.isinf(run.best) for run in runs)
            row.append(Cell(f"{_number(ours)} ({_number(theirs)}){_MARKS[verdict]}"))
        rows.append(row)
        our_firsts.update(published.best_of({name: pair[0] for name, pair in pairs.items()}))
        their_firsts.update(published.best_of({name: pair[1] for name, pair in pairs.items()}))
    if len(algorithms) > 1:
        firsts = (f"{our_firsts[name]} ({their_firsts[name]})" for name in algorithms)
        rows.append([Cell(text) for text in ("best or level on", *firsts)])
    rates = published.measure == "success rate"
    note = (
        f"Ours, from {_runs(sizes)}, and in brackets the published"
        f"{f', from {published.runs:,}' if published.runs else ''}. "
        f"Within {RATE_AGREEMENT if rates else f'a factor of {AGREEMENT}'}: "
        f"{verdicts['agrees']} of {verdicts.total()}. "
        f"Better (+): {verdicts['better']}. Worse (!): {verdicts['worse']}."
    )
    if lacking:
        note += f" Runs that failed or found no feasible point, left out of means: {lacking}."
    return TextTable.of_figures(
        f"{published.source}: {published.measure}", note, ["problem", *algorithms], rows
    )


def _runs(sizes: set[int]) -> str:
    least, most = min(sizes, default=0), max(sizes, default=0)
    return f"{least if least == most else f'{least} to {most}'} run{'s' * (most != 1)}"


def _findings(published: Published, theirs: Findings, results: Results) -> TextTable:
    comparison = compare(results)
    leaders, winners, crossings = zip(*map(read_bands, comparison.problems.values()), strict=True)
    rows: list[tuple[str, object, object]] = [
        (
            f"problems won by {name}",
            f"{winners.count(name)} (leads {leaders.count(name)})",
            theirs.wins.get(name),
        )
        for name in results.algorithms
    ]
    rows.append(("weakest algorithm", comparison.ranking[-1], theirs.weakest))
    rows.append(("problems on which bands cross", sum(crossings), theirs.crossings))
    sizes = {len(results.runs_of(a, p)) for a in results.algorithms for p in results.problems}
    return TextTable.of_figures(
        f"{published.source}: findings",
        f"Ours are from {_runs(sizes)} on each of {len(results.problems)} problems. Past the first "
        "tenth of the budget, a leader has the best mean rank over 80% of the rest, and a winner "
        "beats every other algorithm for as long. Bands cross where "
        "each of two algorithms beats the other at some time.",
        ["finding", "ours", "published"],
        [[Cell("" if each is None else str(each)) for each in row] for row in rows],
    )
