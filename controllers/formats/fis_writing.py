"""A rule base as a FIS file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NoReturn

from ...ecs import EssaimError
from ..rule_base import RuleBase
from ..rule_text import Claim, Rule
from ..terms import CONSTANT, Term, Terms, shapes_of, singleton_value
from .dialects import Dialect
from .draft import word_for
from .fis import BY_MAGNITUDE, HEDGES, METHODS
from .shapes import MATLAB, as_points, as_trapezoid, spelt, text_of


def _cannot(cause: str) -> NoReturn:
    raise EssaimError(f"FIS cannot {cause}; save the controller as .json")


def write_fis(name: str, base: RuleBase) -> str:
    outputs = {output: base.outputs[output] for output in base.outputs_set()}
    middles = {output: sum(base.universe(output, terms)) / 2 for output, terms in outputs.items()}
    if base.otherwise not in ({}, middles):
        _cannot("give an output any default (otherwise) but the middle of its range")
    if base.clipped:
        _cannot(f"clip {base.clipped[0]}")
    sugeno = base.is_sugeno(next(iter(outputs)))
    lines = [f"% {Dialect.MATLAB.note}"]
    lines += [f"% essaim: resolution = {base.resolution}"] * (not sugeno)
    lines += ["% essaim: defaults = none"] * (not base.otherwise)
    lines += ["[System]", f"Name={_quoted(name)}", f"Type='{'sugeno' if sugeno else 'mamdani'}'"]
    lines += ["Version=2.0", f"NumInputs={len(base.inputs)}", f"NumOutputs={len(outputs)}"]
    lines += [f"NumRules={len(base.rules)}", *_method_lines(base, sugeno)]
    for side, variables in {"Input": base.inputs, "Output": outputs}.items():
        for place, (variable, terms) in enumerate(variables.items(), 1):
            ends = _listed(base.universe(variable, terms))
            lines += ["", f"[{side}{place}]", f"Name={_quoted(variable)}", f"Range={ends}"]
            lines.append(f"NumMFs={len(terms)}")
            written = terms if sugeno and side == "Output" else shapes_of(terms)
            for index, (term, value) in enumerate(written.items(), 1):
                word, numbers = _spelt(f"{variable}.{term}", value, base, side == "Output")
                lines.append(f"MF{index}={_quoted(term)}:'{word}',{_listed(numbers)}")
    lines += ["", "[Rules]", *(_row(rule, base.inputs, outputs) for rule in base.rules), ""]
    return "\n".join(lines)


def _method_lines(base: RuleBase, sugeno: bool) -> Iterator[str]:
    for key, (part, words) in METHODS.items():
        choice, *others = {_choice(base, part, output) for output in base.outputs_set()}
        if others:
            _cannot(f"give each output its own {key}")
        if sugeno and part == "implication":
            choice = "product"
        if sugeno and part == "aggregation":
            if shared := base.unsummed_consequent():
                _cannot(f'join the Sugeno rules that conclude "{shared}" by anything but a sum')
            choice = "unbounded"
        yield f"{key}='{word_for(part, choice, words, 'FIS')}'"


def _choice(base: RuleBase, part: str, output: str) -> str:
    choice = base.method(part, output)
    if choice in BY_MAGNITUDE and base.universe(output, base.outputs[output])[0] < 0:
        raise EssaimError(
            f'in a FIS file "{choice}" goes by magnitude, and {output} can be negative; '
            f'use "{BY_MAGNITUDE[choice]}", or save the controller as .json'
        )
    return {ours: word for word, ours in BY_MAGNITUDE.items()}.get(choice, choice)


def _quoted(name: str) -> str:
    if "'" in name or not name.isprintable():
        _cannot(f"hold the name {name!r}")
    return f"'{name}'"


def _listed(numbers: Sequence[float]) -> str:
    return f"[{' '.join(map(text_of, numbers))}]"


def _spelt(what: str, term: Term, base: RuleBase, output: bool) -> tuple[str, list[float]]:
    if isinstance(term, float):
        return "constant", [term]
    if isinstance(term, dict):
        return "linear", [term.get(name, 0.0) for name in (*base.inputs, CONSTANT)]
    if output and singleton_value(term) is not None:
        _cannot(f"defuzzify the singleton {what} but as a Sugeno constant")
    if term[0] != "triangular" and (points := as_points(term))[0] == "points":
        term = as_trapezoid(points) or _cannot(f"draw the points of {what}, which is no trapezoid")
    return spelt(MATLAB, term)


def _row(rule: Rule, inputs: Mapping[str, Terms], outputs: Mapping[str, Terms]) -> str:
    def indices(claims: Sequence[Claim], variables: Mapping[str, Terms]) -> str:
        row = dict.fromkeys(variables, "0")
        for variable, term, hedges in claims:
            negated = hedges[:1] == ("not",)
            code = next((code for code, each in HEDGES.items() if each == hedges[negated:]), None)
            if code is None or row[variable] != "0":
                _cannot(f"express the hedges or the repeated output of: {rule.text}")
            index = list(variables[variable]).index(term) + 1
            row[variable] = "-" * negated + str(index) + (f".{code:02}" if code else "")
        return " ".join(row.values())

    flat = rule.negations_as_hedges()
    if cause := flat.why_not_flat():
        _cannot(f"express a rule that {cause}: {rule.text}")
    terms = f"{indices(flat.claims, inputs)}, {indices(flat.consequents, outputs)}"
    return f"{terms} ({text_of(rule.weight)}) : {2 if 'or' in rule.condition else 1}"
