"""A comparison in plain words."""

from collections.abc import Callable

import numpy as np

from ..support.display import MOST_NAMES, counted, listed
from . import statistics
from .pooled_comparison import PooledComparison, beaten_by_first
from .problem_comparison import ProblemComparison

_FEW_RUNS = 5
# Generations of different sizes overshoot a budget by different amounts; that is not unfair.
_SHORT_OF_BUDGET = 0.9


def p_is(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.3g}"


def _standing(
    ranked: PooledComparison | ProblemComparison,
    omnibus: str,
    test: str,
    p_of: Callable[[str, str], float],
) -> str:
    """A clause on who is first and whom they beat, quoting the least favourable pair's p-value."""
    firsts, beaten = statistics.first_place(ranked.mean_ranks), beaten_by_first(ranked)
    level = [name for name in ranked.ranking if name not in [*firsts, *beaten]]
    first, alone = listed(firsts), len(firsts) == 1
    if not beaten:
        who = f"the first, {first}, is" if alone else f"{first}, which share first place, are"
        return f"the algorithms differ ({omnibus}), but {who} not shown to beat another"

    def quoted(others: list[str], pick: Callable[[list[float]], float], sign: str) -> str:
        p_values = [p_of(name, other) for name in firsts for other in others]
        words = p_is(pick(p_values))
        return f"({test}{words if len(set(p_values)) == 1 else f'each {words}'.replace('=', sign)})"

    wins = quoted(beaten, max, "<=")
    if alone and not level:
        others = listed(beaten) if len(beaten) <= MOST_NAMES else f"all {len(beaten)} others"
        return f"{first} is the best: it beats {others} {wins}"
    place = "ranks first and beats" if alone else "share first place and beat"
    doubt = f", but not clearly {listed(level)} {quoted(level, min, '>=')}" if level else ""
    return f"{first} {place} {listed(beaten)} {wins}{doubt}"


def on_problem(comparison: PooledComparison, problem: str) -> str:
    one_problem = comparison.problems[problem]
    opening = f"On {problem}, after {counted(one_problem.budget, one_problem.unit)},"
    if not one_problem.is_testable:
        return f"{opening} there is nothing to test: that takes two algorithms, and repeated runs."
    p = p_is(comparison.problem_p_values[problem])
    if comparison.differ_on(problem):
        if len(one_problem.algorithms) > 2:
            return f"{opening} {_standing(one_problem, p, 'Tukey, ', one_problem.tukey_p_value)}."
        of_the_pair = comparison.problem_p_values[problem]
        return f"{opening} {_standing(one_problem, p, '', lambda *_: of_the_pair)}."
    if not comparison.differ:
        p = p_is(max(comparison.p_value, comparison.problem_p_values[problem]))
    return f"{opening} no difference is shown ({p})."


def early_lead(comparison: PooledComparison, problem: str) -> str | None:
    """A sentence on the last budget at which the final leader was beaten, or None."""
    if not comparison.leaders_on(problem):
        return None
    one_problem = comparison.problems[problem]
    winners = statistics.first_place(one_problem.mean_ranks)
    budgets, bands = one_problem.budgets, one_problem.bands
    beaten = bands.beats[:, list(map(one_problem.algorithms.index, winners))].any(axis=0)
    behind = np.flatnonzero(beaten.all(axis=0))
    # A brief lead is too likely to be luck, and one at the very start is of no use.
    if len(behind) < len(budgets) / 10 or budgets[behind[-1]] < one_problem.budget / 20:
        return None
    then = dict(zip(one_problem.algorithms, bands.mean_ranks[:, behind[-1]], strict=True))
    leaders = sorted(statistics.first_place(then))
    budget = counted(int(budgets[behind[-1]]), one_problem.unit)
    ahead = f"{listed(leaders)} {'was' if len(leaders) == 1 else 'were'} ahead"
    return f"The budget matters: after {budget}, {ahead} of {listed(winners)}."


def _overall(comparison: PooledComparison) -> str:
    if comparison.friedman is None:
        return "The algorithms differ, but share too few problems to be ranked overall."
    opening = f"Across {len(comparison.shared)} problems,"
    test = f"Friedman, {p_is(comparison.friedman.p_value)}"
    if comparison.differ_overall:
        pairs, index = comparison.friedman.pair_p_values, comparison.algorithms.index
        standing = _standing(comparison, test, "", lambda a, b: pairs[index(a), index(b)])
        return f"{opening} {standing}."
    first = comparison.ranking[0]
    if all(comparison.leaders_on(problem) == [first] for problem in comparison.problems):
        return (
            f"{first} is the best on each of these {len(comparison.problems)} problems, "
            f"though they are too few to speak for others ({test})."
        )
    differing = sum(map(comparison.differ_on, comparison.problems))
    return (
        f"The algorithms differ on {differing} of {len(comparison.problems)} problems, but these "
        f"problems are too few or too divided to name a best one in general ({test})."
    )


def _by_problem(comparison: PooledComparison) -> list[str]:
    problems = list(comparison.problems)
    if len(problems) <= MOST_NAMES:
        return [on_problem(comparison, problem) for problem in problems]
    leaders = {problem: comparison.leaders_on(problem) for problem in problems}
    sentences = [
        f"{name} beats all the others on {listed(won)}."
        for name in comparison.ranking
        if (won := [problem for problem in problems if leaders[problem] == [name]])
    ]
    if shared := sum(len(names) > 1 for names in leaders.values()):
        sentences.append(f"On {counted(shared, 'problem')}, several algorithms share the lead.")
    if level := [problem for problem in problems if not leaders[problem]]:
        sentences.append(f"No algorithm is shown to lead on {listed(level)}.")
    return sentences


def findings(comparison: PooledComparison) -> list[str]:
    problems = list(comparison.problems)
    if len(comparison.algorithms) == 1:
        return [f"Only {comparison.algorithms[0]} was run, so there is nothing to compare it with."]
    if not comparison.problem_p_values and comparison.friedman is None:
        return ["Nothing can be tested: run the algorithms on the same problems, several times."]
    if not comparison.differ:
        where = problems[0] if len(problems) == 1 else f"{len(problems)} problems"
        return [
            f"No difference is shown between {listed(comparison.algorithms)} on {where} "
            f"({p_is(comparison.p_value)}).",
            "That does not make them equal: more runs may reveal a small difference.",
        ]
    leads = {problem: lead for problem in problems if (lead := early_lead(comparison, problem))}
    if len(problems) == 1:
        return [on_problem(comparison, problems[0]), *leads.values()]
    sentences = [_overall(comparison), *_by_problem(comparison)]
    if leads:
        sentences.append(f"With a smaller budget, another algorithm leads on {listed([*leads])}.")
    return sentences


def _stopped_short(one_problem: ProblemComparison) -> list[str]:
    """The algorithms whose every unsuccessful run ends well before the budget."""
    if one_problem.unit == "tick":  # A run that `until` ends is whole.
        return []
    hits = statistics.split(one_problem.hits, one_problem.sizes)
    ends = {
        name: [run.spent for run, hit in zip(runs, times, strict=True) if np.isinf(hit)]
        for (name, runs), times in zip(one_problem.groups.items(), hits, strict=True)
    }
    enough = _SHORT_OF_BUDGET * one_problem.budget
    return [name for name, spent in ends.items() if spent and max(spent) < enough]


def cautions(comparison: PooledComparison) -> list[str]:
    by_problem = comparison.problems.values()
    sentences = []
    if partial := [each.problem for each in by_problem if each not in comparison.shared]:
        sentences.append(
            f"Not every algorithm ran on {listed(partial)}: left out of the overall figures."
        )
    failures = [
        name
        for each in by_problem
        for name, summary in each.summaries.items()
        for _ in range(summary.failed_runs)
    ]
    if failures:
        sentences.append(
            f"No feasible, finite value was found in {counted(len(failures), 'run')} of "
            f"{listed([*dict.fromkeys(failures)])}. Such runs rank last."
        )
    if short := {each.problem: names for each in by_problem if (names := _stopped_short(each))}:
        who = [*dict.fromkeys(name for names in short.values() for name in names)]
        sentences.append(
            f"The records of {listed(who)} end well before the others' on {listed([*short])}, and "
            "their last values stand. If they were given a smaller budget, set a common one; "
            "if they stopped on success, set the target."
        )
    if impossible := [each.problem for each in by_problem if each.beats_best_value]:
        sentences.append(
            f"Runs do better than the best possible value on {listed(impossible)}: check it."
        )
    fewest, name, problem = min(
        (len(runs), name, each.problem) for each in by_problem for name, runs in each.groups.items()
    )
    if fewest < _FEW_RUNS:
        sentences.append(
            f"With as few as {counted(fewest, 'run')} ({name} on {problem}), "
            "even a large difference can go unseen."
        )
    return sentences
