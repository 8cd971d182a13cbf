"""What the readers of text formats share: a rule base whose every part knows its line."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from ...ecs import EssaimError
from ...support.errors import known_name
from ..rule_base import SUGENO, check_size, read_range
from ..rule_text import Claim, Rule, parse_rule
from ..terms import CONSTANT, MOST_TERMS, Term, check_name, read_term

T = TypeVar("T")

#: Round numbers fall on these samples, and a maximum is found within 1/2000 of the range.
RESOLUTION = 2001
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|[-+]?(inf|infinity|nan)", re.I | re.A)


@contextmanager
def at_line(line: int) -> Iterator[None]:
    try:
        yield
    except EssaimError as error:
        raise EssaimError(f"line {line}: {error}") from None


def number(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        raise EssaimError(f'expected a number such as 0.5, found "{word[:40]}"')
    return float(word)


def supported(what: str, word: str, table: Mapping[str, T]) -> T:
    """What a format's word stands for, in any letter case."""
    for each, meaning in table.items():
        if each.casefold() == word.casefold():
            return meaning
    raise EssaimError(f'the {what} "{word[:40]}" is not supported; these are: {", ".join(table)}')


def keyword(what: str, word: str, known: Iterable[str]) -> str:
    """The known word that `word` spells, in any letter case."""
    return supported(what, word, {each: each for each in known})


def word_for(what: str, meaning: object, table: Mapping[str, object], form: str) -> str:
    """A format's first word for one of essaim's choices: the inverse of `supported`."""
    for word, each in table.items():
        if each == meaning:
            return word
    raise EssaimError(f'{form} has no {what} "{meaning}"; save the controller as .json')


class Formula(NamedTuple):
    """A first-order Sugeno term: a coefficient for each input, in order, and perhaps a constant."""

    coefficients: Sequence[float]


class Draft:
    """A controller's parts as a file gives them, in any order. They are checked at the end."""

    def __init__(self) -> None:
        self.name = ""
        self.inputs: dict[str, dict[str, Any]] = {}
        self.outputs: dict[str, dict[str, Any]] = {}
        self.universes: dict[str, tuple[float, float]] = {}
        self.otherwise: dict[str, float] = {}
        self.clipped: list[str] = []
        self.resolution = RESOLUTION
        self._declared: dict[str, int] = {}
        self._lines: dict[tuple[str, str], int] = {}
        self._choices: dict[str, dict[str, str]] = {}
        self._rangeless: set[str] = set()
        self._rules: list[Rule] = []

    def add_variable(self, line: int, name: str, output: bool) -> None:
        check_name("a variable", name)
        if name in self._declared:
            raise EssaimError(f'"{name}" is already the variable of line {self._declared[name]}')
        if len(self._declared) == MOST_TERMS:
            raise EssaimError(f"variables are limited to {MOST_TERMS:,}")
        self._declared[name] = line
        (self.outputs if output else self.inputs)[name] = {}

    def terms_of(self, variable: str) -> dict[str, Any]:
        return self.inputs[variable] if variable in self.inputs else self.outputs[variable]

    def add_term(self, line: int, variable: str, name: str, term: Term | Formula) -> None:
        """Add a term to a variable. A float is a Sugeno constant, or else a singleton."""
        check_name("a term", name)
        terms = self.terms_of(variable)
        if name in terms:
            raise EssaimError(f'{variable} has the term "{name}" twice; keep one')
        if len(terms) == MOST_TERMS:
            raise EssaimError(f"a variable's terms are limited to {MOST_TERMS:,}")
        terms[name], self._lines[variable, name] = term, line

    def set_range(self, variable: str, ends: Sequence[float]) -> None:
        if variable in self.outputs and len(ends) == 2 and ends[0] == ends[1]:
            self._rangeless.add(variable)  # MATLAB leaves a Sugeno output's range so.
        elif list(ends) != [-math.inf, math.inf]:
            self.universes[variable] = read_range(f"the range of {variable}", list(ends))

    def choose(self, part: str, choice: str, output: str = "") -> None:
        """Settle a part of inference for one output, or for the whole rule base."""
        earlier = self._choices.setdefault(part, {}).setdefault(output, choice)
        if earlier != choice:
            raise EssaimError(
                f'this needs the {part} "{choice}", and an earlier line "{earlier}"; '
                f"{output or 'a controller'} can have only one"
            )

    def is_sugeno(self, variable: str) -> bool:
        return self._choices.get("defuzzification", {}).get(variable) in SUGENO

    def check_terms(self) -> None:
        """Check every term. Call it once all variables are read, and before adding rules."""
        for name in self.outputs:
            if name not in self._choices.get("defuzzification", {}):
                raise EssaimError(f"line {self._declared[name]}: {name} has no defuzzification")
            if name in self._rangeless and not self.is_sugeno(name):
                raise EssaimError(f"line {self._declared[name]}: the range of {name} is empty")
        for (variable, name), line in self._lines.items():
            with at_line(line):
                terms = self.terms_of(variable)
                terms[name] = self._checked(f"{variable}.{name}", terms[name], variable)

    def _checked(self, what: str, term: Term | Formula, variable: str) -> Term:
        sugeno, inputs = self.is_sugeno(variable), list(self.inputs)
        if isinstance(term, Formula):
            if not sugeno:
                raise EssaimError(f"{what} is a formula, which only a Sugeno output can have")
            if len(term.coefficients) - len(inputs) not in (0, 1):
                raise EssaimError(f"{what} needs a factor for each input, and a constant")
            term = dict(zip([*inputs, CONSTANT], term.coefficients, strict=False))
        elif sugeno and isinstance(term, tuple):
            raise EssaimError(
                f"{what} is a shape in a weighted average, as in Tsukamoto inference, which is "
                "not supported; use constants, or the centroid"
            )
        elif not sugeno and isinstance(term, float):
            term = ("singleton", term)
        return read_term(what, term, inputs if sugeno else None)

    def add_rule(self, text: str) -> Rule:
        check_size(len(self._rules) + 1, len(text))
        rule = parse_rule(text, len(self._rules) + 1, self.inputs, self.outputs)
        for claim in rule.consequents:
            if claim.hedges and self.is_sugeno(claim.variable):
                raise EssaimError(f'"{claim}" hedges a Sugeno output, which is not supported')
        self._rules.append(rule)
        return rule

    def add_block_rule(self, text: str, operators: Mapping[str, str]) -> None:
        """A rule of FCL or FLL, with its block's operators. Its hedges are fuzzylite's."""
        check_size(1, len(text))
        words = re.sub(r"[()]", " ", text).split()
        for variable, _, term in zip(words, words[1:], words[2:], strict=False):
            if term.casefold() == "any" and variable in self.inputs:
                self.inputs[variable].setdefault("any", ("points", 0.0, 1.0))
        rule = self.add_rule(text)
        if hedged := [claim for claim in rule.consequents if claim.hedges]:
            raise EssaimError(f'"{hedged[0]}" hedges a consequent, which is not supported here')
        self._rules[-1] = rule.with_claims(as_in_fuzzylite)
        for word, part in {"and": "conjunction", "or": "disjunction"}.items():
            if word in rule.condition:
                if part not in operators:
                    raise EssaimError(f'the rule uses "{word}", but its block has no {part}')
                self.choose(part, operators[part])
        for claim in rule.consequents:
            for part in operators.keys() & {"implication", "aggregation"}:
                if part == "aggregation" or not self.is_sugeno(claim.variable):
                    self.choose(part, operators[part], claim.variable)

    def variable(self, name: str, output: bool) -> str:
        return known_name(
            "output" if output else "input", name, self.outputs if output else self.inputs
        )

    def arguments(self, aggregation: Mapping[bool, str]) -> dict[str, Any]:
        """The controller's arguments. `aggregation[is_sugeno]` is an output's default one."""
        if not self._rules:
            raise EssaimError("it holds no rules; is the file whole?")
        outputs = {name: terms for name, terms in self.outputs.items() if terms}
        kept = self.inputs | outputs
        data: dict[str, Any] = {
            "rules": [rule.text for rule in self._rules],
            "inputs": self.inputs,
            "outputs": outputs,
            "name": self.name or None,
            "universes": {name: ends for name, ends in self.universes.items() if name in kept},
            "otherwise": {name: at for name, at in self.otherwise.items() if name in kept},
            "clipped": [name for name in self.clipped if name in self.universes and name in kept],
            "resolution": self.resolution,
        }
        defaults = {
            "defuzzification": {},
            "implication": dict.fromkeys(outputs, "min"),
            "aggregation": {name: aggregation[self.is_sugeno(name)] for name in outputs},
        }
        for part, default in defaults.items():
            chosen = default | self._choices.get(part, {})
            data[part] = one_if_alike({name: chosen[name] for name in outputs})
        return data | {part: each[""] for part, each in self._choices.items() if "" in each}


def one_if_alike(choices: dict[str, str]) -> str | dict[str, str]:
    return choices if len(alike := set(choices.values())) != 1 else alike.pop()


def as_in_fuzzylite(claim: Claim) -> Claim:
    """fuzzylite's "extremely" is no cube, but Zadeh's contrast intensification."""
    return claim._replace(hedges=tuple("indeed" if h == "extremely" else h for h in claim.hedges))


def noted(setting: str, text: str) -> str | None:
    """The value in a comment `essaim: setting = value`, for a setting that the format lacks."""
    found = re.search(rf"essaim: {setting} = (\w{{1,12}})", text, re.A)
    return found[1] if found else None


def noted_resolution(text: str) -> int:
    samples = noted("resolution", text) or ""
    return int(samples) if samples.isdecimal() else RESOLUTION
