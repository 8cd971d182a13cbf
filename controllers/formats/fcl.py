"""The Fuzzy Control Language of IEC 61131-7, with what jFuzzyLogic and fuzzylite add to it."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

from ...ecs import EssaimError
from ..terms import Term
from .dialects import Dialect, stated_dialect
from .draft import Draft, Formula, at_line, keyword, noted_resolution, number, supported
from .fcl_words import JFUZZYLOGIC_PAIRS, METHODS, OPERATORS, STANDARD_PAIRS
from .jfuzzylogic import as_paired, estimated_range, left_to_right
from .shapes import FUZZYLITE, JFUZZYLOGIC, read_shape

_SHAPES = {**JFUZZYLOGIC, **FUZZYLITE}
#: The accumulation where a file gives none: of a Sugeno output, and of a Mamdani one.
_NO_ACCU = {
    Dialect.JFUZZYLOGIC: {True: "unbounded", False: "unbounded"},
    Dialect.FUZZYLITE: {True: "unbounded", False: "max"},
    Dialect.STANDARD: {True: "max", False: "max"},
}

_COMMENT = re.compile(r"\(\*.*?(?:\*\)|\Z)|/\*.*?(?:\*/|\Z)|//[^\n]*", re.S)
_TOKEN = re.compile(r":=|\.\.|[-+]?(?:\w|\.(?!\.)|(?<=\d[eE])[-+])+|\S")


class _Tokens:
    def __init__(self, text: str) -> None:
        self.text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
        self._rest = _TOKEN.finditer(self.text)
        #: The next token, where it starts, and its line.
        self.next, self.start, self.line = "", 0, 1
        self.pop()

    def pop(self) -> str:
        token, found = self.next, next(self._rest, None)
        if found:
            self.line += self.text.count("\n", self.start, found.start())
        self.next, self.start = (found[0], found.start()) if found else ("", len(self.text))
        return token

    def take(self, *words: str) -> bool:
        return self.next.upper() in words and bool(self.pop())

    def expect(self, *words: str) -> None:
        if not self.take(*words):
            self.miss(f'"{words[0]}"')

    def word(self, what: str) -> str:
        return self.pop() if re.search(r"\w", self.next) else self.miss(what)

    def number(self) -> float:
        return number(self.word("a number"))

    def miss(self, wanted: str) -> NoReturn:
        found = f'"{self.next[:40]}"' if self.next else "the end of the file"
        raise EssaimError(f"expected {wanted}, found {found}")

    def statements(self, end: str) -> Iterator[int]:
        """The line of each statement up to the word that ends the block."""
        while not self.take(end):
            if not self.next:
                raise EssaimError(f"line {self.line}: the file ends before {end}")
            if not self.take(";"):
                yield self.line


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens, self.draft = _Tokens(text), Draft()
        self.rules: list[tuple[int, str, dict[str, str]]] = []
        self.stated = stated_dialect(text, Dialect.JFUZZYLOGIC)
        self.dialect = self.stated or Dialect.JFUZZYLOGIC
        self.methods: dict[str, str] = {}

    def function_block(self) -> None:
        tokens = self.tokens
        blocks = ("VAR_INPUT", "VAR_OUTPUT", "FUZZIFY", "DEFUZZIFY", "RULEBLOCK")
        with at_line(tokens.line):
            tokens.expect("FUNCTION_BLOCK")
        if tokens.next.upper() not in (*blocks, "VAR"):
            self.draft.name = tokens.pop()
        for line in tokens.statements("END_FUNCTION_BLOCK"):
            with at_line(line):
                block = keyword("block", tokens.pop(), blocks)
                if block.endswith("FUZZIFY"):
                    name = self.draft.variable(tokens.word("a variable"), block == "DEFUZZIFY")
            if block == "RULEBLOCK":
                self.rule_block()
            elif block.startswith("VAR"):
                self.declarations(block == "VAR_OUTPUT")
            else:
                self.variable(name, block)
        tokens.take(";")
        if tokens.next:
            raise EssaimError(
                f'line {tokens.line}: "{tokens.next[:40]}" follows the function block, and only '
                "one is supported; give each its own file"
            )

    def declarations(self, output: bool) -> None:
        tokens, last = self.tokens, ""
        for line in tokens.statements("END_VAR"):
            with at_line(line):
                name = tokens.word("a variable")
                if name.upper() == "RANGE" and last and tokens.take(":="):  # As in jFuzzyLogic.
                    self.setting(last, "RANGE")
                    continue
                self.draft.add_variable(line, last := name, output)
                if not tokens.take(","):
                    tokens.expect(":")
                    keyword("type", tokens.word("a type"), ["REAL", "LREAL"])
                    tokens.expect(";")

    def variable(self, name: str, block: str) -> None:
        tokens, draft = self.tokens, self.draft
        keys = ["TERM", "RANGE", "LOCK", "ENABLED"]
        keys += ["METHOD", "DEFAULT", "ACCU"] if block == "DEFUZZIFY" else []
        given = set()
        for line in tokens.statements(f"END_{block}"):
            with at_line(line):
                key = keyword("statement", tokens.pop(), keys)
                if key in given:
                    raise EssaimError(f"{key} is given twice; keep one")
                given |= {key} - {"TERM"}
                term = tokens.word("a term's name") if key == "TERM" else ""
                if not (key == "RANGE" and tokens.next == "("):
                    tokens.expect(":=", ":")
                if key == "TERM":
                    draft.add_term(line, name, term, self.term())
                else:
                    self.setting(name, key)
                tokens.expect(";")
        if block == "DEFUZZIFY":
            with at_line(tokens.line):
                self.choose_method(name)

    def choose_method(self, output: str) -> None:
        method, terms = self.methods.get(output), list(self.draft.outputs[output].values())
        if self.dialect is Dialect.JFUZZYLOGIC:
            # It accumulates equal singletons as one, which is what a centroid of them does.
            singletons = all(isinstance(each, float) for each in terms)
            if not method or (method == "sugeno" and singletons and len(set(terms)) < len(terms)):
                method = "centroid"
        if method:
            self.draft.choose("defuzzification", method, output)

    def term(self) -> Term | Formula:
        tokens, numbers = self.tokens, []
        if tokens.next != "(":
            word = tokens.word("points, a number or a shape")
            if tokens.next == ";" and not word[0].isalpha():
                return number(word)
            supported("membership function", word, _SHAPES)
            while tokens.next not in (";", ""):
                numbers.append(tokens.number())
            return read_shape(_SHAPES, word, numbers, 1)
        while tokens.take("("):
            numbers.append(tokens.number())
            tokens.expect(",")
            numbers.append(tokens.number())
            tokens.expect(")")
            tokens.take(",")
        return "points", *numbers

    def setting(self, name: str, key: str) -> None:
        tokens, draft = self.tokens, self.draft
        if key == "RANGE":
            tokens.expect("(")
            low = tokens.number()
            tokens.expect("..")
            draft.set_range(name, [low, tokens.number()])
            tokens.expect(")")
        elif key == "DEFAULT":
            value = math.nan if tokens.take("NC") else tokens.number()
            if tokens.take("|"):
                tokens.expect("NC")
            elif not math.isnan(value):
                draft.otherwise[name] = value
        elif key == "METHOD":
            self.methods[name] = supported(key, tokens.pop(), METHODS)
        elif key == "ACCU":
            draft.choose("aggregation", self.operator(key), name)
        else:
            keyword(key, tokens.pop(), ["RANGE" if key == "LOCK" else "TRUE"])
            draft.clipped += [name] * (key == "LOCK")

    def operator(self, key: str) -> str:
        words: Mapping[str, str] = OPERATORS[key][1]
        # The standard's NSUM divides the whole sum by one number, which no defuzzification can
        # see. The libraries divide after each rule, which bounds the sum.
        if self.dialect is not Dialect.STANDARD and key in ("OR", "ACCU"):
            words = {**words, "NSUM": "bounded"}
        return supported(key, self.tokens.pop(), words)

    def rule_block(self) -> None:
        tokens, keys = self.tokens, ("RULE", "ENABLED", *OPERATORS)
        operators: dict[str, str] = {}
        if tokens.next.upper() not in (*keys, "END_RULEBLOCK"):
            tokens.pop()
        for line in tokens.statements("END_RULEBLOCK"):
            with at_line(line):
                key = keyword("statement", tokens.pop(), keys)
                if key == "RULE":
                    self.rules += [(line, text, operators) for text in self.rule()]
                    continue
                tokens.expect(":", ":=")
                if key == "ENABLED":
                    keyword(key, tokens.pop(), ["TRUE"])
                elif OPERATORS[key][0] in operators:
                    raise EssaimError(f"{key} is given twice; keep one")
                else:
                    operators[OPERATORS[key][0]] = self.operator(key)
                tokens.expect(";")
        self.pair_up(operators)
        operators.setdefault("implication", "min")

    def pair_up(self, operators: dict[str, str]) -> None:
        """If a block gives only one of AND and OR, take its dual for the other."""
        pairs = STANDARD_PAIRS | (JFUZZYLOGIC_PAIRS if self.dialect is Dialect.JFUZZYLOGIC else {})
        norms = {conorm: norm for norm, conorm in (*STANDARD_PAIRS.items(), *pairs.items())}
        operators.setdefault("conjunction", norms[operators.get("disjunction", "max")])
        operators.setdefault("disjunction", pairs[operators["conjunction"]])

    def rule(self) -> list[str]:
        """The next rule's text; several rules, if its consequents have weights of their own."""
        tokens = self.tokens
        if not tokens.take(":"):
            tokens.word("the rule's number")
            tokens.expect(":")
        start, last = tokens.start, ""
        # fuzzylite ends a rule with no semicolon.
        while tokens.next.upper() not in (";", "", "END_RULEBLOCK") and (
            tokens.next.upper() != "RULE"
            or last in ("IF", "IS", "AND", "OR", "NOT", "THEN", "(", ",")
        ):
            last = tokens.pop().upper()
        text = " ".join(tokens.text[start : tokens.start].split())
        antecedent, *rest = re.split(r"(?i)\bthen\b", text, maxsplit=1)
        if rest and re.search(r"(?i)\bwith [^ ,]+ ?, ?[^\d ]", rest[0]):
            return [f"{antecedent}THEN {each.strip()}" for each in rest[0].split(",")]
        return [text]

    def add_rule(self, text: str, operators: Mapping[str, str]) -> None:
        """Add a rule. If jFuzzyLogic and the standard differ on it, a dialect must be named."""
        if self.dialect is Dialect.JFUZZYLOGIC:
            regrouped, paired = left_to_right(text), as_paired(operators, text)
            if not self.stated and regrouped != text:
                _ask_for_a_dialect(
                    "jFuzzyLogic joins AND and OR from left to right, and the standard binds AND "
                    "first; add brackets"
                )
            if not self.stated and paired != operators:
                _ask_for_a_dialect(
                    "jFuzzyLogic lets the later of this block's AND and OR set both; drop one"
                )
            text, operators = regrouped, paired
        self.draft.add_block_rule(text, operators)


def _ask_for_a_dialect(conflict: str) -> NoReturn:
    notes = " or ".join(f'"// {each.note}"' for each in (Dialect.STANDARD, Dialect.JFUZZYLOGIC))
    raise EssaimError(f"{conflict}, or add the comment {notes}")


def read_fcl(text: str) -> dict[str, Any]:
    """The arguments of the `FuzzyController` that an FCL text describes."""
    reader = _Reader(text)
    reader.function_block()
    draft = reader.draft
    draft.resolution = noted_resolution(text)
    draft.check_terms()
    for line, rule, operators in reader.rules:
        with at_line(line):
            reader.add_rule(rule, operators)
    for name, terms in draft.outputs.items() if reader.dialect is Dialect.JFUZZYLOGIC else ():
        if not draft.is_sugeno(name):
            draft.universes.setdefault(name, estimated_range(terms))
    return draft.arguments(_NO_ACCU[reader.dialect])
