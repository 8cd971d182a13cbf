"""The tests of several algorithms across problems."""

from functools import cached_property

import numpy as np

from ..support.errors import known_name
from . import statistics
from .problem_comparison import ProblemComparison, spaced_budgets
from .results import Counts, Floats, Results


class PooledComparison:
    """Friedman's test across the problems, and Holm's correction of the tests on each."""

    def __init__(
        self, results: Results, problems: dict[str, ProblemComparison], alpha: float
    ) -> None:
        self.results, self.problems, self.alpha = results, problems, alpha
        self.algorithms = results.algorithms
        # Only the problems that every algorithm ran can be pooled.
        self.shared = [each for each in problems.values() if each.algorithms == self.algorithms]

    @cached_property
    def friedman(self) -> statistics.Friedman | None:
        """Friedman's test on each problem's mean ranks; None without two problems to pool."""
        if len(self.shared) < 2 or len(self.algorithms) < 2:
            return None
        return statistics.friedman(np.array([each.final.mean_ranks[:, 0] for each in self.shared]))

    @cached_property
    def problem_p_values(self) -> dict[str, float]:
        """Kruskal-Wallis on each problem that allows it, with Holm's correction over them."""
        raw = {name: each.p_value for name, each in self.problems.items() if each.is_testable}
        return dict(zip(raw, statistics.holm(list(raw.values())).tolist(), strict=True))

    @cached_property
    def p_value(self) -> float:
        """The omnibus p-value: Bonferroni's, over the tests on each problem and across them."""
        p_values = [min(self.problem_p_values.values())] if self.problem_p_values else []
        if self.friedman is not None:
            p_values.append(self.friedman.p_value)
        return min(1.0, len(p_values) * min(p_values)) if p_values else 1.0

    @property
    def differ(self) -> bool:
        """Whether the verdict reports a difference. Its type I error rate is alpha at most."""
        return self.p_value < self.alpha

    def differ_on(self, problem: str) -> bool:
        """Whether the verdict reports a difference on this problem, after Holm's correction."""
        return self.differ and self.problem_p_values.get(problem, 1) < self.alpha

    @property
    def differ_overall(self) -> bool:
        return self.differ and self.friedman is not None and self.friedman.p_value < self.alpha

    @cached_property
    def mean_ranks(self) -> dict[str, float]:
        """Each algorithm's average rank (1 to k) on the shared problems, the best first."""
        if not self.shared:
            return {}
        scores = [each.final.mean_ranks[:, 0] for each in self.shared]
        means = statistics.rank(scores, axis=1).mean(axis=0).tolist()
        return statistics.best_first(dict(zip(self.algorithms, means, strict=True)))

    @property
    def ranking(self) -> list[str]:
        """The algorithms by average rank, the best first. Neighbours need not differ."""
        return list(self.mean_ranks or self.algorithms)

    def beaten_by(self, algorithm: str) -> list[str]:
        """The algorithms that this one is shown to beat: overall, or on the only problem."""
        algorithm = known_name("algorithm", algorithm, self.algorithms)
        if len(self.problems) == 1 and self.differ:
            return self.shared[0].beaten_by(algorithm)
        if self.friedman is None or not self.differ_overall:
            return []
        p_values = self.friedman.pair_p_values[self.algorithms.index(algorithm)]
        return [
            name
            for name, place in self.mean_ranks.items()
            if place > self.mean_ranks[algorithm]
            and p_values[self.algorithms.index(name)] < self.alpha
        ]

    def leaders_on(self, problem: str) -> list[str]:
        """The first algorithm on a problem, and those that it is not shown to beat.

        The list is empty if no algorithm is shown to be worse.
        """
        one_problem = self.problems[problem]
        beaten = beaten_by_first(one_problem) if self.differ_on(problem) else []
        return [name for name in one_problem.ranking if name not in beaten] if beaten else []

    @cached_property
    def targets_reached(self) -> tuple[Counts, dict[str, Floats]]:
        """Budgets, and each algorithm's runtime ECDF over the shared problems at each."""
        if not self.shared:
            return np.zeros(0, dtype=np.int64), {}
        budgets = spaced_budgets(
            min(each.first_budget for each in self.shared), max(each.budget for each in self.shared)
        )
        shares = np.mean([each.targets_reached(budgets) for each in self.shared], axis=0)
        return budgets, dict(zip(self.algorithms, shares, strict=True))


def beaten_by_first(ranked: PooledComparison | ProblemComparison) -> list[str]:
    """The algorithms that every algorithm in first place beats."""
    beaten = [ranked.beaten_by(name) for name in statistics.first_place(ranked.mean_ranks)]
    return [name for name in beaten[0] if all(name in each for each in beaten)]
