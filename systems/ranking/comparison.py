"""The one comparison of solutions, which every species uses."""

import math

from ...ecs import Array, inline

# Ciura's gaps (2001), continued by a factor of 2.25.
GAPS = (*(int(701 * 2.25**power) for power in range(12, 0, -1)), 701, 301, 132, 57, 23, 10, 4, 1)


@inline
def better(fitness: float, violation: float, other_fitness: float, other_violation: float) -> bool:
    """Whether the first solution beats the other: less violation wins, then less fitness.

    A feasible solution thus beats an infeasible one. A failed evaluation is infinite in both.
    """
    excess, other_excess = max(violation, 0.0), max(other_violation, 0.0)
    # Not `or` and `and`, whose branches the processor cannot predict.
    return (excess < other_excess) | ((excess == other_excess) & (fitness < other_fitness))


@inline
def lead(fitness: float, violation: float, other_fitness: float, other_violation: float) -> float:
    """The margin by which the first solution is better: in violation, or if feasible in fitness."""
    if violation <= 0 and other_violation <= 0:
        return other_fitness - fitness
    if violation > 0 and other_violation > 0:
        return other_violation - violation if other_violation != violation else 0.0
    return math.inf if violation <= 0 else -math.inf


@inline
def beats(fitness: Array, violation: Array, row: int, other: int) -> bool:
    """Whether the solution in `row` is better than the one in `other`."""
    return better(fitness[row], violation[row], fitness[other], violation[other])


@inline
def best_row(fitness: Array, violation: Array) -> int:
    # Looking the best's scores up for each row would make every comparison wait for the last.
    best, least, its_violation = 0, math.inf, math.inf
    for row in range(len(fitness)):
        if better(fitness[row], violation[row], least, its_violation):
            best, least, its_violation = row, fitness[row], violation[row]
    return best


@inline
def sort_rows(fitness: Array, violation: Array, order: Array) -> None:
    """Fill `order` with the first rows from best to worst. Shell's sort needs no spare memory."""
    count = len(order)
    for row in range(count):
        order[row] = row
    for gap in GAPS:
        for place in range(gap, count):
            row, hole = order[place], place
            while hole >= gap and beats(fitness, violation, row, order[hole - gap]):
                order[hole] = order[hole - gap]
                hole -= gap
            order[hole] = row
