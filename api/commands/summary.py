"""What `essaim run` prints of a result."""

import json
import math
import textwrap
from collections.abc import Mapping
from typing import Any

from essaim import Simulation
from essaim.support.display import counted, in_full, strict_json

_MOST_SHOWN = 200


def as_json(result: Mapping[str, Any], simulation: Simulation) -> str:
    if simulation.records:
        result = {**result, "records": {"tick": simulation.records.ticks, **simulation.records}}
    if "history" in result:  # A front has neither.
        optima = [each._asdict() for each in result["optima"]]
        result = {**result, "history": vars(result["history"]), "optima": optima}
    return json.dumps(strict_json(result), allow_nan=False)


def as_text(result: Mapping[str, Any], simulation: Simulation) -> str:
    if simulation.problem is None:
        rows = [("agents", ", ".join(f"{len(s):,} {s.name}" for s in simulation.swarms))]
    else:
        failed = f", of which {result['failures']:,} failed" if result["failures"] else ""
        rows = _best(result, simulation.problem.best_value)
        rows.append(("evaluations", f"{result['nfev']:,} in {result['nit']:,} ticks{failed}"))
        rows.append(("algorithm", ", ".join(swarm.name for swarm in simulation.swarms)))
    rows.append(("seed", str(result["seed"])))
    width = max(len(name) for name, _ in rows) + 2
    lines = [
        name.ljust(width) + f"\n{' ' * width}".join(textwrap.wrap(text, 84, break_on_hyphens=False))
        for name, text in rows
    ]
    return "\n".join(
        [result["message"], *lines, *([f"\n{simulation.records!r}"] if simulation.records else [])]
    )


def _best(result: Mapping[str, Any], known: float | None) -> list[tuple[str, str]]:
    if any(map(math.isnan, result["fun"] if "objectives" in result else [result["fun"]])):
        return []
    rows = _front(result) if "objectives" in result else [("best", _brief(result["fun"]))]
    rows += [("best known", _brief(known))] if known is not None else []
    rows += [] if result["feasible"] else [("violation", _brief(result["violation"]))]
    x = strict_json(result["x"])
    named = x if isinstance(x, dict) else {"x": x}
    return rows + [(f"  {name}" if named is x else name, _brief(v)) for name, v in named.items()]


def _front(result: Mapping[str, Any]) -> list[tuple[str, str]]:
    names, front, rows = result["objectives"], result["pareto_fun"], []
    if len(front):
        rows.append(("front", f"{counted(len(front), 'point')}; --json lists them"))
        ranges = zip(names, front.min(axis=0), front.max(axis=0), strict=True)
        rows += [(f"  {name}", f"{_brief(low)} to {_brief(high)}") for name, low, high in ranges]
    values = ", ".join(f"{n} = {_brief(v)}" for n, v in zip(names, result["fun"], strict=True))
    return [*rows, ("compromise" if len(front) else "least violating", values)]


def _brief(value: Any) -> str:
    text = in_full(value, _MOST_SHOWN)
    return text.removesuffix("]") + " in --json]" if text.endswith(" more]") else text
