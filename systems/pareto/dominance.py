"""Non-dominated sorting and crowding (Deb, Pratap, Agarwal and Meyarivan 2002)."""

import math

import numpy as np

from ...components.pareto.front import Evaluated, Leaders, Remembered
from ...ecs import Array, inline
from ...support.compiler import allocating
from ..maths.vectors import copy_point
from ..ranking.comparison import GAPS


@inline
def covers(values: Array, other: Array) -> bool:
    """Weak dominance: no objective is worse."""
    worse = False
    for k in range(len(values)):
        worse |= not values[k] <= other[k]
    return not worse


@inline
def _precedes(table: Array, row: int, other: int, first: int) -> bool:
    width = table.shape[1]
    for k in range(first, first + width):
        column = k - width * (k >= width)
        if table[row, column] != table[other, column]:
            return bool(table[row, column] < table[other, column])
    return row > other


@allocating
def sort_by_columns(table: Array, rows: Array, first: int) -> None:
    """Sort row numbers by column `first`, then by the next ones. Of equal rows, the later leads."""
    for gap in GAPS:
        for place in range(gap, len(rows)):
            row, hole = rows[place], place
            while hole >= gap and _precedes(table, row, rows[hole - gap], first):
                rows[hole] = rows[hole - gap]
                hole -= gap
            rows[hole] = row


@allocating
def sort_into_fronts(values: Array, violation: Array) -> tuple[Array, Array]:
    """The rows that have values, front by front, and where each front starts and the last ends.

    The feasible come first, by the efficient non-dominated sort of Zhang et al. (2015); of equal
    points the later one counts as dominating. Each infeasible point is a front of its own.
    """
    total, width = values.shape
    order, excess, feasible, valued = np.empty(total, np.int64), np.empty((total, 1)), 0, 0
    for row in range(total):
        excess[row, 0] = violation[row]
        if violation[row] <= 0:
            order[feasible], feasible = row, feasible + 1
    for row in range(total):
        if 0 < violation[row] < math.inf:
            order[feasible + valued], valued = row, valued + 1
    first_column = total * 0  # A literal would have the sort compiled once more.
    sort_by_columns(values, order[:feasible], first_column)
    sort_by_columns(excess, order[feasible : feasible + valued], first_column)
    last, before, fronts = np.empty(total, np.int64), np.empty(total, np.int64), 0
    for row in order[:feasible]:
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            member = last[middle]
            while member >= 0 and not covers(values[member], values[row]):
                member = before[member] if width > 2 else -1  # In a plane, the last one decides.
            low, high = (middle + 1, high) if member >= 0 else (low, middle)
        before[row] = last[low] if low < fronts else -1
        last[low], fronts = row, max(fronts, low + 1)
    starts, place = np.empty(fronts + valued + 1, np.int64), 0
    for front in range(fronts):
        starts[front], member = place, last[front]
        while member >= 0:
            order[place], place, member = member, place + 1, before[member]
    for k in range(valued + 1):
        starts[fronts + k] = feasible + k
    return order[: feasible + valued], starts


@allocating
def crowded_fitness(values: Array, order: Array, starts: Array) -> Array:
    """The crowded comparison as one number: the front, plus 1 / (2 + the crowding distance)."""
    fitness, distance = np.empty(len(values)), np.empty(len(values))
    for row in range(len(values)):
        fitness[row], distance[row] = math.inf, 0.0
    for front in range(len(starts) - 1):
        rows = order[starts[front] : starts[front + 1]]
        for k in range(values.shape[1]):
            if values.shape[1] > 2:  # In a plane, a front's order is that of both objectives.
                sort_by_columns(values, rows, k)
            span = abs(values[rows[-1], k] - values[rows[0], k])
            if span > 0:
                distance[rows[0]] = distance[rows[-1]] = math.inf
                for place in range(1, len(rows) - 1):
                    gap = values[rows[place + 1], k] - values[rows[place - 1], k]
                    distance[rows[place]] += abs(gap) / span
        for row in rows:
            alone = values.shape[1] == 1  # A single objective is its own fitness.
            fitness[row] = values[row, 0] if alone else front + 1.0 / (2.0 + distance[row])
    return fitness


@allocating
def pooled(kept: Remembered | Leaders, new: Evaluated, absent: Array) -> tuple[Array, Array]:
    """The objectives and violations of the points that are kept, and then of the new ones."""
    old = len(kept.violation)
    values = np.empty((old + len(absent), kept.objectives.shape[1]))
    violation = np.empty(len(values))
    for i in range(old):
        copy_point(kept.objectives[i], values[i])
        violation[i] = kept.violation[i]
    for i in range(len(absent)):
        copy_point(new.objectives[i], values[old + i])
        violation[old + i] = math.inf if absent[i] else new.violation[i]
    return values, violation


@inline
def keep_point(
    new: Evaluated, i: int, kept: Remembered | Leaders, row: int, fitness: float
) -> None:
    copy_point(new.position[i], kept.position[row])
    copy_point(new.objectives[i], kept.objectives[row])
    kept.violation[row], kept.fitness[row] = new.violation[i], fitness
