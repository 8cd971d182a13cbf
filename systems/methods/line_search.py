"""Where a line search tries next: parabolas through its trials."""

import math


def shorter(length: float, change: float, slope: float) -> float:
    """After a trial that did not gain: the least point of the parabola with that slope at 0."""
    if not change < math.inf:
        return 0.2 * length
    vertex = -0.5 * slope * length / max(change - slope * length, 1e-300)
    return length * min(max(vertex, 0.02), 0.5)


def refined(trials: list[tuple[float, float]], slope: float) -> tuple[float, float]:
    """The least point of a parabola round the best trial, and the further gain that it promises.

    Each trial is a length, and the change in merit there.
    """
    line = [(0.0, 0.0), *sorted(trials)]
    k = min(range(1, len(line)), key=lambda each: line[each][1])
    (a, fa), (b, fb) = line[k - 1], line[k]
    farthest = 0.5 * (b + line[k + 1][0]) if k + 1 < len(line) else 10 * b
    if a == b or farthest == b:
        return b, 0.0
    falling = (fb - fa) / (b - a)
    earlier = line[k - 2][0] if k > 1 else 0.0
    if k + 1 < len(line) and line[k + 1][1] < math.inf and line[k + 1][0] - b < 3 * (b - earlier):
        c, fc = line[k + 1]
        bend = ((fc - fb) / (c - b) - falling) / (c - a)
    elif k > 1 and line[k - 2][0] < a:
        c, fc = line[k - 2]
        bend = (falling - (fa - fc) / (a - c)) / (b - c)
    else:
        bend = (falling - slope) / b
    here = falling + bend * (b - a)
    move = min(-0.5 * here / bend, farthest - b) if bend > 0 else farthest - b
    return b + move, -(here + bend * move) * move
