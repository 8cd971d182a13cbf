"""Rank statistics on plain arrays. Rank 1 is the best.

Equation numbers are those of Barrette (2008), chapter 2. scipy.stats takes most of a second to
import and a study's workers never need it, so each function imports it.
"""

import functools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .results import Counts, Floats

Truths: TypeAlias = NDArray[np.bool_]

# The normal approximation finds too many differences where an algorithm has this few runs (with 3
# each, 10% at a level of 5%), or where all but this few runs tie.
_MOST_RUNS_FOR_EXACT_TEST = 8
# Beyond this many runs outside the largest tie, counting the permutations is slow.
_MOST_RUNS_TO_PERMUTE = 200


def rank(values: ArrayLike, axis: int = 0) -> Floats:
    """Ranks from 1, with ties sharing their mean rank (2.3)."""
    from scipy import stats

    return np.asarray(stats.rankdata(np.asarray(values), axis=axis), dtype=np.float64)


def joint_ranks(
    values: Floats, hits: Floats, budgets: Counts, found_at: Floats | None = None
) -> Floats:
    """Rank the runs at each budget: those on target by how soon, then the others by value (2.3.4).

    `values` is (runs, budgets), and `hits` is when each run reached the target. Given `found_at`,
    when each value was found, the earlier of two equal values ranks first.
    """
    by_value = rank(values)
    if found_at is not None:
        # Distinct ranks are at least 1 apart, so a fraction only parts equal ones.
        by_value += np.minimum(found_at, budgets) / (budgets + 1)
    lead = hits[:, None] - budgets
    return rank(np.where(lead <= 0, lead, by_value))


def best_first(mean_ranks: Mapping[str, float]) -> dict[str, float]:
    """Sorted by mean rank. Ties go by label, so that the order of a file's rows does not matter."""
    return dict(sorted(mean_ranks.items(), key=lambda item: (item[1], item[0])))


def first_place(mean_ranks: Mapping[str, float]) -> list[str]:
    """The algorithms that hold or share the least mean rank."""
    least = min(mean_ranks.values())
    return [name for name, mean in mean_ranks.items() if mean == least]


def split(rows: Floats, sizes: Sequence[int]) -> list[Floats]:
    """Split the runs' rows into a block for each algorithm."""
    return np.split(rows, np.cumsum(sizes)[:-1])


def holm(p_values: ArrayLike) -> Floats:
    """Holm's step-down correction, which bounds the family-wise error rate."""
    raw = np.asarray(p_values, dtype=np.float64)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def _holm_over_pairs(count: int, p_values: ArrayLike) -> Floats:
    """A symmetric matrix, from the p-values of its upper triangle."""
    matrix = np.ones((count, count))
    matrix[np.triu_indices(count, 1)] = holm(p_values)
    return np.minimum(matrix, matrix.T)


@functools.cache
def studentised_range(algorithms: int, alpha: float) -> float:
    from scipy import stats

    return float(stats.studentized_range.isf(alpha, algorithms, np.inf))


def studentised_range_p_value(q: float, algorithms: int) -> float:
    from scipy import stats

    return float(stats.studentized_range.sf(q, algorithms, np.inf))


@functools.lru_cache(maxsize=16)
def _rank_sum_distribution(ranks: tuple[int, ...], drawn: int) -> tuple[Counts, Floats]:
    """Each sum of `drawn` of these whole ranks, and its probability (Streitberg and Röhmel 1986).

    The shift algorithm counts subsets by size and sum. The largest tie needs no counting.
    """
    [(mode, tied)] = Counter(ranks).most_common(1)
    others = [each for each in ranks if each != mode]
    most = min(drawn, len(others))
    subsets = np.zeros((most + 1, most * max(ranks) + 1))
    subsets[0, 0] = 1
    for each in others:
        subsets[1:, each:] += subsets[:-1, :-each]
    total = math.comb(len(ranks), drawn)
    weights = np.array([math.comb(tied, drawn - size) / total for size in range(most + 1)])
    sizes, sums = np.nonzero(subsets)
    return sums + (drawn - sizes) * mode, subsets[sizes, sums] * weights[sizes]


def rank_sum_p_values(first: Floats, second: Floats) -> Floats:
    """Mann-Whitney's two-sided p-value for each column; exact, ties included, for small samples."""
    from scipy import stats

    first, second = sorted((first, second), key=len)
    p_values = np.ones(first.shape[1])
    approximate = []
    for column, ranks in enumerate((2 * rank(np.concatenate([first, second]))).astype(int).T):
        untied = len(ranks) - np.bincount(ranks).max()
        if min(len(first), untied) > _MOST_RUNS_FOR_EXACT_TEST or untied > _MOST_RUNS_TO_PERMUTE:
            approximate.append(column)
        elif untied:
            sums, chances = _rank_sum_distribution(tuple(sorted(ranks.tolist())), len(first))
            seen = ranks[: len(first)].sum()
            p_values[column] = 2 * min(chances[sums <= seen].sum(), chances[sums >= seen].sum())
    if approximate:
        test = stats.mannwhitneyu(first[:, approximate], second[:, approximate])
        p_values[approximate] = test.pvalue
    return np.minimum(p_values, 1)


def kruskal_wallis(groups: Sequence[Floats]) -> tuple[Floats, Floats]:
    """H with its correction for ties (2.6, 2.7) and its p-value, for each column.

    For two groups the p-value is Mann-Whitney's, so that a pair has one p-value everywhere.
    """
    from scipy import stats

    pooled = np.concatenate(groups)
    statistic, p_value = np.zeros(pooled.shape[1]), np.ones(pooled.shape[1])
    varied = np.any(pooled != pooled[0], axis=0)
    if len(groups) > 1 and varied.any():
        first, second, *others = (group[:, varied] for group in groups)
        statistic[varied], p_value[varied] = stats.kruskal(first, second, *others, axis=0)
        if not others:
            p_value[varied] = rank_sum_p_values(first, second)
    # Rounding can leave H just under 0, where chi-squared has no p-value.
    return np.maximum(statistic, 0), np.nan_to_num(p_value, nan=1)


@dataclass(frozen=True)
class RankBands:
    """Barrette's comparison of k algorithms at each of b budgets."""

    mean_ranks: Floats  # (k, b)
    half_widths: Floats  # (k, b): bands that do not overlap differ
    statistic: Floats  # (b,): Kruskal-Wallis's H
    p_value: Floats  # (b,)
    beats: Truths  # (k, k, b): whether the row's algorithm is better than the column's


def rank_bands(ranks: Floats, sizes: Sequence[int], alpha: float) -> RankBands:
    """Kruskal-Wallis, then Tukey's criterion on mean ranks where it rejects (2.8 to 2.12)."""
    k = len(sizes)
    groups = split(ranks, sizes)
    means = np.array([group.mean(axis=0) for group in groups])
    statistic, p_value = kruskal_wallis(groups)
    if k == 1:
        beats = np.zeros((1, *means.shape), dtype=np.bool_)
        return RankBands(means, np.zeros_like(means), statistic, p_value, beats)

    # The first factor of 2.9, with its correction for ties, is the variance of the ranks.
    scale = studentised_range(k, alpha) * np.sqrt(ranks.var(axis=0, ddof=1) / 2)
    inverse = 1 / np.array(sizes)
    spread = np.sqrt(inverse[:, None] + inverse) * (1 - np.eye(k))
    if k == 2:
        widths = spread.sum(axis=1) / 2
    else:
        widths = ((k - 1) * spread.sum(axis=1) - spread.sum() / 2) / ((k - 1) * (k - 2))
    lead = means[None, :] - means[:, None]
    beats = (lead > spread[:, :, None] * scale) & (p_value < alpha)
    return RankBands(means, widths[:, None] * scale, statistic, p_value, beats)


@dataclass(frozen=True)
class MannWhitney:
    """Each algorithm (row) against each other (column)."""

    effect: Floats  # Vargha and Delaney's A: the chance that the row's run is better, ties half
    p_value: Floats  # two-sided, with Holm's correction over the pairs


def mann_whitney(groups: Sequence[Floats]) -> MannWhitney:
    effect = np.full((len(groups), len(groups)), 0.5)
    p_values = []
    for i, j in combinations(range(len(groups)), 2):
        n_i, n_j = len(groups[i]), len(groups[j])
        u = rank(np.concatenate([groups[i], groups[j]]))[:n_i].sum() - n_i * (n_i + 1) / 2
        effect[j, i] = u / (n_i * n_j)
        effect[i, j] = 1 - effect[j, i]
        p_values.append(rank_sum_p_values(groups[i][:, None], groups[j][:, None])[0])
    return MannWhitney(effect, _holm_over_pairs(len(groups), p_values))


@dataclass(frozen=True)
class Friedman:
    """Friedman's test on the algorithms' ranks within each problem, with its post-hoc tests."""

    mean_ranks: Floats  # (k,)
    statistic: float
    p_value: float
    pair_p_values: Floats  # (k, k), with Holm's correction over the pairs


def friedman(scores: Floats) -> Friedman:
    """Friedman's test on (problems, algorithms) scores, of which the lowest is the best.

    For two algorithms it is the sign test, whose exact p-value is given.
    """
    from scipy import stats

    problems, k = scores.shape
    ranks = rank(scores, axis=1)
    means = ranks.mean(axis=0)
    if np.all(means == means[0]):
        return Friedman(means, 0.0, 1.0, np.ones((k, k)))
    if k == 2:
        wins, losses = np.count_nonzero(ranks == 1, axis=0).tolist()
        p_value = float(stats.binomtest(wins, wins + losses).pvalue)
        statistic = (wins - losses) ** 2 / (wins + losses)
        return Friedman(means, statistic, p_value, _holm_over_pairs(2, [p_value]))
    test = stats.friedmanchisquare(*ranks.T)
    i, j = np.triu_indices(k, 1)
    z = np.abs(means[i] - means[j]) / np.sqrt(k * (k + 1) / (6 * problems))
    pairs = _holm_over_pairs(k, 2 * stats.norm.sf(z))
    return Friedman(means, float(test.statistic), float(test.pvalue), pairs)


def median(values: Floats) -> Floats:
    """The median of each column, where numpy's would overflow or warn on huge values."""
    ordered = np.sort(values, axis=0)
    return np.asarray(ordered[(len(values) - 1) // 2] / 2 + ordered[len(values) // 2] / 2)


def median_band(values: Floats, alpha: float) -> tuple[Floats, Floats, Floats]:
    """Each column's median between its confidence limits, which are order statistics.

    That assumes no distribution. With too few runs for the level (5 at 0.05), it is their range.
    """
    from scipy import stats

    ordered = np.sort(values, axis=0)
    outside = max(int(stats.binom.ppf(alpha / 2, len(values), 0.5)) - 1, 0)
    return ordered[outside], median(values), ordered[-1 - outside]


def expected_running_time(hits: Floats, spent: Floats) -> float:
    """ERT: the evaluations to expect until a success, restarting after each failure."""
    successes = np.count_nonzero(hits <= spent)
    return float(np.minimum(hits, spent).sum() / successes) if successes else np.inf
