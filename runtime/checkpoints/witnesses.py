"""Stored evaluations that are made again, to learn whether a problem is still the same one.

A fingerprint of code cannot see the files, programs or servers that an objective reads.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...ecs import Array
from ...problems.outcomes import OBJECTIVES, RESIDUALS, Outcomes, Record, constraints_in, failed
from ...problems.problem import Problem
from ...support.display import plain_data
from ...support.fingerprint import excuse_drift
from ..evaluation.evaluator import Candidates, ErrorPolicy, Evaluator
from ..evaluation.in_process import InProcess
from ..evaluation.on_workers import OnWorkers
from ..settings import Settings
from .identity import fingerprint

#: Outputs agree within this share of their size: another machine may round them otherwise.
_RELATIVE = 1e-9
#: A value that the user gave is right within this share, since its point may be rounded too.
_RELATIVE_IF_ROUNDED = 1e-4
#: The tolerance for an output that cancels to near 0, as a share of its size at other points, or of
#: 1 if that is less.
_CANCELLATION = 1e-13
#: An output that is equal in the first number of draws is taken as noise-free. A noisy one gets up
#: to the second.
_STEADY_DRAWS, _MOST_DRAWS = 3, 12
#: The chance that Gaussian noise alone has an unchanged problem refused.
_RISK = 1e-4
#: Until the last draw, an output must lie within this many standard errors to be accepted.
_PLAINLY_WITHIN = 2.0
#: A number that no evaluation of a run has, so that seeded noise is drawn afresh.
_UNUSED_NUMBER = 2**48
_EXTRA = "the extra"


class Witness(NamedTuple):
    """A point, and the record of what it gave."""

    point: list[float]
    record: Record
    #: How many evaluations it was the extreme of. Under noise, that selection biases its value.
    chosen_among: int = 1
    #: The value's standard error, if the value is a mean of fresh draws; otherwise NaN.
    standard_error: float = math.nan
    #: False if the record may lack constraints or residuals that the point had.
    is_whole: bool = True
    #: Whether the user gave its values, and so they may be right only to their last digit.
    is_rounded: bool = False
    #: How much further they may be off, if the user rounded the point as well.
    leeway: float = 0.0

    @classmethod
    def of(cls, points: Array, outcomes: Outcomes, row: int, chosen_among: int = 1) -> "Witness":
        record = outcomes.record(row)
        record = record | {"extras": _numbers_in(record.get("extras", {})), "seconds": None}
        return cls(points[row].tolist(), plain_data(record), chosen_among)

    @property
    def has_value(self) -> bool:
        return math.isfinite(self.record["value"])


def witnesses_in(result: Mapping[str, Any], problem: Problem) -> list[Witness]:
    """A result's answer, and then the ends of its front."""

    def witness(x: Any, fun: Any, constraints: Any, extras: Any) -> Witness:
        record = {"value": np.ravel(fun)[0].item(), "constraints": constraints}
        record |= {"extras": _numbers_in(extras), RESIDUALS: list(result.get(RESIDUALS, ()))}
        if problem.objectives:
            record[OBJECTIVES] = dict(zip(result[OBJECTIVES], fun.tolist(), strict=True))
        elif not constraints:
            record["violation"] = result["violation"]
        point, error = problem.space.parse([x])[0], result.get("fun_stderr", math.nan)
        return Witness(point.tolist(), plain_data(record), result["nfev"], error)

    keys = ("x", "fun", "constraints", "extras")
    front = result.get("pareto_fun", ())
    ends = sorted({*front.argmin(axis=0), *front.argmax(axis=0)}) if len(front) else []
    return [
        witness(*(result[key] for key in keys)),
        *(witness(*(result[f"pareto_{key}"][row] for key in keys)) for row in ends),
    ]


class Examiner:
    """Evaluates witnesses again. `evaluator` must count errors as failures, and not raise them.

    Extras count only with `extras`, since they may hold such things as the date.
    """

    def __init__(self, problem: Problem, evaluator: Evaluator, noisy: bool, extras: bool) -> None:
        self._problem, self._evaluator = problem, evaluator
        self._noisy, self._extras = noisy, extras
        #: What each evaluation gave, in order.
        self.records: list[Record] = []

    def change_at(self, witness: Witness, others: Sequence[Witness] = ()) -> str | None:
        """In words, an output that is no longer what it was. `others` show the outputs' sizes."""
        point = np.reshape(witness.point, (1, self._problem.dimensions)).astype(float)
        if (change := self._change(witness, others, self._draws(point))) is None:
            return None
        x = self._problem.space.argument(point[0])
        shown = np.array2string(x, separator=", ", threshold=8) if type(x) is np.ndarray else x
        return f"at x = {shown}, {change}"

    def _draws(self, point: Array) -> Iterator[Record]:
        barred = self._problem.constraints.hard_violations(self._problem.space, point)
        for _ in range(_MOST_DRAWS):
            if barred is not None and barred.any():
                yield failed(1, "it breaks a constraint with keep_feasible").record(0)
                continue
            self._evaluator.capacity(1)
            self._evaluator.submit(Candidates(_UNUSED_NUMBER + len(self.records), point))
            evaluated = self._evaluator.collect(math.inf)
            assert evaluated is not None
            self.records.append(evaluated[1].record(0))
            yield self.records[-1]

    def _change(
        self, witness: Witness, others: Sequence[Witness], draws: Iterator[Record]
    ) -> str | None:
        then, comparison, failures = outputs_of(witness.record), None, 0
        for record in draws:
            if not math.isfinite(record["value"]):
                if not witness.has_value:
                    return None
                failures += 1
                if comparison is None and failures == _STEADY_DRAWS:
                    cause = record.get("error") or f"the value is {record['value']}"
                    return f"the value was {witness.record['value']:.12g}, and now {cause}"
                continue
            if not witness.has_value:
                return f"there was no value, and now it is {record['value']:.12g}"
            now = outputs_of(record)
            if comparison is None:
                if witness.is_whole and (odd := _unshared(then, now)):
                    return f"{odd} is {'new' if odd in now else 'gone'}"
                names = [n for n in then if n in now and (self._extras or not n.startswith(_EXTRA))]
                comparison = _Comparison(witness, others, names)
            comparison.add(now)
            if comparison.agrees.all():
                return None
            if not self._noisy and comparison.differs_steadily():
                break
        assert comparison is not None
        return comparison.verdict()


@contextmanager
def examining(
    problem: Problem, settings: Settings, seed: int, noisy: bool, extras: bool
) -> Iterator[Examiner]:
    """An examiner that evaluates where the run would, but outside its budget and its files."""
    errors, before = ErrorPolicy(problem, "skip", settings.retries), fingerprint(problem)
    evaluator: Evaluator = (
        OnWorkers(problem, seed, errors, settings.workers, settings.eval_timeout, lambda *_: None)
        if settings.uses_workers
        else InProcess(problem, seed, errors, settings.thread_count, False)
    )
    try:
        yield Examiner(problem, evaluator, noisy, extras)
    finally:
        evaluator.abandon()
        excuse_drift(before, fingerprint(problem))


def _rounding_of(number: float) -> float:
    """Half a unit of the last digit that it shows, or more if it shows many."""
    if not math.isfinite(number):
        return 0.0
    exponent = int(Decimal(repr(number)).normalize().as_tuple().exponent)
    return 0.5 * 10.0**exponent + _RELATIVE_IF_ROUNDED * abs(number)


class _Comparison:
    """A test of whether fresh evaluations of a witness agree with its stored outputs."""

    def __init__(self, witness: Witness, others: Sequence[Witness], names: list[str]) -> None:
        self._names, self._draws = names, list[Array]()
        self._then = self._row(outputs_of(witness.record))
        sizes = np.abs([self._then, *(self._row(outputs_of(each.record)) for each in others)])
        self._rounding = _CANCELLATION * np.minimum(np.nan_to_num(sizes).max(axis=0), 1)
        if witness.is_rounded:
            pairs = zip(names, self._then.tolist(), strict=True)
            self._rounding += [_rounding_of(v) * (name != "the violation") for name, v in pairs]
            self._rounding += witness.leeway
        is_value = np.array([name in ("the value", "the violation") for name in names])
        self._is_mean = is_value & math.isfinite(witness.standard_error)
        self._standard_error = witness.standard_error
        # The extreme of n Gaussian draws is about sqrt(2 ln n) deviations from their mean.
        self._luck = math.sqrt(2 * math.log(max(witness.chosen_among, 1))) * ~self._is_mean
        self._is_extra = np.array([name.startswith(_EXTRA) for name in names])
        self.agrees = np.zeros(len(names), bool)

    def _row(self, outputs: Mapping[str, float]) -> Array:
        return np.array([outputs.get(name, math.nan) for name in self._names], float)

    def add(self, outputs: Mapping[str, float]) -> None:
        self._draws.append(now := self._row(outputs))
        self.agrees |= np.isclose(now, self._then, _RELATIVE, self._rounding, equal_nan=True)
        if len(self._draws) > 1:
            self.agrees |= self._is_within(_PLAINLY_WITHIN) | (self._is_extra & ~self._steady())

    def _steady(self) -> Array:
        return np.asarray(np.isclose(self._draws, self._draws[0], 0, 0, equal_nan=True).all(axis=0))

    def differs_steadily(self) -> bool:
        return len(self._draws) >= _STEADY_DRAWS and bool((self._steady() & ~self.agrees).any())

    def _is_within(self, standard_errors: float) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            deviation = np.std(self._draws, axis=0, ddof=1)
            stored = np.where(self._is_mean, self._standard_error, deviation)
            error = np.hypot(stored, deviation / math.sqrt(len(self._draws)))
            gap = np.abs(np.mean(self._draws, axis=0) - self._then)
            return np.asarray(gap <= standard_errors * error + self._luck * deviation)

    def verdict(self) -> str | None:
        """In words, the first output that has changed; None if all agree.

        The test is Student's prediction interval, with Bonferroni's correction for many outputs.
        """
        from scipy.special import stdtrit

        if (count := len(self._draws)) > 1:
            self.agrees |= self._is_within(-float(stdtrit(count - 1, _RISK / 2 / len(self._names))))
        if self.agrees.all():
            return None
        place = int(self.agrees.argmin())
        now = f"{self._draws[0][place]:.12g}"
        if not self._steady()[place]:
            values = np.array(self._draws)[:, place]
            now = f"between {values.min():.6g} and {values.max():.6g} in {count} draws"
        return f"{self._names[place]} was {self._then[place]:.12g}, and is now {now}"


def outputs_of(record: Record) -> dict[str, float]:
    """Each number of a record, by what a message calls it."""
    several = record.get(OBJECTIVES, {})
    outputs = {f'the objective "{k}"': v for k, v in several.items()}
    outputs = outputs or {"the value": record["value"]}
    outputs |= {f'the constraint "{k}"': v for k, v in constraints_in(record).items()}
    outputs |= {f"residual {k}": v for k, v in enumerate(record.get(RESIDUALS, ()))}
    outputs |= {"the violation": record["violation"]} if "violation" in record else {}
    extras = _numbers_in(record.get("extras", {}))
    return outputs | {f'{_EXTRA} "{k}"': v for k, v in extras.items()}


def _numbers_in(extras: Mapping[str, Any]) -> dict[str, float]:
    return {str(name): float(value) for name, value in extras.items() if isinstance(value, Real)}


def _unshared(then: Mapping[str, float], now: Mapping[str, float]) -> str | None:
    """The name of a constraint or a residual that only one of two sets of outputs has."""
    odd = sorted(then.keys() ^ now.keys())
    return next((name for name in odd if name.startswith(("the constraint", "residual"))), None)
