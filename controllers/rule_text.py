"""Rules as text. They are parsed, with no recursion, and never run as code.

rule       = [number] "if" condition "then" consequent {["and" | ","] consequent} [weight]
condition  = claim | "not" condition | condition ("and" | "or") condition | "(" condition ")"
consequent = claim | "(" claim ")"
claim      = variable "is" {hedge} term
weight     = "with" number | "(" number ")"
"""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, NoReturn, TypeAlias

from ..ecs import EssaimError
from ..support.errors import suggestion

Vocabulary: TypeAlias = Mapping[str, Collection[str]]

HEDGES = ("not", "very", "extremely", "somewhat", "indeed", "seldom")
LONGEST_RULE = 200_000

_WORD = r"""[^\s(),"“”]+"""
_TOKEN = re.compile(rf'"[^"]*"|“[^”]*”|{_WORD}|\S')
_QUOTES = '"“”'
_KEYWORDS = {"if", "then", "is", "and", "or", "not", "with"}
_NO_NAMES = {"", "(", ")", ",", *_QUOTES, *_KEYWORDS}
_PRECEDENCE = {"(": 0, "or": 1, "and": 2, "not": 3}
_SHOWN = 60


def _quoted(name: str) -> str:
    bare = re.fullmatch(_WORD, name) and name.casefold() not in (*_KEYWORDS, *HEDGES)
    return name if bare else f'"{name}"'


class Claim(NamedTuple):
    """A fuzzy proposition."""

    variable: str
    term: str
    #: As they are written, so the last applies first.
    hedges: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join([_quoted(self.variable), "is", *self.hedges, _quoted(self.term)])


class Rule(NamedTuple):
    text: str
    #: The antecedent in postfix order: claims, and the words "and", "or" and "not".
    condition: tuple[Claim | str, ...]
    consequents: tuple[Claim, ...]
    weight: float

    @property
    def claims(self) -> list[Claim]:
        """The propositions of the antecedent."""
        return [step for step in self.condition if isinstance(step, Claim)]

    def why_not_flat(self) -> str | None:
        """Why the rule fits no table of one term for each input and one connective, or None."""
        words = {step for step in self.condition if isinstance(step, str)}
        if "not" in words:
            return 'uses "not"'
        if len(words) > 1:
            return 'mixes "and" with "or"'
        twice = len({claim.variable for claim in self.claims}) < len(self.claims)
        return "names an input twice" if twice else None

    def negations_as_hedges(self) -> "Rule":
        """The same rule, with `not x is a` as `x is not a`."""
        steps: list[Claim | str] = []
        for step in self.condition:
            if step == "not" and isinstance(last := steps[-1], Claim):
                steps[-1] = last._replace(hedges=("not", *last.hedges))
            else:
                steps.append(step)
        return make_rule(tuple(steps), self.consequents, self.weight)

    def with_claims(self, change: Callable[[Claim], Claim]) -> "Rule":
        condition = tuple(change(s) if isinstance(s, Claim) else s for s in self.condition)
        consequents = tuple(map(change, self.consequents))
        if (condition, consequents) == (self.condition, self.consequents):
            return self
        return make_rule(condition, consequents, self.weight)


def make_rule(
    condition: tuple[Claim | str, ...],
    consequents: tuple[Claim, ...],
    weight: float,
    explicit: bool = False,
) -> Rule:
    weighted = "" if weight == 1 else f" with {weight!r}"
    text = f"if {infix(condition, explicit)} then {' and '.join(map(str, consequents))}{weighted}"
    return Rule(text, condition, consequents, weight)


def joined(claims: Collection[Claim], word: str) -> tuple[Claim | str, ...]:
    """The antecedent that joins claims by one word."""
    first, *rest = claims
    return (first, *(step for claim in rest for step in (claim, word)))


def infix(condition: tuple[Claim | str, ...], explicit: bool = False) -> str:
    """An antecedent in words. If `explicit`, an "and" within an "or" has brackets too."""
    stack: list[tuple[str, int]] = []
    for step in condition:
        if isinstance(step, Claim):
            stack.append((str(step), max(_PRECEDENCE.values())))
            continue
        operands = [stack.pop() for _ in range(1 if step == "not" else 2)][::-1]
        bare = (_PRECEDENCE[step], _PRECEDENCE["not"]) if explicit else range(_PRECEDENCE[step], 4)
        words = [text if tight in bare else f"({text})" for text, tight in operands]
        text = f"not {words[0]}" if step == "not" else f" {step} ".join(words)
        stack.append((text, _PRECEDENCE[step]))
    return stack[0][0]


def plain(name: str) -> str:
    """A name without its case, accents and hyphens."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.sub(r"[\s-]", "_", "".join(c for c in letters if not unicodedata.combining(c)))


def parse_rule(text: str, number: int, inputs: Vocabulary, outputs: Vocabulary) -> Rule:
    if len(text) > LONGEST_RULE:
        raise EssaimError(f"rule {number} is over the limit of {LONGEST_RULE:,} characters")
    reader = _Reader(text, number)
    if re.fullmatch(r"\d+[.:]?", reader.next):  # As MATLAB shows rules.
        reader.place += 1
        reader.take(")")
    reader.expect("if")
    condition = _condition(reader, inputs)
    reader.expect("then", '"and", "or" or "then"')
    consequents = _consequents(reader, outputs)
    weight = 1.0
    if reader.take("with"):
        reader.take("weight")
        weight = _weight(reader)
    elif reader.take("("):
        weight = _weight(reader)
        reader.expect(")")
    _ = reader.take(";") or reader.take(".")
    if not reader.next.startswith("#"):
        reader.expect("", '"and", "with" or the end of the rule')
    return Rule(text, condition, consequents, weight)


class _Reader:
    def __init__(self, text: str, number: int) -> None:
        self._text, self._number = text, number
        self._tokens = [(m.group(), m.start()) for m in _TOKEN.finditer(text)] + [("", len(text))]
        self.place = 0

    @property
    def next(self) -> str:
        return self._tokens[self.place][0]

    def ahead(self, count: int) -> str:
        return self._tokens[min(self.place + count, len(self._tokens) - 1)][0].casefold()

    def take(self, word: str) -> bool:
        found = self.next.casefold() == word
        self.place += found
        return found

    def expect(self, word: str, wanted: str | None = None) -> None:
        if not self.take(word):
            self.miss(wanted or f'"{word}"')

    def name(self, what: str, known: Collection[str]) -> str:
        if self.next.casefold() in _NO_NAMES:
            self.miss(f"one of the {what}s ({', '.join(map(_quoted, known))})")
        word = self.next[1:-1] if self.next[0] in _QUOTES else self.next
        spelt = _spellings(word, known)
        if not spelt and self.at_last_word:
            spelt = _spellings(word.rstrip(";."), known)
        if len(spelt) != 1:
            self.fail(f'no {what} "{word[:_SHOWN]}"; {suggestion(word[:_SHOWN], known)}')
        self.place += 1
        return spelt[0]

    @property
    def at_last_word(self) -> bool:
        return self.ahead(1)[:1] in ("", "#")

    def claim(self, what: str, variables: Vocabulary) -> Claim:
        variable, hedges = self.name(what, variables), []
        self.expect("is")
        # A term may be called "very": a hedge is told by the name that follows it.
        while self.ahead(0) in HEDGES and (
            "not" in (self.ahead(0), self.ahead(1))
            or not (self.at_last_word or self.ahead(1) in _NO_NAMES)
        ):
            hedges.append(self.ahead(0))
            self.place += 1
        return Claim(variable, self.name(f"{variable} term", variables[variable]), tuple(hedges))

    def miss(self, wanted: str) -> NoReturn:
        found = f'"{self.next[:_SHOWN]}"' if self.next else "the end of the rule"
        self.fail(f"expected {wanted}, found {found}")

    def fail(self, cause: str, place: int | None = None) -> NoReturn:
        at = self._tokens[self.place if place is None else place][1]
        first = max(at - _SHOWN, 0)
        excerpt = re.sub(r"\s", " ", self._text[first : at + _SHOWN])
        raise EssaimError(
            f"rule {self._number}, position {at + 1}: {cause}\n"
            f"    {excerpt}\n    {' ' * (at - first)}^"
        )


def _spellings(word: str, known: Collection[str]) -> list[str]:
    return [word] if word in known else [each for each in known if plain(each) == plain(word)]


def _condition(reader: _Reader, inputs: Vocabulary) -> tuple[Claim | str, ...]:
    """Parse an antecedent into postfix order, by Dijkstra's shunting yard."""
    done: list[Claim | str] = []
    waiting: list[tuple[str, int]] = []

    def release(binding: int) -> None:
        while waiting and _PRECEDENCE[waiting[-1][0]] >= binding:
            done.append(waiting.pop()[0])

    while True:
        while (word := reader.next.casefold()) in ("(", "not"):
            waiting.append((word, reader.place))
            reader.place += 1
        done.append(reader.claim("input", inputs))
        while reader.take(")"):
            release(1)
            if not waiting:
                reader.fail("this bracket closes none", reader.place - 1)
            waiting.pop()
        if (word := reader.next.casefold()) not in ("and", "or"):
            break
        release(_PRECEDENCE[word])
        waiting.append((word, reader.place))
        reader.place += 1
    release(1)
    if waiting:
        reader.fail("this bracket is never closed", waiting[-1][1])
    return tuple(done)


def _consequents(reader: _Reader, outputs: Vocabulary) -> tuple[Claim, ...]:
    claims, opened = [], []
    while True:
        while reader.take("("):
            opened.append(reader.place - 1)
        claims.append(reader.claim("output", outputs))
        while opened and reader.take(")"):
            opened.pop()
        abutting = reader.next == "(" and reader.ahead(2) == "is"  # MATLAB's (a is x)(b is y)
        if not (abutting or reader.take("and") or reader.take(",")):
            break
    if opened:
        reader.fail("this bracket is never closed", opened[-1])
    return tuple(claims)


def _weight(reader: _Reader) -> float:
    try:
        weight = float(reader.next.rstrip(";.") if reader.at_last_word else reader.next)
    except ValueError:
        weight = math.nan
    if not 0 <= weight <= 1:
        reader.miss("a weight from 0 to 1")
    reader.place += 1
    return weight
