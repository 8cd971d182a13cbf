"""scikit-fuzzy's control systems. They are translated, never called, so they run compiled."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np

from ...ecs import EssaimError
from ..instructions import norm
from ..rule_base import FINEST_RESOLUTION, METHODS
from ..rule_text import Claim, make_rule
from ..terms import Shape
from .draft import RESOLUTION, one_if_alike

_PROBES = list(product([0, 0.1, 0.35, 0.5, 0.8, 1], repeat=2))


def is_scikit_fuzzy_system(value: object) -> bool:
    """Checks the names of the value's classes, so that scikit-fuzzy need not be installed."""
    return any(
        each.__module__.startswith("skfuzzy.") and each.__name__.startswith("ControlSystem")
        for each in type(value).__mro__
    )


def read_scikit_fuzzy(system: Any) -> dict[str, Any]:
    """A controller's arguments, from a `ControlSystem` or a `ControlSystemSimulation`."""
    system = getattr(system, "ctrl", system)
    inputs, outputs = list(system.antecedents), list(system.consequents)
    variables = {str(each.label): each for each in inputs + outputs}
    if len(variables) < len(inputs + outputs):
        raise EssaimError("two variables of the scikit-fuzzy system have one label; rename one")
    operators: dict[str, str] = {}
    rules = []
    for rule in system.rules:
        condition = tuple(_postfix(rule.antecedent, outputs))
        for word, part in {"and": "conjunction", "or": "disjunction"}.items():
            if word in condition:
                choice = _operator(part, getattr(rule, f"{word}_func"))
                if operators.setdefault(part, choice) != choice:
                    raise EssaimError(f"the rules differ in their {word}_func; give them one")
        weights: dict[float, list[Claim]] = {}
        for each in rule.consequent:
            weights.setdefault(float(each.weight), []).append(_claim(each.term))
        rules += [make_rule(condition, tuple(them), w).text for w, them in weights.items()]
    for each in outputs:
        # scikit-fuzzy joins whole terms by their maximum, whatever joins the rules of one term.
        if _operator("disjunction", each.accumulation_method) != "max":
            raise EssaimError(f"only the maximum is supported as {each.label}'s accumulation")
    methods = {str(each.label): str(each.defuzzify_method).lower() for each in outputs}
    # Samples that include the universe's own, so that no peak falls between them.
    steps = max((len(each.universe) - 1 for each in outputs), default=1) or 1
    return operators | {
        "rules": rules,
        "inputs": {str(each.label): _terms(each) for each in inputs},
        "outputs": {str(each.label): _terms(each) for each in outputs},
        "universes": {n: np.take(v.universe, [0, -1]).tolist() for n, v in variables.items()},
        "defuzzification": one_if_alike(methods),
        "resolution": min(steps * math.ceil((RESOLUTION - 1) / steps) + 1, FINEST_RESOLUTION),
    }


def _claim(term: Any) -> Claim:
    return Claim(str(term.parent.label), str(term.label))


def _postfix(antecedent: Any, outputs: list[Any]) -> Iterator[Claim | str]:
    if hasattr(antecedent, "kind"):
        yield from _postfix(antecedent.term1, outputs)
        if antecedent.term2 is not None:
            yield from _postfix(antecedent.term2, outputs)
        yield antecedent.kind
    elif antecedent.parent in outputs:
        raise EssaimError(
            f'a rule reads the consequent "{antecedent.parent.label}", and chained rules are not '
            "supported; make two controllers, one after the other"
        )
    else:
        yield _claim(antecedent)


def _operator(part: str, function: Callable[[float, float], float]) -> str:
    """The name of the t-norm or t-conorm that a function computes, found by sampling it."""
    found = [function(a, b) for a, b in _PROBES]
    for name, op in METHODS[part].items():
        if np.allclose(found, [norm(op.value, float(a), float(b)) for a, b in _PROBES], 0, 1e-12):
            return name
    raise EssaimError(
        f"the function {getattr(function, '__name__', function)} is not supported here; it must "
        f"compute one of {', '.join(METHODS[part])}"
    )


def _terms(variable: Any) -> dict[str, Shape]:
    """Each term's samples as a list of points, less those inside a straight stretch."""
    x, terms = np.asarray(variable.universe, float), {}
    if not (np.diff(x) > 0).all():
        raise EssaimError(f"the universe of {variable.label} must be rising numbers")
    for name, term in variable.terms.items():
        degrees = np.asarray(term.mf, float)
        bends = ~np.isclose(np.diff(np.diff(degrees) / np.diff(x)) * np.ptp(x), 0, atol=1e-9)
        kept = np.r_[True, bends, True][: len(x)]
        terms[str(name)] = ("points", *np.c_[x, degrees][kept].ravel().tolist())
    return terms
