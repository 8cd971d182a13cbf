"""A rule base as FCL: in jFuzzyLogic's words, and in fuzzylite's for what it lacks.

jFuzzyLogic reads the file to the same outputs, or stops at a word that it does not know.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NoReturn

from ...ecs import EssaimError
from ..rule_base import RuleBase
from ..rule_text import HEDGES, Claim, Rule, make_rule, plain
from ..terms import CONSTANT, Term, shapes_of, singleton_value
from .dialects import Dialect
from .draft import word_for
from .fcl_words import JFUZZYLOGIC_PAIRS, METHODS, OPERATORS, RESERVED
from .shapes import FAR, FUZZYLITE, JFUZZYLOGIC, as_points, as_trapezoid, spelt, text_of

_KEYWORDS = ("if", "then", "is", "and", "or", "not", "with")
_RESERVED = {*_KEYWORDS, *HEDGES, *RESERVED, "any"}


def _cannot(cause: str) -> NoReturn:
    raise EssaimError(f"FCL cannot {cause}; save the controller as .json")


def _is_identifier(name: str) -> bool:
    return bool(re.fullmatch(r"[a-zA-Z]\w*", name, re.A)) and name.lower() not in _RESERVED


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    """A distinct identifier for each name, given that FCL ignores letter case."""
    spelt: dict[str, str] = {}
    taken = set()
    for name in names:
        word = name if _is_identifier(name) else re.sub(r"\W", "_", plain(name), flags=re.A)
        word = word if _is_identifier(word) else f"t_{word}"
        while word.lower() in taken:
            word += "_2"
        taken.add(word.lower())
        spelt[name] = word
    return spelt


def write_fcl(name: str, base: RuleBase) -> str:
    outputs = {output: base.outputs[output] for output in base.outputs_set()}
    for variable in (*base.inputs, *outputs):
        if not _is_identifier(variable):
            raise EssaimError(
                f'FCL cannot name a variable "{variable}"; with renamed(), give it a name of '
                "letters, digits and underscores that is no keyword"
            )
    names = {v: _identifiers(terms) for v, terms in {**base.inputs, **outputs}.items()}
    lines = [f"FUNCTION_BLOCK {_identifiers([name])[name]}", f"// {Dialect.JFUZZYLOGIC.note}"]
    if not all(map(base.is_sugeno, outputs)):
        lines.append(f"// essaim: resolution = {base.resolution}")
    for block, variables in {"VAR_INPUT": base.inputs, "VAR_OUTPUT": outputs}.items():
        lines += _block(block, "END_VAR", _declarations(base, variables))
    for block, variables in {"FUZZIFY": base.inputs, "DEFUZZIFY": outputs}.items():
        for variable in variables:
            statements = _variable(base, variable, names[variable])
            lines += _block(f"{block} {variable}", f"END_{block}", statements)
    for output in outputs:
        for number, (keys, rules) in enumerate(_rule_blocks(base, output), 1):
            title = f"RULEBLOCK {output}_rules_{number}".removesuffix("_1")
            lines += _block(title, "END_RULEBLOCK", _rules(base, output, keys, rules, names))
    return "\n".join([*lines, "", "END_FUNCTION_BLOCK", ""])


def _block(start: str, end: str, statements: Iterable[str]) -> list[str]:
    return ["", start, *(f"    {statement};" for statement in statements), end]


def _declarations(base: RuleBase, variables: Iterable[str]) -> Iterator[str]:
    for variable in variables:
        yield f"{variable} : REAL"
        if variable in base.inputs and variable in (*base.universes, *base.clipped):
            yield _range(base.universe(variable, base.inputs[variable]))


def _range(ends: Sequence[float]) -> str:
    return f"RANGE := ({' .. '.join(map(text_of, ends))})"


def _variable(base: RuleBase, variable: str, names: Mapping[str, str]) -> Iterator[str]:
    output = variable in base.outputs
    terms = base.outputs[variable] if output else base.inputs[variable]
    written = (
        _kept_apart(base, variable) if output and base.is_sugeno(variable) else shapes_of(terms)
    )
    for term, value in written.items():
        yield f"TERM {names[term]} := {_term(value, base, output)}"
    if output:
        method = base.method("defuzzification", variable)
        values = [singleton_value(each) for each in written.values() if isinstance(each, tuple)]
        if method == "centroid" and None not in values:
            method = "sugeno"  # The standard's centroid of singletons.
        yield f"METHOD : {word_for('defuzzification', method, METHODS, 'FCL')}"
        default = base.otherwise.get(variable)
        yield f"DEFAULT := {'NC' if default is None else text_of(default)}"
        yield _range(base.universe(variable, terms))
    if variable in base.clipped:
        yield "LOCK : RANGE"


def _kept_apart(base: RuleBase, output: str) -> Mapping[str, Term]:
    """Sugeno terms, with equal constants one ulp apart: jFuzzyLogic would merge them."""
    terms, taken = dict(base.outputs[output]), set()
    for name, value in terms.items():
        if isinstance(value, float):
            while value in taken:
                value = math.nextafter(value, math.inf)
            taken.add(value)
            terms[name] = value
    return terms


def _term(term: Term, base: RuleBase, output: bool) -> str:
    if isinstance(term, float):
        return text_of(term)
    if isinstance(term, dict):
        return " ".join(["Linear", *(text_of(term.get(n, 0)) for n in (*base.inputs, CONSTANT))])
    if output and (value := singleton_value(term)) is not None:
        return text_of(value)
    if (shape := as_points(term))[0] == "points":
        # Tools differ on the membership at an upright edge of points, but not of a trapezoid.
        trapezoid, xs = as_trapezoid(shape), shape[1::2]
        if not (trapezoid and len(set(xs)) < len(xs) and max(map(abs, trapezoid[1:])) < FAR):
            pairs = zip(xs, shape[2::2], strict=True)
            return " ".join(f"({text_of(x)}, {text_of(degree)})" for x, degree in pairs)
        shape = trapezoid
    word, numbers = spelt({**JFUZZYLOGIC, **FUZZYLITE}, shape)
    return " ".join([word, *map(text_of, numbers)])


def _rule_blocks(base: RuleBase, output: str) -> list[tuple[list[str], list[Rule]]]:
    """Each block's connectives and rules. In jFuzzyLogic, either of AND and OR sets both."""
    rules = [
        rule._replace(consequents=(claim,))
        for rule in base.rules
        for claim in rule.consequents
        if claim.variable == output
    ]
    norm, conorm = base.method("conjunction"), base.method("disjunction")
    known = norm in JFUZZYLOGIC_PAIRS and conorm in JFUZZYLOGIC_PAIRS.values()
    if not known or JFUZZYLOGIC_PAIRS[norm] == conorm:
        return [(["AND", "OR"], rules)]
    for rule in rules:
        if "and" in rule.condition and "or" in rule.condition:
            _cannot(f'use "{norm}" with "{conorm}", which are no pair, in one rule: {rule.text}')
    with_or = [rule for rule in rules if "or" in rule.condition]
    others = [rule for rule in rules if "or" not in rule.condition]
    return [(keys, some) for keys, some in ((["AND"], others), (["OR"], with_or)) if some]


def _rules(
    base: RuleBase,
    output: str,
    connectives: Sequence[str],
    rules: Sequence[Rule],
    names: Mapping[str, Mapping[str, str]],
) -> Iterator[str]:
    for key in (*connectives, "ACT", "ACCU"):
        part, words = OPERATORS[key]
        idle = key == "ACT" and base.is_sugeno(output)
        choice = "min" if idle else base.method(part, output)
        yield f"{key} : {word_for(part, choice, words, 'FCL')}"
    for count, rule in enumerate(rules, 1):
        yield f"RULE {count} : {_rule(rule, names)}"


def _rule(rule: Rule, names: Mapping[str, Mapping[str, str]]) -> str:
    def respelt(claim: Claim) -> Claim:
        hedges = tuple("extremely" if each == "indeed" else each for each in claim.hedges)
        return Claim(claim.variable, names[claim.variable][claim.term], hedges)

    if rule.consequents[0].hedges or any("extremely" in claim.hedges for claim in rule.claims):
        _cannot(f'hedge a consequent, or cube a membership by "extremely": {rule.text}')
    respelt_rule = rule.negations_as_hedges().with_claims(respelt)
    text = make_rule(*respelt_rule[1:], explicit=True).text
    return re.sub(rf"\b({'|'.join(_KEYWORDS)})\b", lambda word: word[0].upper(), text)
