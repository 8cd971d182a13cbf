"""Line searches along the axes, by parabolas and STEP in turn (after Baudiš and Pošík 2015).

They solve a separable problem as so many problems of one variable. All lines pass through one base
point, so their values stay comparable and a round can try a place on each. The lines' best places
are then tried together, as the assembly.
"""

import math
from typing import NamedTuple

import numpy as np

from ...components.agent import Move
from ...components.portfolio import Scanning
from ...components.run import AxisStep, EpsilonLevel, RegionSize
from ...ecs import Array, Table, inline
from ...ecs.record import Reading
from ...support.calls import Partial
from ..maths.vectors import copy_point
from ..ranking.comparison import better
from .contract import Answers, Sampler, Stop, Success
from .queue import cold
from .scheduler import as_system

#: A scan starts afresh when a line has this many points.
_LINE_POINTS = 160
#: The most lines that are asked for at once, to keep the queue small in many dimensions.
_LONGEST_ROUND = 64
#: The rounds after which a scan that does not add up may move to a better base.
_FAIR_TRIAL = 6
#: STEP looks for a gain of this share of the line's range.
_WORTHWHILE = 1e-3
#: Where it cuts a gap. Halves would favour optima at round shares of the box, such as its centre.
_CUT = math.sqrt(0.22)
#: A point's note is its line's axis, or one of these.
_ASSEMBLY, _NO_LINE = -1, -2


class Lines(NamedTuple):
    """Each line's places in increasing order, their merits, and how many there are.

    A merit is the fitness; or if the base is infeasible, the violation.
    """

    places: Array
    merits: Array
    lengths: Array
    base: Array
    assembly: Array
    #: How many lines have found a better place since the assembly was last tried.
    changes: Array
    #: The fitness and true violation of the scan's best point, and then those of its base.
    record: Array


_MATRIX, _VECTOR, _COUNTS = np.empty((0, 0)), np.empty(0), np.empty(0, np.int64)
_NO_LINES = Lines(_MATRIX, _MATRIX, _COUNTS, _VECTOR, _VECTOR, _COUNTS, _VECTOR)


class AxisMoves(Sampler):
    """Coordinate search by parabolas and STEP (Baudiš and Pošík 2015). Its weight is `scanning`."""

    __slots__ = ("_learn", "_try")

    weight, behaviour = Scanning, Move.SCAN
    scanning_success = Success(1)
    separability = Reading(1, "How often combining the gains along axes beat each one alone.")
    additivity = Reading(0.5, "1 if those gains last added up exactly, 0 if not, 0.5 until tested.")

    lines: Lines

    def start(self, x: Array, scale: Array) -> None:
        (_, fitness, violation), n = self.best, len(x)
        places, merits = np.zeros((n, _LINE_POINTS)), np.zeros((n, _LINE_POINTS))
        places[:, 0], merits[:, 0] = x, fitness if violation <= 0 else violation
        record = np.array([fitness, violation + self.epsilon, fitness, violation])
        counts = np.ones(n, np.int64), np.zeros(1, np.int64)
        self.lines = Lines(places, merits, counts[0], x.copy(), x.copy(), counts[1], record)
        # The turns that the lines have had in all, and when the assembly was last asked for.
        self.turns = self.assembled = 0
        self._bind(self.lines)

    def restart(self) -> None:
        self.start(self.best.x, self.width)

    def settle_in(self, swarm: Table) -> None:
        super().settle_in(swarm)
        self._bind(self.lines if self.searches else _NO_LINES)

    def _bind(self, lines: Lines) -> None:
        points, values, axes = lines.places, lines.record, lines.lengths
        own = lines, self.readings["separability"], self.readings["additivity"]
        box = self.lower, self.upper, self.world[AxisStep]
        answers = points, values, values, axes
        self._learn = Partial(_learn_lines, *own, self.world[EpsilonLevel], like=answers)
        self._try = Partial(_try_lines, lines, *box, like=(0, points, axes))

    def wants(self) -> int:
        """The lines run to the walls, which is too far if only a region is to be searched."""
        if not self.turns and self.world[RegionSize].min() < 1:
            return 0
        return min(len(self.width), _LONGEST_ROUND) + self._is_assembly_due()

    def _is_assembly_due(self) -> bool:
        return self.lines.changes.item() > 0 and self.turns >= self.assembled + len(self.width)

    def ask(self, room: int) -> tuple[Array, Array]:
        """The assembly is tried once a round, and the lines take turns."""
        n, first = len(self.width), int(self._is_assembly_due())
        points, axes = np.empty((room, n)), np.empty(room, np.int64)
        if first:
            points[0], axes[0], self.assembled = self.lines.assembly, _ASSEMBLY, self.turns
        if self._try(self.turns, points[first:], axes[first:]):
            for row in np.flatnonzero(axes == _NO_LINE).tolist():  # It leaves the lines by chance.
                for axis in ((self.turns + row - first) % n, self.random.integers(n)):
                    points[row, axis] = self.lower[axis] + self.width[axis] * self.random.random()
        self.turns += room - first
        return points, axes

    def tell(self, answers: Answers) -> Stop | None:
        self._learn(*answers[:4])
        if (rounds := self.turns // len(self.width)) >= _LINE_POINTS - 1:
            return Stop.CONVERGED
        is_coupled = rounds >= _FAIR_TRIAL and self.separability < 0.5
        return Stop.OUTDONE if is_coupled and (self.best.x != self.lines.base).any() else None


axis_moves = as_system(AxisMoves)


@cold
def _try_lines(
    lines: Lines, lower: Array, upper: Array, step: Array, turn: int, points: Array, axes: Array
) -> bool:
    """Returns whether a line had no place to try: it has none left, or has had its turn."""
    lacking, n = False, len(lower)
    for k in range(len(points)):
        d = (turn + k) % n
        places, merits = lines.places[d, : lines.lengths[d]], lines.merits[d, : lines.lengths[d]]
        place = next_place(places, merits, lower[d], upper[d], step[d])
        copy_point(lines.base, points[k])
        if k < n and not math.isnan(place):
            points[k, d], axes[k] = place, d
        else:
            axes[k], lacking = _NO_LINE, True
    return lacking


@cold
def _learn_lines(
    lines: Lines,
    separability: Array,
    additivity: Array,
    epsilon: Array,
    points: Array,
    fitness: Array,
    violation: Array,
    axes: Array,
) -> None:
    """An assembly comes before the lines of its round, and so holds none of their gains."""
    record, is_feasible = lines.record, lines.record[3] <= 0
    for k, d in enumerate(axes):
        f, v = fitness[k], max(violation[k] - epsilon[0], 0.0)
        gained = d != _NO_LINE and better(f, v, record[0], record[1] - epsilon[0])
        if gained:
            record[0], record[1] = f, violation[k]
        if d == _ASSEMBLY:
            if gained or lines.changes[0] > 1:
                separability[0] += 0.3 * (gained - separability[0])
            if is_feasible and v <= 0:
                _test_additivity(lines, points[k], f, additivity)
            lines.changes[0] = 0
        elif d >= 0 and lines.lengths[d] < _LINE_POINTS:
            merit = v if not is_feasible else f if v <= 0 else math.inf
            if _insert(lines.places[d], lines.merits[d], lines.lengths[d], points[k, d], merit):
                lines.assembly[d] = points[k, d]
                lines.changes[0] += 1
            lines.lengths[d] += 1


@inline
def _insert(places: Array, merits: Array, known: int, place: float, merit: float) -> bool:
    """Put a place in its order, and say whether it is the line's best."""
    is_best, hole = True, known
    for k in range(known):
        is_best &= merit < merits[k]
    while hole > 0 and places[hole - 1] > place:
        places[hole], merits[hole] = places[hole - 1], merits[hole - 1]
        hole -= 1
    places[hole], merits[hole] = place, merit
    return is_best


@inline
def _test_additivity(lines: Lines, point: Array, fitness: float, additivity: Array) -> None:
    """Compare the assembly's gain with the sum of its lines' gains, at no evaluation."""
    start, total, largest = lines.record[2], 0.0, 0.0
    for d in range(len(point)):
        gain = math.nan
        for k in range(lines.lengths[d]):
            gain = start - lines.merits[d, k] if lines.places[d, k] == point[d] else gain
        total, largest = total + gain, max(largest, gain)
    others, rounding = total - largest, 1e-12 * abs(start)
    if others > 100 * rounding:
        additivity[0] = abs(start - fitness - total) <= 1e-4 * others + rounding


@inline
def _on_grid(place: float, low: float, axis_step: float) -> float:
    return (
        low + axis_step * (float(np.floor((place - low) / axis_step)) + 0.5)
        if axis_step > 0
        else place
    )


@inline
def _lowest_parabola(places: Array, merits: Array, least: float) -> float:
    """The vertex that promises the most below `least`, of parabolas through dips; or NaN."""
    vertex = math.nan
    for k in range(1, len(places) - 1):
        left, right = places[k] - places[k - 1], places[k + 1] - places[k]
        falling, rising = (merits[k] - merits[k - 1]) / left, (merits[k + 1] - merits[k]) / right
        if falling <= 0 <= rising and 0 < rising - falling < math.inf:
            bend = (rising - falling) / (left + right)
            offset = -0.5 * (falling / bend + left)
            promise = merits[k] - bend * offset**2
            if promise < least:
                # A vertex hard by the dip says little, if one neighbour is much the farther.
                far = right if right > left else -left
                lopsided = abs(far) > 8 * min(left, right) and abs(offset) < 0.1 * abs(far)
                least, vertex = promise, places[k] + (0.1 * far if lopsided else offset)
    return vertex


@inline
def next_place(places: Array, merits: Array, low: float, high: float, axis_step: float) -> float:
    """The next place from `low` to `high`, or NaN if none is left. `places` increase."""
    first, last = low + 0.5 * axis_step, high - 0.5 * axis_step
    if places[0] > first + 0.5 * axis_step:
        return first
    if places[-1] < last - 0.5 * axis_step:
        return last
    least, most = math.inf, -math.inf
    for merit in merits:
        if merit < math.inf:
            least, most = min(least, merit), max(most, merit)
    # A parabola takes two turns in three. It skips the turn with three places: through both walls,
    # that of any symmetric line would find the centre of the box.
    if len(places) % 3:
        vertex = _on_grid(_lowest_parabola(places, merits, least), low, axis_step)
        untried = not math.isnan(vertex)
        for place in places:
            untried &= abs(place - vertex) > 0.5 * axis_step
        if untried:
            return vertex
    # STEP: cut the gap where the gentlest parabola through its ends would reach a new best.
    goal = least - _WORTHWHILE * (most - least if most > least else abs(least) + 1.0)
    easiest, choice, before = math.inf, math.nan, math.sqrt(min(merits[0], most) - goal)
    for k in range(1, len(places)):
        after, gap = math.sqrt(min(merits[k], most) - goal), places[k] - places[k - 1]
        middle = _on_grid(places[k - 1] + _CUT * gap, low, axis_step)
        room = min(middle - places[k - 1], places[k] - middle) > 0.5 * axis_step
        if room and (before + after) / gap < easiest:
            easiest, choice = (before + after) / gap, middle
        before = after
    return choice
