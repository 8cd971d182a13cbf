"""`compare`, and the comparison that it returns."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any, TypeAlias

from ..support.display import strict_json
from ..support.errors import EssaimError, known_name
from . import verdict
from .pooled_comparison import PooledComparison
from .problem_comparison import ProblemComparison
from .reading import read_results
from .results import Goal, Results
from .store import Store

JSON_FORMAT = 1

PerProblem: TypeAlias = float | Mapping[str, float] | None


class Comparison(PooledComparison):
    """What `compare` found. Print it for the verdict; `problems[name]` has each problem's figures.

    To bound the family-wise error rate, one omnibus test, `p_value`, decides whether the verdict
    names any difference at all. The post-hoc tests count only once it has rejected.
    """

    @cached_property
    def findings(self) -> list[str]:
        """The verdict, a sentence or two at a time. The first is the headline."""
        return verdict.findings(self)

    @cached_property
    def cautions(self) -> list[str]:
        """What in the data weakens the verdict: missing, failed, short or too few runs."""
        return verdict.cautions(self)

    @property
    def verdict(self) -> str:
        """The findings, in words."""
        return " ".join(self.findings)

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for `json.dumps`. What is infinite or undefined is None."""
        budgets, shares = self.targets_reached
        whole = {
            "format": JSON_FORMAT,
            "alpha": self.alpha,
            "differ": self.differ,
            "p_value": self.p_value,
            "verdict": self.verdict,
            "cautions": self.cautions,
            "algorithms": self.algorithms,
            "ranking": self.ranking,
            "mean_ranks": self.mean_ranks,
            "beats": {name: self.beaten_by(name) for name in self.algorithms},
            "friedman": self.friedman and asdict(self.friedman),
            "targets_reached": {"budgets": budgets, "shares": shares},
            "problems": {name: self._describe(each) for name, each in self.problems.items()},
        }
        return {key: strict_json(value) for key, value in whole.items()}

    def _describe(self, one_problem: ProblemComparison) -> dict[str, Any]:
        differ = self.differ_on(one_problem.problem)
        bands = asdict(one_problem.bands)
        del bands["beats"]
        return asdict(one_problem.goal) | {
            "budget": one_problem.budget,
            "algorithms": one_problem.algorithms,
            "ranking": one_problem.ranking,
            "differ": differ,
            "beats": {
                name: one_problem.beaten_by(name) if differ else [] for name in one_problem.groups
            },
            "kruskal_wallis": {
                "statistic": one_problem.final.statistic[0],
                "p_value": one_problem.p_value,
                "holm_p_value": self.problem_p_values.get(one_problem.problem),
            },
            "mann_whitney": asdict(one_problem.mann_whitney),
            "summaries": {name: asdict(each) for name, each in one_problem.summaries.items()},
            "rank_bands": {"budgets": one_problem.budgets} | bands,
        }

    def __str__(self) -> str:
        return "\n".join([*self.findings, *(f"Caution: {each}" for each in self.cautions)])

    def __repr__(self) -> str:
        return f"<Comparison: {self.findings[0]}>"


def _for_each_problem(what: str, given: PerProblem, results: Results) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        given = dict.fromkeys(results.problems, given)
    try:
        return {known_name("problem", name, results.problems): float(given[name]) for name in given}
    except (TypeError, ValueError) as error:
        raise EssaimError(f"{what}: {error}") from None


def compare(
    results: Results | Store | str | os.PathLike[str],
    *,
    alpha: float = 0.05,
    target: PerProblem = None,
    best_value: PerProblem = None,
    tolerance: float | None = None,
    budget: float | None = None,
    break_ties: bool = False,
    maximize: bool | None = None,
    decimal: str | None = None,
) -> Comparison:
    """Compare the algorithms in some results, or in a file that `read_results` reads.

    alpha: the significance level, or the accepted risk of reporting a false difference.
    target: the value that counts as success; one for all problems, or one for each by name.
    best_value: the best possible value, likewise. Both override what the results know.
    tolerance: sets the target this far from the best possible value; 1e-8 if there is no target.
    budget: judge the runs as they stood after this many evaluations, not at their end.
    break_ties: of two runs with one value, the one that found it sooner ranks first.
    maximize, decimal: passed to `read_results`.
    """
    if not 0 < alpha < 1:
        raise EssaimError(f"alpha is {alpha}; give a level between 0 and 1, such as 0.05")
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise EssaimError(f"tolerance is {tolerance}; give a distance of 0 or more, such as 1e-8")
    if budget is not None and not 1 <= budget < math.inf:
        raise EssaimError(f"budget is {budget}; give a number of evaluations, 1 or more")
    results = results.results() if isinstance(results, Store) else results
    if isinstance(results, str | os.PathLike):
        results = read_results(results, maximize=maximize, decimal=decimal)
    elif not isinstance(results, Results):
        raise EssaimError(
            f"cannot compare a {type(results).__name__}; give Results, a Store or a path"
        )
    elif maximize is not None:
        raise EssaimError("maximize is for files; Results say it in the Goal of each problem")
    if not results:
        raise EssaimError("there are no runs to compare")

    targets = _for_each_problem("target", target, results)
    best_values = _for_each_problem("best_value", best_value, results)
    limit = None if budget is None else int(budget)
    by_problem = {}
    for problem, known in results.goals.items():
        best, aim = best_values.get(problem, known.best_value), known.target
        if best is not None and (aim is None or tolerance is not None):
            aim = best + known.sign * (1e-8 if tolerance is None else tolerance)
        goal = Goal(best, targets.get(problem, aim), known.maximize)
        by_problem[problem] = ProblemComparison(results, problem, goal, limit, alpha, break_ties)
    if tolerance is not None and all(each.goal.best_value is None for each in by_problem.values()):
        raise EssaimError("tolerance counts from the best possible value: give best_value too")
    return Comparison(results, by_problem, alpha)


def check_is_comparison(given: object) -> None:
    if not isinstance(given, Comparison):
        raise EssaimError(
            f"this takes a Comparison of many runs, not a {type(given).__name__}: make one with "
            "essaim.studies.compare; plot_history draws one run"
        )
