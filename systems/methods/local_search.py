"""Local search: sequential quadratic programming on finite differences, with a line search.

A search evaluates its start, and then a Jacobian and a line search in turn. Each constraint has its
own linear model, and discrete axes are held. `sqp` plans the steps.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from ...components import optima, run
from ...components.agent import Memory, MemoryFitness, Move
from ...components.axes import AxisKind, Kind
from ...components.evaluation.first_guess import START_SHARE, FirstGuess, StartScale
from ...components.evaluation.outputs import Equalities, Inequalities, Residuals
from ...components.portfolio import Descending, Polishing
from ...ecs import Array
from ...ecs.record import Reading
from ..surrogate.radial_basis import one_thread
from .cma_es import GaussianJumps
from .contract import Answers, Method, Share, Solution, Stop
from .finite_differences import STEPS, Differences, first_scale, magnitudes, position_of, values_at
from .fit_errors import StepSearch, has_errors_at
from .optima import note_optimum
from .scheduler import as_system
from .sqp import DENSE, Model

#: The most trials of one line search.
_MOST_TRIALS = 12
#: Gains below this share of the fitness are lost in its rounding, or sooner in a constraint's.
_ROUNDING, _ROUNDING_ON_A_CONSTRAINT = 1e-14, 1e-11
#: A further trial must promise this many times what the step has gained for each evaluation.
#: Plain BFGS asks less, since it learns B in fewer steps if each ends at the least point.
_WORTH_A_TRIAL, _WORTH_A_TRIAL_WITH_STRUCTURE = 0.15, 3
#: A search gives up when it trails the best point by this many times its recent gains.
_HOPELESS = 8.0
#: A search that trails by less than this share of what it gained came close to the best point,
#: unless it trails by so little that it found the same.
_CLOSE, _SAME = 0.06, 1e-4
#: A fit that gains less than this share of its sum of squares after so many steps takes turns with
#: fresh starts, since its valley may have no end. Levenberg-Marquardt has nothing to forget.
_CRAWL, _TURN = 1e-3, 15
#: The chance that a fresh start is anywhere in the box; with discrete axes, that it is not.
_ANYWHERE = 0.7
#: Residuals are left out if their Jacobian would have more entries.
_LARGEST_JACOBIAN = 10**7


class Trial(NamedTuple):
    """A point of a line search: its α, how much higher the merit is there, and its outputs."""

    length: float
    change: float
    point: Array
    outputs: Array


class LocalDescent(Method):
    """Local search by SQP on finite differences. Its weight is `descending`."""

    weight, behaviour, needs = Descending, Move.DESCEND, (Inequalities, Equalities, Residuals)
    uses = (Polishing, AxisKind, Memory, MemoryFitness, optima.AxisEffect)

    local_lead = Reading(1, "1 while the local search is level with the best point or ahead of it.")
    local_share = Share()
    local_pace = Reading(0, "log₁₀ of its recent gain, as a share of all that it has gained.")
    descending_success = Reading(0.4, "How often fresh starts lately found optima nearly as good.")
    smoothness = Reading(1, "The share of recent line searches that gained as the model predicted.")
    convexity = Reading(1, "Starts at 1, and halves when a memory lies below a tangent plane.")
    structure = Reading(0, "1 if the objective gives constraints or residuals to model, else 0.")

    stage: Literal["start", "differences", "line", "errors"]
    model: Model
    differences: Differences
    trials: list[Trial]
    step_search: StepSearch
    #: Why the search has ended, if it only waits for its errors.
    after_errors: Stop | None
    #: The best fitness when a search last ended level with it.
    polished = math.inf
    #: Whether the best point is to be polished further, after a fresh start.
    is_interrupted = False

    def start(self, x: Array, scale: Array) -> None:
        axes = np.flatnonzero(self.world[AxisKind] == Kind.REAL)
        self.model, n = (
            Model(self.world, x.copy(), axes, scale[axes], self._sizes(len(axes))),
            len(axes),
        )
        # A known point is not evaluated again, and its constraints are not kept: so nudge it.
        inwards = np.where(x < self.lower + 0.5 * self.width, 1e-12, -1e-12)[axes]
        self.next_point = self.model.moved(inwards * self.random.uniform(0.5, 1, n)) if n else None
        self.stage, self.structure, self.iterations = "start", self.model.has_structure, 0
        # The greatest gain in merit, halved for each step since; and the sum of all.
        self.recent_gain = self.total_gain = 0.0

    def _sizes(self, n: int) -> list[int]:
        """How many inequalities, equalities and residuals are modelled."""
        g, h, r = (self.swarm[kind].shape[1] if kind in self.swarm else 0 for kind in self.needs)
        if self.setting(run.Penalty) >= 0 and g + h:  # The fitness already holds the constraints.
            return [0, 0, 0]
        return [g, h, r if n <= DENSE and r * n <= _LARGEST_JACOBIAN else 0]

    def ask(self, room: int) -> Array:
        if self.stage in ("differences", "errors"):
            differences = (self.step_search if self.stage == "errors" else self).differences
            known = len(differences.outputs)
            return differences.points(self.model, known, known + room)
        return np.empty(0) if self.next_point is None else self.next_point[None]

    def tell(self, answers: Answers) -> Stop | None:
        model, outputs = self.model, answers.fitness[:, None]
        if model.has_structure:
            sizes = model.inequalities, model.equalities, model.residuals
            modelled = [each[:, :size] for each, size in zip(answers.outputs, sizes, strict=True)]
            outputs = np.concatenate([outputs, *modelled], axis=1)
        with (
            np.errstate(all="ignore"),
            one_thread(len(model.axes) * (len(model.axes) + outputs.shape[1])),
        ):
            try:
                if self.stage == "differences":
                    stop = self._take_differences(outputs)
                elif self.stage == "line":
                    stop = self._take_trial(answers.points[0], outputs[0])
                elif self.stage == "errors":
                    stop = self._take_errors(outputs)
                else:
                    stop = self._take_start(answers.points[0], outputs[0])
                if (
                    stop not in (None, Stop.FAILED)
                    and self.stage != "errors"
                    and self._lacks_errors()
                ):
                    stop = self._measure_errors(then=stop)
            except np.linalg.LinAlgError:
                stop = Stop.FAILED
            return stop and self._finish(stop)

    def review(self) -> Stop | None:
        """Drop a search that trails, to polish another searcher's best point instead."""
        trails = not (self.model.has_structure or self.local_lead)
        return Stop.OUTDONE if trails and self._wants_polish() else None

    @property
    def rival(self) -> Solution:
        """The best point. Under equalities the swarm's overlooks some violation, so the world's."""
        equalities = self.swarm.arrays.get(Equalities.name)
        if equalities is not None and equalities.size and self.setting(run.Penalty) < 0:
            fitness, violation = self.setting(run.BestFitness), self.setting(run.BestViolation)
            return Solution(self.world[run.Best], fitness, violation)
        return self.best

    # Gradients

    def _take_start(self, point: Array, outputs: Array) -> Stop | None:
        self.model.x, self.model.outputs = point, outputs
        if not np.isfinite(outputs).all():
            return Stop.FAILED
        self.local_pace = 0.0
        return self._measure(level=0)

    def _measure(self, level: int) -> Stop | None:
        model, world = self.model, self.world
        if model.residuals:  # A fit's guess may be orders of magnitude off, so steps are relative.
            relative = np.minimum(magnitudes(world, model.x) / START_SHARE, self.width)
            model.scale = np.where(first_scale(world) < self.width, relative, self.width)[
                model.axes
            ]
        self.stage, self.differences = "differences", Differences(world, model, level)
        return None

    def _take_differences(self, outputs: Array) -> Stop | None:
        model, differences = self.model, self.differences
        differences.outputs, level = (
            np.concatenate([differences.outputs, outputs]),
            differences.level,
        )
        if len(differences.outputs) < differences.total:
            return None
        model.jacobian = differences.jacobian(self.world, model)
        if level == 0 and not np.isfinite(differences.outputs).all():
            return self._measure_better(is_rough=False)
        # A sum of squares is flat at its least point, though its residuals are not.
        doubtful = 0 < level < len(STEPS) - 1 and not model.residuals
        if not model.jacobian.any() or (doubtful and differences.is_rough(model.outputs[0])):
            return self._measure_better(is_rough=True)
        model.learn_curvature()
        self._sense_convexity()
        self._note_effects()
        if model.residuals and self._is_last_chance() and self._lacks_errors():
            return self._measure_errors(then=None)
        return self._begin_line()

    def _measure_better(self, is_rough: bool) -> Stop | None:
        """Go on to central differences, then longer ones if the objective is rough; or give up."""
        level, forward = self.differences.level, self.differences.outputs
        if is_rough and level < len(STEPS) - 1:
            if self.iterations < len(self.model.axes):  # What it has learned may be noise.
                self.model.multipliers[0] = 0.0
            return self._measure(max(level + 1, 2))
        if level > 0:
            return Stop.STALLED
        self._measure(level=1)
        self.differences.outputs = forward
        return None

    def _is_short(self, differences: float) -> bool:
        """Whether the planned step is shorter, along every axis, than so many times h."""
        return bool((np.abs(self.model.direction) <= differences * self.differences.h).all())

    def _hidden_gain(self) -> float:
        """The gain in merit that the error of forward differences, h Bₖₖ / 2, can hide."""
        model = self.model
        has_learned = model.is_dense and not model.residuals and self.iterations >= len(model.axes)
        if not has_learned or self.local_pace > -3:  # Or it still gains fast.
            return 0.0
        errors = 0.5 * self.differences.h * (np.linalg.inv(model.root) ** 2).sum(axis=0)
        return float(0.5 * ((errors @ model.root) ** 2).sum())

    # The line search. A trial costs far less than a gradient, so it pays to refine.

    def _begin_line(self) -> Stop | None:
        model = self.model
        model.plan_step()
        if stop := self._reason_to_stop():
            return stop
        if not model.slope < 0:
            return self._after_failure()
        if model.residuals and not self.local_lead:
            # A fit often has twins, such as two peaks swapped. Short steps let it see one coming,
            # before that can displace the best point by a rounding error.
            model.direction, model.slope = 0.9 * model.direction, 0.9 * model.slope
        self.stage, self.trials = "line", []
        if model.has_structure or not self.recent_gain:
            return self._try(1.0)
        # Until B is learned, a whole step goes far too far (Nocedal and Wright 2006, eq. 3.60).
        return self._try(min(1.0, 1.5 * model.weights.item(0) * self.recent_gain / -model.slope))

    def _try(self, length: float) -> Stop | None:
        step = length * self.model.direction + length**2 * self.model.correction
        self.next_length, self.next_point = length, self.model.moved(step)
        return None

    def _take_trial(self, point: Array, outputs: Array) -> Stop | None:
        """Correct, shorten or refine the step, or else accept the best trial."""
        model, trials, weight = self.model, self.trials, self.model.weights.item(0)
        trials.append(
            Trial(self.next_length, change := model.merit_change(outputs), point, outputs)
        )
        if len(trials) == 1 and model.has_structure and weight and change < math.inf:
            is_poor_fit = model.residuals and change > 0.4 * model.slope
            if (is_poor_fit or not model.is_feasible(outputs)) and model.correct_step(
                point, outputs
            ):
                return self._try(1.0)
        if len(trials) == 2 and trials[0].length == trials[1].length:  # The worse curve is dropped.
            dropped = int(change >= trials[0].change)
            trials[dropped] = trials[dropped]._replace(length=math.nan)
            model.correction = model.correction * (not dropped)
        line = [trial for trial in trials if trial.length > 0]
        best = min(line, key=lambda trial: trial.change)
        if not (best.change < 0 and best.change <= 1e-4 * best.length * model.slope):  # Armijo.
            length = shorter(line[-1].length, line[-1].change, model.slope)
            is_lost = -model.slope * length <= _ROUNDING * abs(weight * model.outputs[0])
            shortest = 0.01 if self.differences.level == 1 else 1.0
            is_futile = is_lost or len(trials) == _MOST_TRIALS or self._is_short(shortest / length)
            return self._after_failure() if is_futile else self._try(length)
        # No parabola follows the merit's kink on a constraint.
        if len(trials) < _MOST_TRIALS and weight and not model.is_on_a_constraint:
            length, promise = refined([trial[:2] for trial in line], model.slope)
            worth = _WORTH_A_TRIAL_WITH_STRUCTURE if model.has_structure else _WORTH_A_TRIAL
            if promise > -best.change * worth / (len(model.axes) + len(trials)):
                return self._try(length)
        return self._accept(best)

    def _accept(self, trial: Trial) -> Stop | None:
        model, level, step = self.model, self.differences.level, self.model.step_to(trial.point)
        self._note_gain(gain := -trial.change)
        goes_central = level == 0 and (
            self._is_short(30 / trial.length) or gain < 3 * self._hidden_gain()
        )
        # Gradients of two kinds cannot be compared, nor is a step towards feasibility learned from.
        model.last_step = step if model.weights[0] > 0 and not goes_central else None
        model.x, model.outputs, self.iterations = trial.point, trial.outputs, self.iterations + 1
        model.adapt_radius(step, trial.length)
        return self._measure(level + goes_central)

    def _after_failure(self) -> Stop | None:
        """No step gained: aim further inside the constraints, or measure better."""
        model = self.model
        self._note_gain(0.0)
        is_barely_outside = self._is_short(100) and not model.is_feasible(model.outputs)
        if is_barely_outside and model.inequalities and model.margin < 1e-5:
            model.margin *= 1e3
            model.weights[1:] *= 10
            return self._begin_line()
        is_central = self.differences.level > 0
        return self._measure_better(is_central and self.differences.is_rough(model.outputs[0]))

    # What the rules and the result learn from a search

    def _note_gain(self, gain: float) -> None:
        self.smoothness += 0.1 * ((gain > 0.01 * abs(self.model.slope)) - self.smoothness)
        if gain and (weight := self.model.weights.item(0)):
            self.recent_gain = max(gain / weight, 0.5 * self.recent_gain)
            self.total_gain += gain / weight
            self.local_pace = np.log10(np.divide(self.recent_gain, self.total_gain))

    def _sense_convexity(self) -> None:
        """A convex function lies above its tangent planes. Memories test the first few for free."""
        if self.searches == 1 and self.iterations < 8:
            model, points, fitness = (
                self.model,
                self.swarm[Memory][:50],
                self.swarm[MemoryFitness][:50],
            )
            expected = ((points - model.x)[:, model.axes] / model.scale) @ model.jacobian[0]
            if ((expected > 0) & (fitness - model.outputs[0] < 0.5 * expected)).any():
                self.convexity *= 0.5

    def _note_effects(self) -> None:
        """So that a result does not list optima that differ only in variables that do nothing."""
        effects, axes = self.world[optima.AxisEffect], self.model.axes
        if min(effects.tolist()) < optima.ACTIVE:
            found = np.where(self.model.jacobian.any(axis=0), optima.ACTIVE, optima.INERT)
            effects[axes] = np.maximum(effects[axes], found)

    # The standard errors of a fit

    def _lacks_errors(self) -> bool:
        """Whether x is the best fit so far, but for a finite difference, and its errors are due."""
        model, world, best = self.model, self.world, self.rival
        if not model.residuals or (not self.local_lead and model.outputs[0] > best.fitness):
            return False
        apart = np.abs(best.x - model.x)
        apart[model.axes] -= 2 * STEPS[-1] * magnitudes(world, model.x)[model.axes]
        is_known = optima.Correlations in world and has_errors_at(world, model.x, 0.01)
        return bool((apart <= 0).all()) and not is_known

    def _is_last_chance(self) -> bool:
        """Whether the budget, unless it is tiny, has room for errors now and not after a step."""
        budget, n = self.setting(run.MaxEvals), len(self.model.axes)
        return budget >= 10 * n and 2 * n <= budget - self.setting(run.Evaluations) < 4 * n + 8

    def _measure_errors(self, then: Stop | None) -> Stop | None:
        self.stage, self.after_errors = "errors", then
        self.step_search = StepSearch(self.world, self.model)
        return None

    def _take_errors(self, outputs: Array) -> Stop | None:
        if not self.step_search.take(self.world, self.model, outputs):
            return None
        return self.after_errors or self._begin_line()

    # Stopping and restarting

    def _reason_to_stop(self) -> Stop | None:
        """Whether the planned step shows that the search has converged, or will not win."""
        model, best = self.model, self.rival
        if not np.isfinite(model.direction).all():
            return Stop.FAILED
        if not (weight := model.weights.item(0)):  # It only seeks a feasible point.
            return None
        promise, size = -model.slope / weight, abs(fitness := model.outputs.item(0))
        # How much better the best point is than x, beyond what a finite difference could gain.
        near = np.abs(model.jacobian[0] * self.differences.h).max().item()
        behind = fitness - best.fitness - 3 * near if best.violation <= 0 else -math.inf
        self.local_lead = behind <= 0
        rounding = _ROUNDING_ON_A_CONSTRAINT if model.is_on_a_constraint else _ROUNDING
        is_stationary = abs(promise) <= rounding * size or self._is_short(1e-5)
        if is_stationary and model.is_feasible(model.outputs):
            note_optimum(self.world, model.x, fitness)
            return Stop.CONVERGED
        if model.residuals and self.iterations >= _TURN and self.recent_gain < _CRAWL * size:
            self.is_interrupted |= behind <= 0
            return Stop.OUTDONE
        if behind <= 0 or self.iterations < 3:
            return None
        heads_for_the_best = (behind < 1e-6 * size and promise < 3 * behind) or (
            not model.has_structure and np.abs(model.step_to(best.x)).max() < 0.02
        )
        is_hopeless = behind > _HOPELESS * max(promise, self.recent_gain)
        return Stop.OUTDONE if is_hopeless or (heads_for_the_best and self._is_polished()) else None

    def _finish(self, stop: Stop) -> Stop:
        model, best, leads = self.model, self.rival.fitness, self.local_lead > 0
        if self.to_beat is not None:
            has_won = leads and best < self.to_beat - 1e-9 * abs(best)
            came_close = (
                _SAME * self.total_gain < model.outputs[0] - best < _CLOSE * self.total_gain
            )
            success = self.descending_success
            self.descending_success = 1.0 if has_won else success + 0.2 * (came_close - success)
        if leads or self.to_beat is None:
            self.polished = best
        elif self.is_interrupted:
            self.polished, self.is_interrupted = math.inf, False
        # Among many valleys, refining this one further would only hold up the global search.
        has_learned = self.iterations > len(model.axes) and not model.has_structure
        if stop is Stop.STALLED and has_learned and leads and self.convexity >= 0.5:
            self._hand_over()
        return stop

    def _hand_over(self) -> None:
        """Where differences fail short of the optimum, as at a kink, CMA-ES starts from B⁻¹."""
        model, cma_es = self.model, self.peer(GaussianJumps)
        if cma_es is not None and len(model.root) == len(cma_es.state.root) == len(self.width):
            reach = math.sqrt(10 * model.multipliers[0] * self.recent_gain)
            if 0 < np.abs(spread := model.root * reach * model.scale[:, None]).max() < 1e100:
                cma_es.take_over(spread)

    def _is_polished(self) -> bool:
        best = self.rival.fitness
        return not abs(best - self.polished) > 1e-11 * abs(best)

    def _wants_polish(self) -> bool:
        return self.setting(Polishing) >= 0.5 and not self._is_polished()

    def restart(self) -> None:
        """Start at the best point if it is to be polished, or else afresh."""
        world, best, polishes = self.world, self.rival, self._wants_polish()
        reals = np.count_nonzero(world[AxisKind] == Kind.REAL)
        if not self.searches and FirstGuess in world and any(self._sizes(int(reals))):
            # With constraints or residuals, a better value far away says little of a better valley.
            x, polishes = world[FirstGuess], polishes and np.array_equal(best.x, world[FirstGuess])
        else:
            x = best.x if polishes else self._fresh_start()
        self.local_lead, self.to_beat = polishes, None if polishes else best.fitness
        self.start(x, first_scale(world))

    def _fresh_start(self) -> Array:
        """Anywhere; or near the best point, with one discrete axis stepped if there is one."""
        random, scale, steps = self.random, first_scale(self.world), self.world[run.AxisStep]
        x, lower, upper = self.rival.x.copy(), self.lower, self.upper
        if random.random() < (1 - _ANYWHERE if steps.any() else _ANYWHERE):
            x = random.uniform(lower, upper)
            if (generous := scale < self.width).any():
                x[generous] = self._round_the_guess()[generous]
        elif steps.any():
            axis = random.choice(np.flatnonzero(steps))
            step = random.choice([-1, 1]) * steps[axis]
            x[axis] += step if lower[axis] <= x[axis] + step <= upper[axis] else -step
        else:
            x += scale * 10 ** random.uniform(-2, -0.7) * random.normal(size=len(x))
        return np.asarray(np.clip(x, lower, upper))

    def _round_the_guess(self) -> Array:
        """A guess may be off by a distance, or by a factor."""
        world, random, scale = self.world, self.random, self.world[StartScale]
        guess = values_at(world, world[FirstGuess])[0]
        draws = 10 ** random.uniform(-0.5, 0.5) * random.normal(size=len(guess))
        # Where the guess is far larger than its scale, the user gave a finer one.
        is_its_own_scale = (0.5 * scale <= np.abs(guess)) & (np.abs(guess) <= 2 * scale)
        by_a_factor = is_its_own_scale & (random.random() < 0.5)
        return position_of(
            world, np.where(by_a_factor, guess * np.exp(draws), guess + scale * draws)
        )


local_descent = as_system(LocalDescent)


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
