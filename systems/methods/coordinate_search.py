"""Line searches along the axes, by parabolas and STEP in turn (after Baudiš and Pošík 2015).

They solve a separable problem as so many problems of one variable. All lines pass through one base
point, so their values stay comparable and a round can try a place on each. The lines' best places
are then tried together, as the assembly.
"""

import math
from functools import partial

import numpy as np

from ...components.agent import Move
from ...components.portfolio import Scanning
from ...components.run import AxisStep, RegionSize
from ...ecs import Array, Compiled, inline
from ...ecs.record import Reading
from ..ranking.comparison import better
from .contract import Answers, Sampler, Stop, Success
from .scheduler import as_system

#: A scan starts afresh when a line has this many points.
_LINE_POINTS = 160
#: The rounds after which a scan that does not add up may move to a better base.
_FAIR_TRIAL = 6
#: STEP looks for a gain of this share of the line's range.
_WORTHWHILE = 1e-3
#: Where it cuts a gap. Halves would favour optima at round shares of the box, such as its centre.
_CUT = math.sqrt(0.22)
#: A point's note is its line's axis, or one of these.
_ASSEMBLY, _NO_LINE = -1, -2


class AxisMoves(Sampler):
    """Coordinate search by parabolas and STEP (Baudiš and Pošík 2015). Its weight is `scanning`."""

    weight, behaviour = Scanning, Move.SCAN
    scanning_success = Success()
    separability = Reading(
        1, "How often combining the gains along single axes beat each one alone."
    )
    additivity = Reading(0.5, "1 if those gains last added up exactly, 0 if not, 0.5 until tested.")

    def start(self, x: Array, scale: Array) -> None:
        _, fitness, violation = self.best
        self.base, self.assembly, self.is_feasible = x.copy(), x.copy(), violation <= 0
        self.record = fitness, violation + self.epsilon
        # Each line's places in increasing order, and their merits: from a base that is infeasible
        # the violation, and else the fitness.
        self.places, self.merits = (np.zeros((len(x), _LINE_POINTS)) for _ in range(2))
        self.base_merit = fitness if self.is_feasible else violation
        self.places[:, 0], self.merits[:, 0], self.lengths = (
            x,
            self.base_merit,
            np.ones(len(x), int),
        )
        # The turns that the lines have had, and the gains that the assembly has yet to try.
        self.turns, self.changes = 0, 0
        self.assembled, self.is_assembly_out = 0, False

    def restart(self) -> None:
        self.start(self.best.x, self.width)

    def wants(self) -> int:
        """The lines run to the walls, which is too far if only a region is to be searched."""
        if not self.turns and self.world[RegionSize].min() < 1:
            return 0
        return min(len(self.base), max(len(self.swarm), 64)) + self._is_assembly_due()

    def _is_assembly_due(self) -> bool:
        return (
            self.changes > 0
            and not self.is_assembly_out
            and self.turns >= self.assembled + len(self.base)
        )

    def ask(self, room: int) -> tuple[Array, Array]:
        """The assembly is tried once a round, and the lines take turns."""
        n, first = len(self.base), int(self._is_assembly_due())
        points, axes = np.empty((room, n)), np.empty(room, np.int64)
        if first:
            points[0], axes[0] = self.assembly, _ASSEMBLY
            self.assembled, self.is_assembly_out = self.turns, True
        lines, box = (self.places, self.merits, self.lengths), (self.lower, self.upper)
        step, rest = self.world[AxisStep], (points[first:], axes[first:])
        if _try_lines(self.base, *lines, *box, step, self.turns, *rest):
            for row in np.flatnonzero(axes == _NO_LINE).tolist():  # It leaves the lines by chance.
                for axis in ((self.turns + row - first) % n, self.random.integers(n)):
                    points[row, axis] = self.lower[axis] + self.width[axis] * self.random.random()
        self.turns += room - first
        return points, axes

    def tell(self, answers: Answers) -> Stop | None:
        points, fitness, violation, axes, _ = answers
        if epsilon := self.epsilon:
            violation = np.maximum(violation - epsilon, 0.0)
        # An assembly comes first, and holds none of this round's gains.
        for row, (axis, f, v) in enumerate(
            zip(axes.tolist(), fitness.tolist(), violation.tolist(), strict=True)
        ):
            if gained := axis != _NO_LINE and better(
                f, v, self.record[0], self.record[1] - epsilon
            ):
                self.record = f, v and v + epsilon
            if axis == _ASSEMBLY:
                if gained or self.changes > 1:
                    self.separability += 0.3 * (gained - self.separability)
                if self.is_feasible and v <= 0:
                    self._test_additivity(points[row], f)
                self.changes, self.is_assembly_out = 0, False
        lines = self.places, self.merits, self.lengths, self.assembly
        self.changes += _learn_lines(*lines, self.is_feasible, points, fitness, violation, axes)
        rounds = self.turns // len(self.base)
        if rounds >= _LINE_POINTS - 1:
            return Stop.CONVERGED
        is_coupled = rounds >= _FAIR_TRIAL and self.separability < 0.5
        return Stop.OUTDONE if is_coupled and (self.best.x != self.base).any() else None

    def _test_additivity(self, point: Array, fitness: float) -> None:
        """Compare the assembly's gain with the sum of its lines' gains, at no evaluation."""
        longest = self.lengths.max()
        is_there = self.places[:, :longest] == point[:, None]
        is_there &= np.arange(longest) < self.lengths[:, None]
        if is_there.any(axis=1).all() and self.base_merit < math.inf:
            gains = self.base_merit - self.merits[np.arange(len(point)), is_there.argmax(axis=1)]
            total, rounding = gains.sum().item(), 1e-12 * abs(self.base_merit)
            if (others := total - max(gains.max().item(), 0.0)) > 100 * rounding:
                self.additivity = abs(self.base_merit - fitness - total) <= 1e-4 * others + rounding


axis_moves = as_system(AxisMoves)
_compiled = partial(Compiled, allocates=False, cold=True)


@_compiled
def _try_lines(
    base: Array,
    places: Array,
    merits: Array,
    lengths: Array,
    lower: Array,
    upper: Array,
    step: Array,
    turn: int,
    points: Array,
    axes: Array,
) -> bool:
    """Returns whether a line had no place to try: it has none left, or has had its turn."""
    lacking = False
    for k in range(len(points)):
        d = (turn + k) % len(base)
        known = lengths[d]
        place = next_place(places[d, :known], merits[d, :known], lower[d], upper[d], step[d])
        for axis in range(len(base)):
            points[k, axis] = base[axis]
        if k < len(base) and not math.isnan(place):
            points[k, d], axes[k] = place, d
        else:
            axes[k], lacking = _NO_LINE, True
    return lacking


@_compiled
def _learn_lines(
    places: Array,
    merits: Array,
    lengths: Array,
    assembly: Array,
    is_feasible: bool,
    points: Array,
    fitness: Array,
    violation: Array,
    axes: Array,
) -> int:
    """Put each place in its order. Returns how many were their line's best."""
    gains = 0
    for k, d in enumerate(axes):
        if d < 0 or lengths[d] == _LINE_POINTS:
            continue
        merit = violation[k] if not is_feasible else fitness[k] if violation[k] <= 0 else math.inf
        is_best, hole = True, lengths[d]
        for other in merits[d, :hole]:
            is_best &= merit < other
        while hole > 0 and places[d, hole - 1] > points[k, d]:
            places[d, hole], merits[d, hole] = places[d, hole - 1], merits[d, hole - 1]
            hole -= 1
        places[d, hole], merits[d, hole] = points[k, d], merit
        lengths[d] += 1
        if is_best:
            assembly[d], gains = points[k, d], gains + 1
    return gains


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
