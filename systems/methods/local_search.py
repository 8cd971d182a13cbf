"""Local search in a portfolio: where descents start, when they give up, and what rules learn."""

import math

import numpy as np

from ...components import optima, run
from ...components.agent import Memory, MemoryFitness, Move
from ...components.axes import AxisKind, Kind
from ...components.evaluation.first_guess import FirstGuess, OpenCentre
from ...components.evaluation.outputs import Equalities
from ...components.portfolio import Descending, Polishing
from ...ecs import Array
from ...ecs.record import Reading
from . import fresh_starts
from .basins import heads_for_an_optimum, note_end, note_optimum
from .cma_es import GaussianJumps
from .contract import Answers, Share, Solution, Stop
from .convergence import (
    has_converged,
    has_errors_at,
    is_at_an_optimum,
    is_settled,
    lacks_errors,
    note_convergence,
    tolerance_of,
)
from .coordinate_search import AxisMoves
from .descent import Descent
from .descent_host import DescentHost
from .finite_differences import STEPS, first_scale, magnitudes
from .kinks import KinkProbe, may_be_at_a_kink
from .refits import cell_of, discrete_neighbours, is_futile
from .scheduler import as_system
from .sqp import Model

#: A search gives up when it trails the best point by this many times its recent gains. It is in the
#: best point's valley if it trails by less than the second share of all that it has gained.
_HOPELESS, _VALLEY = 8.0, 0.003
#: A budget is scarce up to this many evaluations for each variable.
_SCARCE = 500
#: Fewer optima than this are few.
_FEW_VALLEYS = 6
#: How far a search ends behind the best, as a share of how far it began: it found the same optimum;
#: it came close, with constraints or residuals; and without, very close, close and far.
_SAME, _CLOSE, _SLIGHT, _NEAR, _FAR = 1e-4, 0.06, 0.03, 0.3, 0.5
#: The first valley is deep if it gains this many times the spread of the first sample's values.
_DEEP = 2
#: The share of `descending_success` that is left after a search that ends in a mere ripple.
_AFTER_A_RIPPLE = 0.4
#: Below this `convexity` and this `smoothness` together, any valley is a ripple.
_RUGGED, _SMOOTH = 0.1, 0.9
#: How fast `descending_success` follows the searches. It halves after so many with no gain.
_RATE, _PATIENCE = 0.25, 100
#: A fresh start is the best of this many points for each variable, and of so many at most.
_RIVALS, _MOST_RIVALS = 9, 100
#: A fit that gains less than this share of its sum of squares after so many steps takes turns with
#: fresh starts, since its valley may have no end. Levenberg-Marquardt has nothing to forget.
_CRAWL, _TURN = 1e-3, 15
#: The chance that a fresh start is anywhere in the box; and that it passes over the discrete steps
#: that are yet to be tried.
_ANYWHERE, _ANYWHERE_FIRST = 0.7, 0.2


class LocalDescent(DescentHost):
    """Local search by SQP on finite differences. Its weight is `descending`."""

    weight, behaviour = Descending, Move.DESCEND
    uses = (Polishing, AxisKind, Memory, MemoryFitness, optima.AxisEffect)

    local_lead = Reading(1, "1 while the local search is level with the best point or ahead of it.")
    local_share = Share()
    local_pace = Reading(0, "log₁₀ of its recent gain, as a share of all that it has gained.")
    descending_success = Reading(0.4, "How nearly fresh starts lately came down to the best.")
    smoothness = Reading(1, "The share of recent line searches that gained as the model predicted.")
    convexity = Reading(1, "Starts at 1, and halves when a memory lies below a tangent plane.")
    structure = Reading(0, "1 if the objective gives constraints or residuals to model, else 0.")

    #: Those under way: one, or with many workers several. Each has the best fitness when it began,
    #: or None if it began at the best point.
    descents: list[tuple[Descent, float | None]]
    #: The test for a kink that is under way, and why the searches ended if they only wait for it.
    probe: KinkProbe | None = None
    after_probe: Stop | None = None
    #: The fitness at which a leading search last settled, and at which one last did so at a kink.
    settled = kinked = math.inf
    #: The discrete values of the best point, and the steps from there that no search has yet begun
    #: with, next one last.
    cell: Array | None = None
    untried: Array
    #: The best fitness when a search last ended level with it.
    polished = math.inf
    #: Whether the best point is to be polished further, after a fresh start.
    is_interrupted = False
    #: The fresh starts since one won, and the best fitness when the other walls were last tried.
    fruitless, crossed = 0, math.inf
    has_met_an_edge = False
    #: The least curvature that the latest long search learned, with which fresh starts begin.
    curvature = 0.0

    def start(self, x: Array, scale: Array, to_beat: float | None = None) -> None:
        descent = self.descent_from(x, scale, self.modelled_sizes())
        descent.leads, self.structure = to_beat is None, descent.model.has_structure
        descent.model.known_curvature = 0.0 if to_beat is None else self.curvature
        self.descents.append((descent, to_beat))
        self.local_lead = any(each.leads for each, _ in self.descents)

    def ask(self, room: int) -> Array:
        if self.probe:
            return self.probe.points
        if not self.descents[0][0].model.axes.size:
            return np.empty(0)
        parts = [each.ask(self, room, self.batch) for each, _ in self.descents]
        self.asked = [len(each) for each in parts]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def tell(self, answers: Answers) -> Stop | None:
        if self.probe:
            return self._take_probe(self.probe, answers)
        ended, last = None, len(answers.points)
        for place in reversed(range(len(self.asked))):
            rows, last = slice(last - self.asked[place], last), last - self.asked[place]
            own = answers if len(self.asked) == 1 else answers.take(rows)
            descent = self.descents[place][0]
            if stop := descent.tell(self, own) or self._gives_up_a_refit(descent):
                self._finish(*self.descents.pop(place), ended := stop)
        if self.probe:
            self.after_probe, self.local_lead = ended, True
            return None
        return ended

    def review(self) -> Stop | None:
        """Drop a search that trails, to polish another searcher's best point instead."""
        if self.structure or self.local_lead or not self._wants_polish():
            return None
        self.descents.pop()
        return Stop.OUTDONE

    @property
    def rival(self) -> Solution:
        """The best point. Under equalities the swarm's overlooks some violation, so the world's."""
        equalities = self.swarm.arrays.get(Equalities.name)
        if equalities is not None and equalities.size and self.setting(run.Penalty) < 0:
            fitness, violation = self.setting(run.BestFitness), self.setting(run.BestViolation)
            return Solution(self.world[run.Best], fitness, violation)
        return self.best

    # What the rules and the result learn from a search

    def after_gradient(self, descent: Descent) -> None:
        if self.searches == 1 and descent.iterations < 8 and descent is self.descents[0][0]:
            self._sense_convexity(descent.model)
        self._note_effects(descent.model)
        # A valley far deeper than the first sample's values differ owes nothing to a trend.
        is_deep = self.searches == 1 and descent.total_gain > _DEEP * self.setting(run.ValueSpread)
        if is_deep and not (self.structure or self.world[run.AxisStep].any()):
            self.descending_success = 1.0
        if descent.leads or not self.local_lead:
            self.local_pace = descent.pace

    def after_line(self, as_predicted: bool) -> None:
        self.smoothness += 0.1 * (as_predicted - self.smoothness)

    def _sense_convexity(self, model: Model) -> None:
        """A convex function lies above its tangent planes. Memories test the first few for free."""
        points, fitness = self.swarm[Memory][:50], self.swarm[MemoryFitness][:50]
        expected = ((points - model.x)[:, model.axes] / model.scale) @ model.jacobian[0]
        if ((expected > 0) & (fitness - model.outputs[0] < 0.5 * expected)).any():
            self.convexity *= 0.5

    def _note_effects(self, model: Model) -> None:
        """So that a result does not list optima that differ only in variables that do nothing."""
        effects, axes = self.world[optima.AxisEffect], model.axes
        if min(effects.tolist()) < optima.ACTIVE:
            found = np.where(model.jacobian.any(axis=0), optima.ACTIVE, optima.INERT)
            effects[axes] = np.maximum(effects[axes], found)

    # Convergence

    def _settle(self, descent: Descent) -> None:
        """The run has converged, unless this is a kink. That is left to the convergence check."""
        world, tolerance = self.world, tolerance_of(self.world)
        self.settled = descent.fitness
        is_known = has_converged(world) or abs(self.kinked - descent.fitness) <= 1e-3 * tolerance
        if is_known or world[AxisKind].any():
            return
        if may_be_at_a_kink(world, descent.model, tolerance):
            self.probe = KinkProbe(world, descent, tolerance, self.random)
        else:
            note_convergence(world, descent.fitness)

    def _take_probe(self, probe: KinkProbe, answers: Answers) -> Stop | None:
        if probe.finds_a_kink(answers):
            self.kinked = probe.fitness
        else:
            note_convergence(self.world, probe.fitness)
        self.probe, self.local_lead = None, any(each.leads for each, _ in self.descents)
        return self.after_probe

    # The standard errors of a fit

    def wants_errors(self, descent: Descent, has_ended: bool) -> bool:
        """Whether x is the best fit so far, but for a finite difference, and its errors are due."""
        model, world, best = descent.model, self.world, self.rival
        if not model.residuals or not (has_ended or self._is_last_chance(len(model.axes))):
            return False
        if not descent.leads and descent.fitness > best.fitness:
            return False
        # The best point may be far off, along a direction that the data leave open.
        if has_ended and lacks_errors(world):
            return True
        apart = np.abs(best.x - model.x)
        apart[model.axes] -= 2 * STEPS[-1] * magnitudes(world, model.x)[model.axes]
        is_known = optima.Correlations in world and has_errors_at(world, model.x, 0.01)
        return bool((apart <= 0).all()) and not is_known

    def _is_last_chance(self, n: int) -> bool:
        """Whether the budget, unless it is tiny, has room for errors now and not after a step."""
        budget = self.setting(run.Budget)
        return budget >= 10 * n and 2 * n <= budget - self.setting(run.Evaluations) < 4 * n + 8

    # Stopping and restarting

    def before_line(self, descent: Descent) -> Stop | None:
        """Whether the planned step shows that the search will not win."""
        model, best = descent.model, self.rival
        promise, size, behind = descent.promise, abs(descent.fitness), self._lag(descent)
        if behind <= 0 and is_settled(self.world, descent):
            self._settle(descent)
        if model.residuals and descent.iterations >= _TURN and descent.recent_gain < _CRAWL * size:
            self.is_interrupted |= behind <= 0
            return Stop.OUTDONE
        if behind <= 0 or descent.iterations < 3:
            return None
        heads_for_the_best = (behind < 1e-6 * size and promise < 3 * behind) or (
            not model.has_structure and np.abs(model.step_to(best.x)).max() < 0.02
        )
        if heads_for_the_best and self._is_polished():
            return Stop.OUTDONE
        aim = model.moved(model.direction)
        if not model.has_structure and heads_for_an_optimum(
            self.world, model.x, aim, descent.fitness, near=0.02
        ):
            return Stop.OUTDONE
        is_hopeless = behind > _HOPELESS * max(promise, descent.recent_gain)
        # In a long valley gains come slowly, and only a restart can better an optimum there.
        is_in_the_valley = behind < _VALLEY * descent.total_gain and self._seeks_a_twin()
        if is_hopeless and not (is_in_the_valley or self._counts_valleys()):
            note_end(self.world, model.x, descent.fitness)
            return Stop.OUTDONE
        return None

    def _seeks_a_twin(self) -> bool:
        """Whether only another descent can better a converged one, since CMA-ES takes too long."""
        is_scarce = self.setting(run.Budget) <= _SCARCE * len(self.width)
        if not is_scarce or self.structure or self.world[AxisKind].any():
            return False
        return self.settled - self.setting(run.BestFitness) <= tolerance_of(self.world)

    def _gives_up_a_refit(self, descent: Descent) -> Stop | None:
        """Discrete values are many, so a search that trails must soon make way for the next."""
        if self.cell is None or (best := self.rival).violation > 0:
            return None
        if not is_futile(descent, best.fitness):
            return None
        descent.leads = False
        return Stop.OUTDONE

    def _counts_valleys(self) -> bool:
        """A run with no budget must know whether they are few, so searches run to their end."""
        is_open = self.setting(run.RunGoal) == run.Goal.EXPLORE
        return is_open and len(self.world[optima.OptimumValues]) < _FEW_VALLEYS

    def _lag(self, descent: Descent) -> float:
        """How much better the best point is than x, beyond what a finite difference could gain."""
        near = np.abs(descent.model.jacobian[0] * descent.resolution).max().item()
        best, fitness = self.rival, min(descent.fitness, descent.least_passed)
        behind = fitness - best.fitness - 3 * near if best.violation <= 0 else -math.inf
        descent.leads = behind <= 0
        self.local_lead = any(each.leads for each, _ in self.descents)
        return behind

    def _finish(self, descent: Descent, to_beat: float | None, stop: Stop) -> None:
        model, best = descent.model, self.rival.fitness
        if is_at_an_optimum(self.world, descent, stop):
            note_optimum(self.world, model.x, descent.fitness)
            if self._lag(descent) <= 0:
                self._settle(descent)
        elif stop is Stop.STALLED and model.is_feasible(model.outputs):
            note_end(self.world, model.x, descent.fitness)
        if to_beat is not None:
            self._learn_from(descent, to_beat)
        is_first_valley = self.searches == 1 and self.convexity >= 0.5
        if self._counts_valleys() or (
            is_first_valley and stop is Stop.CONVERGED and self._seeks_a_twin()
        ):
            self.descending_success = 1.0
        if (len(descent.rivals) or self.searches == 1) and self._is_in_a_ripple(descent):
            self.descending_success *= _AFTER_A_RIPPLE
        if stop is Stop.STALLED and not descent.iterations and to_beat is not None:  # A plateau.
            self.smoothness *= 0.5
        if descent.leads or to_beat is None:
            self.polished = best
        elif self.is_interrupted:
            self.polished, self.is_interrupted = math.inf, False
        if has_learned := descent.iterations > len(model.axes) and not model.has_structure:
            self.curvature = model.least_curvature()
        # Among many valleys, refining this one further would only hold up the global search.
        if descent.is_blocked:
            self._leave_the_edge_to_cma_es(descent)
        elif (
            stop is Stop.STALLED
            and has_learned
            and not self.has_met_an_edge
            and descent.leads
            and self.convexity >= 0.5
        ):
            self._hand_over(descent)

    def _is_in_a_ripple(self, descent: Descent) -> bool:
        """Whether the ground is rugged, or the valley shallow and one of too many to search."""
        if self.structure or self.world[run.AxisStep].any() or self.convexity > 0.5:
            return False
        is_rugged = self.convexity < _RUGGED and self.smoothness < _SMOOTH
        is_shallow = descent.total_gain < self.setting(run.ValueSpread)
        return is_rugged or (is_shallow and fresh_starts.are_too_few(self, descent))

    def _learn_from(self, descent: Descent, to_beat: float) -> None:
        """Many small searches pay if each ends about as low as the best, from wherever it began.

        With a trend beneath many small valleys they end far behind, and one large search is better.
        """
        best, gained = self.rival.fitness, descent.total_gain
        has_won = descent.leads and best < to_beat - 1e-9 * abs(best)
        self.fruitless = 0 if has_won else self.fruitless + 1
        lag = (to_beat if has_won else descent.fitness) - best
        if self.structure or self.world[run.AxisStep].any():
            self.descending_success = max(self.descending_success, has_won)
            credit = float(has_won or _SAME * gained < lag < _CLOSE * gained)
        elif not len(descent.rivals) and not has_won:  # It began near the best point.
            return
        else:
            lag /= max(gained + lag * (not has_won), 1e-300)
            if _VALLEY < lag < _SLIGHT and not has_won:  # It may be far along the same valley.
                return
            credit = min(max((_FAR - lag) / (_FAR - _NEAR), 0.0), 1.0) * (lag > _VALLEY or has_won)
            credit /= 1 + (self.fruitless / _PATIENCE) ** 2
        self.descending_success += _RATE * (credit - self.descending_success)

    def _hand_over(self, descent: Descent) -> None:
        """Where differences fail short of the optimum, as at a kink, CMA-ES starts from B⁻¹."""
        model, cma_es = descent.model, self.peer(GaussianJumps)
        if cma_es is not None and len(model.root) == len(cma_es.state.root) == len(self.width):
            reach = math.sqrt(10 * model.multipliers[0] * descent.recent_gain)
            if 0 < np.abs(spread := model.root * reach * model.scale[:, None]).max() < 1e100:
                cma_es.take_over(spread)
                self.descending_success = 0.0  # Fresh starts would stall in the same way.

    def _leave_the_edge_to_cma_es(self, descent: Descent) -> None:
        """No gradient and no single axis follows the edge of a region where the objective fails."""
        if (scan := self.peer(AxisMoves)) is not None:
            scan.separability = scan.additivity = scan.scanning_success = 0.0
        if descent.leads and not self.has_met_an_edge and (cma_es := self.peer(GaussianJumps)):
            self.has_met_an_edge = True
            cma_es.take_over(0.1 * first_scale(self.world))

    def _is_polished(self) -> bool:
        best = self.rival.fitness
        return not abs(best - self.polished) > 1e-11 * abs(best)

    def _wants_polish(self) -> bool:
        return self.setting(Polishing) >= 0.5 and not self._is_polished()

    def restart(self) -> None:
        """Start at the best point if it is to be polished, or else afresh."""
        world, best, scale = self.world, self.rival, first_scale(self.world)
        self.descents = self.descents if self.searches else []
        polishes = self._wants_polish() and not any(each.leads for each, _ in self.descents)
        if not self.searches and FirstGuess in world and any(self.modelled_sizes()):
            # With constraints or residuals, a better value far away says little of a better valley.
            polishes = polishes and np.array_equal(best.x, world[FirstGuess])
            self.start(world[FirstGuess], scale, None if polishes else best.fitness)
        elif polishes:
            self.start(best.x, scale)
        while len(self.descents) < self._most_at_once():
            self.start(self._fresh_start(), scale, best.fitness)

    def _most_at_once(self) -> int:
        """With constraints or residuals they may fill a batch, and otherwise half of it."""
        each = np.count_nonzero(self.world[AxisKind] == Kind.REAL) + 1
        return max(self.batch // int(each * (1 if any(self.modelled_sizes()) else 2)), 1)

    def _fresh_start(self) -> Array:
        """A point near the best one; or some in new basins, of which the search takes the best."""
        best, is_discrete = self.rival, self.world[run.AxisStep].any()
        if is_discrete and (step := self._untried_step(best.x)) is not None:
            return np.asarray(np.clip(best.x + step, self.lower, self.upper))
        anywhere = _ANYWHERE
        if not (is_discrete or self.structure):
            anywhere = max(anywhere, self.descending_success)
        if self.random.random() >= anywhere:
            return fresh_starts.near(self, best.x)
        if any(self.modelled_sizes()[:2]):  # Under constraints, a start's value says little.
            return fresh_starts.unexplored(self, 1)
        count = min(_RIVALS * (len(best.x) + 1), _MOST_RIVALS, self.setting(run.Budget) / 20)
        points = fresh_starts.unexplored(self, max(int(count), 1))
        if self.structure and OpenCentre in self.world:
            points[::2] = fresh_starts.nearer_to_zero(self, points[::2])
        if abs(best.fitness - self.crossed) > tolerance_of(self.world):
            self.crossed = best.fitness
            points = np.vstack([points, fresh_starts.across_the_walls(self, best.x)])
        return points

    def _untried_step(self, x: Array) -> Array | None:
        """Each discrete step from the best point in turn; first those like the last that gained."""
        cell = cell_of(self.world, x)
        if self.cell is None or (cell != self.cell).any():
            steps = self.random.permutation(discrete_neighbours(self.world, x) - x)
            trend = 0 * cell if self.cell is None else np.sign(cell - self.cell)
            self.cell, self.untried = cell, steps[np.argsort(np.sign(steps) @ trend, kind="stable")]
        if not len(self.untried) or self.random.random() < _ANYWHERE_FIRST:
            return None
        step, self.untried = self.untried[-1], self.untried[:-1]
        return np.asarray(step)


local_descent = as_system(LocalDescent)
