"""`calibrate`: ranges and observed measures in, a posterior out."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...problems import Arena
from ...runtime.checkpoints.identity import describe_run
from ...runtime.measures.measure import Measurable, Measure, listed_measures
from ...runtime.measures.records import MeasureRecords
from ...runtime.overrides import as_written
from ...runtime.simulation import Simulation
from ...support.errors import EssaimError, known_name
from ...support.numbers import real_number, whole_number
from ..algorithms import Algorithm, Method, one_recipe
from ..dispatch import hiring
from ..results import Floats
from ..tables import headline
from ..trial import account_of, global_generators_kept
from . import notices
from .inference import TooFewRuns, infer, rounds_of
from .model import Model, Prior
from .observations import ObservedSeries, measures_for, read_observed, series_of
from .result import Calibration
from .summaries import features

LEAST_RUNS, MOST_RUNS, MOST_PARAMETERS = 150, 10**6, 30
#: The runs of the fitted model, for the band and the check: a tenth of all, within these bounds.
_PREDICTIONS = 40, 200
#: Their draws are numbered from here, so that more runs in the rounds change no other's seed.
_FIRST_PREDICTION = 10 * MOST_RUNS


def calibrate(
    algorithm: Algorithm | Method,
    arena: Arena,
    ranges: Mapping[str, Any],
    observed: Any,
    *,
    measures: Measurable | Iterable[Measurable] = (),
    max_ticks: int | None = None,
    errors: Mapping[str, float] | None = None,
    repeats: int = 1,
    runs: int = 2_000,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: Any = None,
    progress: bool = False,
) -> Calibration:
    """Infer a model's options from what was observed, by approximate Bayesian computation.

    `ranges` has a `(low, high)`, a `Real` or an `Integer` for each unknown option. `observed` has,
    for each measure, a value for each tick, a dict by tick, or one number for the tick `max_ticks`;
    or it is a data frame or a CSV file with a column "tick". `measures` are those of your own that
    it names. `errors` are the standard deviations of the errors of measurement, by name, and
    `repeats` is how many experiments the data are the mean of. `runs` sets of options are tried.
    Given a folder `out`, they are stored there, so that the same call resumes where it was stopped.

    The result has `estimate`, `interval`, `samples` and `notices`; each notice is also a warning.
    """
    base, prior = one_recipe(algorithm, "calibrate"), Prior(ranges)
    if not isinstance(arena, Arena):
        raise EssaimError(
            f"calibrate needs an Arena, not {arena!r}; to fit a function, use minimize"
        )
    runs, repeats = whole_number("runs", runs, LEAST_RUNS), whole_number("repeats", repeats)
    if runs > MOST_RUNS or len(ranges) > MOST_PARAMETERS:
        raise EssaimError(
            f"calibrate is limited to {MOST_RUNS:,} runs and {MOST_PARAMETERS} ranges"
        )
    seed = whole_number("seed", seed, least=0)
    max_ticks = None if max_ticks is None else whole_number("max_ticks", max_ticks)
    series, taken = _series(base, arena, prior, observed, listed_measures(measures), max_ticks)
    spreads = _errors(errors, series)
    with hiring(workers) as pool:
        how = repeats, seed, out, pool, progress
        fit = _fit(Model(base, arena, prior, series, taken, spreads, *how), runs)
    for notice in fit.notices:
        warnings.warn(notice, Notice, stacklevel=2)
    return fit


class Notice(UserWarning): ...


def _series(
    base: Algorithm,
    arena: Arena,
    prior: Prior,
    given: Any,
    own: list[Measure],
    max_ticks: int | None,
) -> tuple[list[ObservedSeries], list[Measure]]:
    """The data beside the records that hold them, and measures that look only when the data do."""
    observed, keys = read_observed(given, max_ticks)
    last = max_ticks or max(
        (int(each.ticks[-1]) for each in observed if each.ticks is not None), default=0
    )
    if not last:
        raise EssaimError(
            "nothing is observed after the start; give max_ticks, the length of a run"
        )
    wanted = measures_for(observed, [*keys, *own])
    if idle := [each.title for each in own if each not in wanted and callable(each.what)]:
        raise EssaimError(f"the measure {idle[0]} is not observed; give its data, or leave it out")
    records = _first_records(base, arena, prior, [_looking(each, 1, 1) for each in wanted], last)
    series = [one for each in observed for one in series_of(each, records, last)]
    names = [each.name for each in series]
    if twice := [name for name in names if names.count(name) > 1]:
        raise EssaimError(f'"{twice[0]}" is observed twice; keep one')
    ticks = np.concatenate([each.ticks for each in series])
    return series, [_looking(each, int(np.gcd.reduce(ticks)), int(ticks.min())) for each in wanted]


def _looking(measure: Measure, every: int, since: int) -> Measure:
    return measure.with_settings(measure.settings() | {"every": every, "since": since})


@as_written
def _first_records(
    base: Algorithm, arena: Arena, prior: Prior, measures: Sequence[Measure], ticks: int
) -> MeasureRecords:
    """Of one tick. The model is built at both ends of the ranges, so that mistakes show at once."""
    count = len(prior.names)
    low, high, middle = prior.options(np.outer([0, 1, 0.5], np.ones(count)))

    def swarms(options: Mapping[str, Any]) -> Any:
        return replace(base, options={**base.options, **options}).swarms

    for name in prior.names:
        if describe_run(swarms(low), ()) == describe_run(swarms(low | {name: high[name]}), ()):
            raise EssaimError(f"{name} has a range, and is also fixed for each swarm; drop one")
    settings: dict[str, Any] = {"systems": base.systems, "measures": measures, "max_ticks": ticks}
    with global_generators_kept():
        simulations = [
            Simulation(arena, swarms(each), seed=0, **settings) for each in (middle, low, high)
        ]
        for simulation in simulations:
            try:
                return simulation.step().records
            except Exception as error:  # It may fail in only a part of the ranges.
                failure = error
    raise EssaimError(
        "the model fails at both ends of the ranges and in their middle, with "
        f"{headline(account_of(failure))}"
    ) from failure


def _errors(given: Mapping[str, float] | None, series: Sequence[ObservedSeries]) -> list[float]:
    if not isinstance(given, Mapping | None):
        raise EssaimError(f'errors must be a dict such as {{"size": 2.5}}, not {given!r}')
    known, spreads = [name for each in series for name in (each.name, each.measure)], {}
    for name, spread in (given or {}).items():
        if real_number(f"errors.{name}", spread) < 0:
            raise EssaimError(f"errors.{name} is a standard deviation, and cannot be {spread}")
        spreads[known_name("observed measure", name, known)] = float(spread)
    return [spreads.get(each.name, spreads.get(each.measure, 0.0)) for each in series]


def _fit(model: Model, runs: int) -> Calibration:
    predictions = int(np.clip(runs // 10, *_PREDICTIONS))
    names, series = model.prior.names, model.series
    rounds = rounds_of(runs - predictions, len(names))

    def announce(line: str) -> None:
        if model.progress:
            print(line, file=sys.stderr, flush=True)

    def simulate(draws: Floats) -> Floats:
        announce(f"Round {len(model.batches) + 1} of {len(rounds)}")
        return features(model.simulate(draws, sum(rounds[: len(model.batches)])))

    data = features([each.values[None] for each in series])[0]
    try:
        samples = infer(simulate, data, len(names), rounds, model.seed)
    except TooFewRuns as error:
        raise EssaimError(f"{error}: {_why_unusable(model)}") from None
    announce("Running the fitted model")
    chosen = np.resize(np.random.default_rng(model.seed).permutation(len(samples)), predictions)
    predicted = notices.complete(model.simulate(samples[chosen].round(10), _FIRST_PREDICTION))
    every = notices.complete([np.vstack(each) for each in zip(*model.batches, strict=True)])
    if len(predicted[0]) < notices.LEAST_PREDICTIONS:
        said = [f"The fitted model has too few runs to check the data by: {_why_unusable(model)}."]
        unexplained, predicted = {}, predicted if len(predicted[0]) else every
    else:
        unexplained = notices.unexplained(series, predicted, every)
        said = [*unexplained.values()]
        if unexplained:
            said.append("Do not rely on the estimates: they assume that the model fits the data.")
    said += notices.of_parameters(names, samples)
    if model.failures:
        said.append(
            f"{len(model.failures):,} runs failed, and count as unlike the data. The first: "
            f"{model.failures[0]}"
        )
    return Calibration(
        model.prior.values(samples),
        dict(zip(names, model.prior.space.variables, strict=True)),
        {each.name: each for each in series},
        {each.name: rows for each, rows in zip(series, predicted, strict=True)},
        runs,
        notices.undetermined(names, samples),
        list(unexplained),
        said,
    )


def _why_unusable(model: Model) -> str:
    gaps = [
        np.isnan(np.vstack(each)).any(axis=1).sum() for each in zip(*model.batches, strict=True)
    ]
    if len(model.failures) > max(gaps) / 2:
        return f"most failed, the first with {model.failures[0]}"
    return (
        f"most have no {model.series[int(np.argmax(gaps))].name} at some observed tick, as when a "
        "species dies out; narrow the ranges, or give more runs"
    )
