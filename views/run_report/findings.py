"""What the evaluations say of a run's answer. Each finding is a sentence, and its evidence."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ...ecs import Array
from ...problems.variables import Integer, Real, Stepped
from ...runtime.verdict import Verdict
from ...support.display import MOST_NAMES, brief, counted, listed, plain_data
from ...support.text_table import Cell, TextTable
from .importance import LEAST_FIT, MOST_VARIABLES, NEGLIGIBLE, Importance
from .pressure import improves_beyond
from .sample import BINDING, Sample

_VERDICTS = {
    Verdict.TARGET: "The run has reached its target.",
    Verdict.CONVERGED: "The run has converged, at least to a local optimum.",
    Verdict.UNFINISHED: "The run has not converged, or has missed its target.",
    Verdict.DIVERGED: "The run diverges.",
    Verdict.INFEASIBLE: "The run found no feasible point.",
}
#: Optima are one if they are within this share of the range in each variable that matters.
_SAME = 0.02
_MOST_ROWS, _MOST_COLUMNS = 200, 12
#: What differs between two errors of one cause: a number, or the name of a scratch folder.
_PARTICULARS = re.compile(r"kept in .*|-?\d[\d.]*(e[-+]?\d+)?")


class Finding(NamedTuple):
    sentence: str
    table: TextTable | None = None


def table(title: str, note: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> TextTable:
    cells = [[c if isinstance(c, Cell) else Cell(brief(c)) for c in row] for row in rows]
    cut = f" The first {_MOST_ROWS} of {len(cells):,} rows." * (len(cells) > _MOST_ROWS)
    return TextTable.of_figures(title, note + cut, header, cells[:_MOST_ROWS])


def share(part: float) -> Cell:
    return Cell(f"{part:.1%}", shade=part)


def by_title(sample: Sample, x: Any) -> Mapping[str, Any]:
    titles = sample.space.titles
    if isinstance(x, Mapping):
        return x
    return dict(zip(titles, x if len(x) == len(titles) else [plain_data(x)], strict=True))


def convergence(result: Mapping[str, Any]) -> Finding:
    return Finding(f"{_VERDICTS[Verdict(result['verdict'])]} {result['message']}.")


def front_table(sample: Sample, result: Mapping[str, Any]) -> TextTable:
    titles = list(sample.free)[:_MOST_COLUMNS]
    rows = [
        [number, *values, *(by_title(sample, x).get(title, "") for title in titles)]
        for number, (values, x) in enumerate(
            zip(result["pareto_fun"], result["pareto_x"], strict=True), 1
        )
    ]
    return table("The front", "", ["point", *result["objectives"], *titles], rows)


def _states(sample: Sample, result: Mapping[str, Any]) -> dict[str, str]:
    """Of each constraint at the answer."""
    states = {}
    for name, value in result["constraints"].items():
        if name in sample.equalities:
            states[name] = "equality"
        elif name in sample.inequalities:
            near = value >= -BINDING * sample.usual_size(sample.inequalities[name])
            broken = not result["feasible"] and not value <= 0
            states[name] = "violated" if broken else "binds" if near else "slack"
    return states


def constraints(sample: Sample, result: Mapping[str, Any]) -> Finding | None:
    states, rows = _states(sample, result), []
    for name, state in states.items():
        value = result["constraints"][name]
        if state == "equality":
            rows.append([name, "", f"equality, off by {abs(value):.2g}", ""])
        else:
            broken = np.mean(sample.inequalities[name][sample.valued] > 0)
            rows.append([name, 0 - value, state, f"{broken:.0%}"])
    if not rows:
        return None
    binding, violated = ([n for n in states if states[n] == s] for s in ("binds", "violated"))
    words = [f"Constraints that bind: {listed(binding)}." if binding else "No inequality binds."]
    words += [f"Violated: {listed(violated)}."] if violated else []
    note = (
        "A margin is the room that is left before the limit, not the quantity that is limited: −g "
        f"for g ≤ 0. An inequality binds if its margin is under {BINDING:g} of its usual size."
    )
    header = ["constraint", "margin at the answer", "state", "points that broke it"]
    return Finding(" ".join(words), table("Constraints", note, header, rows))


def bounds(sample: Sample, result: Mapping[str, Any], idle: Sequence[str]) -> Finding:
    values, rows, reached = by_title(sample, result["x"]), [], {}
    errors = by_title(sample, result["x_stderr"]) if "x_stderr" in result else {}
    for title, variable in zip(sample.space.titles, sample.space.variables, strict=True):
        value, limits, state = values.get(title, "inactive"), "", "no effect" * (title in idle)
        if isinstance(variable, Real | Integer | Stepped) and title in values:
            low, high = variable.low, variable.high
            if getattr(variable, "linear", True):
                limits = f"{low:g} to {high:g}"
            for side, bound in (("lower", low), ("upper", high)):
                scale = abs(bound) if variable.log else high - low if limits else 1
                if abs(value - bound) <= BINDING * scale and title in sample.free and not state:
                    state = reached[title] = f"at its {side} bound"
        shown = f"{value:.8g}" if isinstance(value, float) else value
        rows.append(
            [title, shown, *[f"{errors.get(title, np.nan):.2g}"] * bool(errors), limits, state]
        )
    sentence = "No bound binds." * bool(sample.space.kinds & {"real", "integer"})
    if reached:
        sentence = f"{listed([f'{title} is {state}' for title, state in reached.items()])}."
        if pressed := _worth_widening(sample, result, reached):
            sentence += (
                f" Wider bounds may do better for {listed(pressed)}: the objective was still "
                "improving there."
            )
    header = ["variable", "value", *["standard error"] * bool(errors), "bounds", ""]
    return Finding(sentence, table("The answer", "", header, rows))


def _worth_widening(sample: Sample, result: Mapping[str, Any], reached: Iterable[str]) -> list[str]:
    """Empty if the target is met, or if noise or a constraint keeps a slope from telling."""
    is_plain = not result.keys() & {"pareto_fun", "fun_stderr"} and result["feasible"]
    is_free = set(_states(sample, result).values()) <= {"slack"}
    if result["verdict"] == Verdict.TARGET or not (is_plain and is_free):
        return []
    space, (answer,) = sample.space, sample.space.parse(result["x"])
    starts = accumulate((variable.width for variable in space.variables), initial=0)
    columns = dict(zip(space.titles, starts, strict=False))
    steps = {t: getattr(v, "step", isinstance(v, Integer)) for t, v in sample.free.items()}
    return [t for t in reached if improves_beyond(sample, answer, columns[t], steps[t])]


def variables(sample: Sample, importance: Importance | None, idle: Sequence[str]) -> Finding:
    if importance is None:
        return Finding(
            "These evaluations cannot show which variables matter. That takes at most "
            f"{MOST_VARIABLES} variables, no permutation, and a model that predicts the values."
        )
    titles, indices = list(sample.free), np.array([*importance.indices.values()])
    order = np.argsort(-indices[0], kind="stable")
    names = [name for name in importance.indices if name in sample.objectives]
    words = [_leading(name, importance.indices[name], titles) for name in names]
    if idle:
        words.append(f"Variables that showed no effect: {listed(idle)}.")
    trials, changes = importance.trials, importance.changes
    rows = [
        [titles[d], *map(share, indices[:, d]), f"{changes[d]:,} of {trials[d]:,}"] for d in order
    ]
    note = (
        "Total-effect indices of the ranks over the searched region, from a Gaussian process on "
        f"{len(sample.spread_rows)} well-spread points (least cross-validated R² "
        f"{importance.fit:.2f}; a model below {LEAST_FIT} is left out). A variable showed no "
        f"effect if its indices are below {NEGLIGIBLE:.1%} and changing it alone never changed "
        "an outcome; the last column counts such changes. An effect far smaller than the others "
        "can escape both."
    )
    header = ["variable", *importance.indices, "one-at-a-time effects"]
    return Finding(" ".join(words), table("Which variables matter", note, header, rows))


def _leading(name: str, indices: Array, titles: list[str]) -> str:
    order = np.argsort(-indices, kind="stable")
    leading = [titles[d] for d in order if indices[d] >= indices.max() / 4]
    subject = "The objective" if name == "objective" else name
    if len(leading) > MOST_NAMES:
        return f"{subject} depends much on {len(leading)} of the {len(titles)} variables."
    return f"{subject} depends most on {listed(leading)}."


def optima(sample: Sample, result: Mapping[str, Any], idle: Sequence[str]) -> Finding | None:
    """Those that differ only in idle variables are one."""
    found = result["optima"]
    distinct: list[tuple[Any, Array]] = []
    if len(found) < 2:
        return Finding("The run noted no other local optimum.") if found else None
    unit = sample.scaled(np.vstack([sample.space.parse(each.x) for each in found]))
    matters = [title not in idle for title, v in sample.free.items() for _ in range(v.width)]
    same = 0 if all(matters) else _SAME
    for row, place in enumerate(unit[:, matters]):
        if all(np.abs(place - other).max(initial=0) > same for _, other in distinct):
            distinct.append((found[row], place))
    if len(distinct) < 2:
        return Finding("The run noted no other local optimum.")
    titles = [title for title in sample.free if title not in idle][:_MOST_COLUMNS]
    rows = [
        [number, each.fun, *(by_title(sample, each.x).get(title, "") for title in titles)]
        for number, (each, _) in enumerate(distinct, 1)
    ]
    note = "Points that local searches converged to, best first. There may be others."
    return Finding(
        f"The run met {len(distinct)} distinct optima; the next best has the value "
        f"{distinct[1][0].fun:.6g}.",
        table("Optima", note, ["optimum", "value", *titles], rows),
    )


def failures(sample: Sample, in_all: int) -> Finding:
    """`in_all` counts those of evaluations that were not kept, too."""
    failed = np.flatnonzero(~sample.valued | ~np.isfinite(sample.violations))
    if not len(failed):
        return Finding(f"{counted(in_all, 'evaluation') if in_all else 'No evaluation'} failed.")
    reasons = [sample.errors[row] or "a value was NaN or infinite" for row in failed]
    causes, rows = [_PARTICULARS.sub("#", reason) for reason in reasons], []
    first = {cause: place for place, cause in reversed(list(enumerate(causes)))}
    for cause, count in Counter(causes).most_common():
        reason, point = reasons[first[cause]], sample.points[failed[first[cause]]]
        x = by_title(sample, sample.space.argument(point))
        place = ", ".join(f"{title} = {brief(value)}" for title, value in list(x.items())[:6])
        rows.append([reason, f"{count:,}", place + ", ..." * (len(x) > 6)])
    return Finding(
        f"{len(failed):,} of {len(sample.values):,} evaluations failed, most often with: "
        f"{str(rows[0][0])[:200]}",
        table(
            "Failures",
            "Errors that differ only in their numbers count as one.",
            ["reason", "count", "first at"],
            rows,
        ),
    )


def gains(sample: Sample) -> Finding | None:
    best, names = sample.best_so_far, sample.behaviours()
    improved = np.flatnonzero(best < np.append(np.inf, best[:-1]))
    if len(improved) < 2:
        return None
    gained = np.append(0, -np.diff(best[improved])) / np.ptp(best[improved])
    rows = []
    for name, count in Counter(names.tolist()).most_common():
        own = names[improved] == name
        rows.append([name, f"{count:,}", f"{own.sum():,}", share(gained[own].sum())])
    most = Counter(names[improved].tolist()).most_common(1)[0][0]
    note = "The gain is counted from the first feasible value, so early steps weigh most."
    header = ["behaviour", "evaluations", "new bests", "share of the gain"]
    last = names[improved[-1]]
    return Finding(
        f"Most new bests came from {most}" + f", and the last from {last}" * (last != most) + ".",
        table("Which behaviour found the gains", note, header, rows),
    )
