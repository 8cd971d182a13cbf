"""A rule base as a system of pyfuzzy-toolbox."""

import io
import math
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any, NoReturn

from ...ecs import EssaimError
from ..rule_base import RESOLUTION, RuleBase
from ..rule_text import Rule
from ..terms import Terms, shapes_of, singleton_value
from .shapes import FAR, as_trapezoid
from .toolbox import SETTINGS, SHAPES

#: What the toolbox offers for each part of inference.
_CHOICES = {
    "conjunction": ("min", "product", "lukasiewicz", "drastic", "hamacher"),
    "disjunction": ("max", "probabilistic", "bounded", "drastic", "hamacher"),
    "implication": ("min", "product"),
    "aggregation": ("max", "sum", "probabilistic"),
    "defuzzification": ("sugeno", "centroid", "bisector", "mom", "som", "lom"),
}


def _cannot(cause: str) -> NoReturn:
    raise EssaimError(f"pyfuzzy-toolbox cannot {cause}")


def to_toolbox(name: str, base: RuleBase) -> Any:
    """The toolbox's system that infers the same wherever a rule fires."""
    conditions = [_flat(rule, number) for number, rule in enumerate(base.rules, 1)]
    if base.otherwise:
        _cannot("choose a value for when no rule fires (otherwise)")
    if base.clipped or (
        base.resolution != RESOLUTION and not all(map(base.is_sugeno, base.outputs))
    ):
        _cannot(f"clip a variable, or take a resolution other than {RESOLUTION}")
    methods = {part: _method(base, part) for part in (*SETTINGS.values(), "defuzzification")}
    sugeno = methods["defuzzification"] == "sugeno"
    if shared := base.unsummed_consequent():
        raise EssaimError(
            f'pyfuzzy-toolbox sums the rules that conclude "{shared}", where this '
            f'controller takes their {methods["aggregation"]}; use aggregation="sum"'
        )
    for claim in dict.fromkeys(claim for rule in base.rules for claim in rule.consequents):
        shape = None if sugeno else shapes_of(base.outputs[claim.variable])[claim.term]
        if shape and singleton_value(shape) is not None:
            _cannot(f'defuzzify the singleton "{claim}"; make it the value of a Sugeno output')
    system = _empty_system(name, base, methods)
    for rule, (antecedents, operator) in zip(base.rules, conditions, strict=True):
        for output, term, _ in rule.consequents:  # Its Sugeno rules have one consequent each.
            value = base.outputs[output][term] if sugeno else term
            consequent = {output: dict(value) if isinstance(value, dict) else value}
            system.rule_base.create_rule(dict(antecedents), consequent, operator, rule.weight)
    return system


def _method(base: RuleBase, part: str) -> str:
    """The toolbox's word for a part of inference."""
    words = {"einstein": "hamacher"}
    output = next(iter(base.outputs))
    if part == "aggregation":
        words = {"unbounded" if base.is_sugeno(output) else "bounded": "sum"}
    choice, *others = {base.method(part, each) for each in base.outputs}
    if others:
        _cannot(f"give each output its own {part}")
    word = words.get(choice, choice)
    idle = base.is_sugeno(output) and part in ("implication", "aggregation")
    if not idle and word not in _CHOICES[part]:
        _cannot(f'take "{choice}" as its {part}')
    return word


def _flat(rule: Rule, number: int) -> tuple[dict[str, str], str]:
    """The rule's antecedent as the toolbox has them: a term for each input, and one operator."""
    hedges = [hedge for claim in (*rule.claims, *rule.consequents) for hedge in claim.hedges]
    cause = f'uses "{hedges[0]}"' if hedges else rule.why_not_flat()
    if cause:
        _cannot(f"express rule {number}, which {cause}: {rule.text}")
    return {c.variable: c.term for c in rule.claims}, "OR" if "or" in rule.condition else "AND"


def _empty_system(name: str, base: RuleBase, methods: Mapping[str, str]) -> Any:
    with redirect_stdout(io.StringIO()):  # It announces itself.
        from fuzzy_systems import MamdaniSystem, SugenoSystem
        from fuzzy_systems.core.operators import SNorm, TNorm

    norms = TNorm(methods["conjunction"]), SNorm(methods["disjunction"])
    if sugeno := methods["defuzzification"] == "sugeno":
        linear = any(isinstance(v, dict) for terms in base.outputs.values() for v in terms.values())
        system = SugenoSystem(name, *norms, order=int(linear))
    else:
        rest = (methods[part] for part in ("implication", "aggregation", "defuzzification"))
        system = MamdaniSystem(name, *norms, *rest)
    for input_name, terms in base.inputs.items():
        _add_terms(system.add_input(input_name, base.universe(input_name, terms)), terms)
    for output, terms in base.outputs.items():
        _add_terms(system.add_output(output, base.universe(output, terms)), {} if sugeno else terms)
    return system


def _add_terms(variable: Any, terms: Terms) -> None:
    for name, term in shapes_of(terms).items():
        shape, *numbers = (term[0] == "points" and as_trapezoid(term)) or term
        if shape not in SHAPES:
            _cannot(f'express the {shape} term "{name}" of {variable.name}')
        corners = [n if math.isfinite(n) else math.copysign(FAR, n) for n in numbers]
        if shape == "triangular" and corners[0] == corners[1]:  # The toolbox's would be 0 there.
            shape, corners = "trapezoidal", [corners[0], *corners]
        variable.add_term(name, shape, corners[0] if shape == "singleton" else tuple(corners))
