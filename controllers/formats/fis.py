"""MATLAB's FIS files, with the hedges and operators that Octave's toolkit adds."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

from ...ecs import EssaimError
from ..rule_text import Claim, joined, make_rule
from ..terms import Terms
from .dialects import Dialect, stated_dialect
from .draft import (
    Draft,
    as_in_fuzzylite,
    at_line,
    keyword,
    noted,
    noted_resolution,
    number,
    supported,
)
from .shapes import MATLAB, read_shape

_T_NORMS = {
    "min": "min",
    "prod": "product",
    "algebraic_product": "product",
    "bounded_difference": "lukasiewicz",
    "drastic_product": "drastic",
    "einstein_product": "einstein",
    "hamacher_product": "hamacher_product",
}
_T_CONORMS = {
    "max": "max",
    "probor": "probabilistic",
    "algebraic_sum": "probabilistic",
    "bounded_sum": "bounded",
    "drastic_sum": "drastic",
    "einstein_sum": "einstein",
    "hamacher_sum": "hamacher_sum",
}
_MAMDANI = {each: each for each in ("centroid", "bisector", "mom", "som", "lom")}
METHODS: dict[str, tuple[str, Mapping[str, str]]] = {
    "AndMethod": ("conjunction", _T_NORMS),
    "OrMethod": ("disjunction", _T_CONORMS),
    "ImpMethod": ("implication", _T_NORMS),
    "AggMethod": ("aggregation", _T_CONORMS | {"sum": "unbounded"}),
    "DefuzzMethod": ("defuzzification", _MAMDANI | {"wtaver": "sugeno", "wtsum": "weighted_sum"}),
}
_SYSTEM = ("Name", "Type", "NumInputs", "NumOutputs", "NumRules", *METHODS)
_IGNORED = ("Version", "DisableStructuralChecks")
#: MATLAB's smallest and largest of the maxima go by magnitude.
BY_MAGNITUDE = {"som": "som_abs", "lom": "lom_abs"}
#: The hedges that the two decimals of a rule's index stand for: 1.20 is "very" term 1.
HEDGES = {
    0: (),
    1: ("seldom",),
    5: ("somewhat",),
    20: ("very",),
    30: ("extremely",),
    40: ("very", "very"),
}

_BEFORE_COMMENT = re.compile(r"^(?:[^%#']++|'[^']*+'?)*+")
_TERM = re.compile(r"'(.*)'\s*:\s*'(\w*)'\s*,\s*\[([^][]*)\]")
_RULE = re.compile(r"([^,()]*),([^,()]*)\(([^()]*)\)\s*:(.*)")


class _Section:
    def __init__(self, title: str, line: int) -> None:
        self.title, self.line = title, line
        self.rows: list[tuple[int, str]] = []

    def entries(self, keys: Sequence[str]) -> dict[str, tuple[int, str]]:
        """Each key's line and value. A variable's terms are under "MF1", "MF2" and so on."""
        entries: dict[str, tuple[int, str]] = {}
        for line, row in self.rows:
            key, equals, value = map(str.strip, row.partition("="))
            with at_line(line):
                if not equals:
                    raise EssaimError(f'expected a key, "=" and a value, found "{row[:40]}"')
                is_term = "NumMFs" in keys and re.fullmatch(r"MF\d+", key.upper())
                key = key.upper() if is_term else keyword("key", key, keys)
                if key in entries:
                    raise EssaimError(f"{key} is given twice; keep one")
            entries[key] = line, value if is_term else _unquoted(value)
        return entries

    def lacks(self, key: str) -> NoReturn:
        raise EssaimError(f"line {self.line}: [{self.title}] lacks {key}; is the file whole?")


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"" else value


def _numbers(text: str) -> list[float]:
    # Commas may part numbers, but beside bare spaces one inside a number is a decimal comma.
    if re.search(r"\d,\d", text) and re.search(r"\d\s+[-\d]", text):
        raise EssaimError(f'"{text[:40]}" has a decimal comma; write 0.5, not 0,5')
    return [number(word) for word in text.strip("[] ").replace(",", " ").split()]


def _rows(text: str) -> Iterator[tuple[int, str]]:
    """Each numbered line, less comments and empty lines, with Octave's continuations joined."""
    pieces = []
    for line, raw in enumerate(text.split("\n"), 1):
        piece = _BEFORE_COMMENT.findall(raw)[0].strip()
        pieces.append(piece.removesuffix("\\"))
        if not piece.endswith("\\"):
            if row := " ".join(pieces).strip():
                yield line, row
            pieces.clear()
    if pieces:
        raise EssaimError(f"line {line}: the last line is continued; is the file whole?")


def _sections(text: str) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    section = None
    for line, row in _rows(text):
        if title := re.fullmatch(r"\[\s*(\w+)\s*\]", row):
            if title[1].lower() in sections:
                raise EssaimError(f"line {line}: [{title[1]}] is given twice; keep one")
            section = sections[title[1].lower()] = _Section(title[1], line)
        elif section is None:
            raise EssaimError(f'line {line}: expected [System], found "{row[:40]}"')
        else:
            section.rows.append((line, row))
    return sections


def _check_count(key: str, entries: Mapping[str, tuple[int, str]], found: int) -> None:
    if key in entries:
        with at_line(entries[key][0]):
            if number(entries[key][1]) != found:
                raise EssaimError(f"{key} is {entries[key][1]}, but the file has {found}")


def read_fis(text: str) -> dict[str, Any]:
    """The arguments of the `FuzzyController` that a FIS text describes."""
    sections, draft = _sections(text), Draft()
    if "system" not in sections:
        raise EssaimError("it has no [System] section; is it a FIS file?")
    head = sections.pop("system")
    system = head.entries([*_SYSTEM, *_IGNORED])
    for side in ("Input", "Output"):
        count = 0
        while section := sections.pop(f"{side.lower()}{count + 1}", None):
            _read_variable(draft, section, side == "Output")
            count += 1
        _check_count(f"Num{side}s", system, count)
    rules = sections.pop("rules", _Section("Rules", 0)).rows
    for section in sections.values():
        raise EssaimError(f"line {section.line}: the section [{section.title}] is not supported")
    _check_count("NumRules", system, len(rules))

    draft.name, draft.resolution = system.get("Name", (0, ""))[1], noted_resolution(text)
    dialect = stated_dialect(text, Dialect.MATLAB) or Dialect.MATLAB
    _read_methods(draft, head, system, dialect)
    draft.check_terms()
    for line, row in rules:
        with at_line(line):
            if rule := row if re.search(r"(?i)\bif\b", row) else _rule_text(draft, row, dialect):
                draft.add_rule(rule)
    # Where no rule fires MATLAB gives the middle of the range, and fuzzylite no value.
    if noted("defaults", text) != "none" and dialect is not Dialect.FUZZYLITE:
        draft.otherwise = {
            n: sum(draft.universes[n]) / 2 for n in draft.outputs if n in draft.universes
        }
    return draft.arguments({True: "unbounded", False: "max"})


def _read_methods(
    draft: Draft, head: _Section, system: Mapping[str, tuple[int, str]], dialect: Dialect
) -> None:
    def as_meant(choice: str, output: str) -> str:
        has_negatives = draft.universes.get(output, (-1, 0))[0] < 0
        by_magnitude = dialect is Dialect.MATLAB and has_negatives
        return BY_MAGNITUDE.get(choice, choice) if by_magnitude else choice

    line, kind = system.get("Type") or head.lacks("Type")
    with at_line(line):
        sugeno = supported("Type", kind, {"mamdani": False, "sugeno": True})
    for key, (part, words) in METHODS.items():
        line, word = system.get(key) or head.lacks(key)
        # Whatever a Sugeno file says of these two, MATLAB multiplies and sums.
        if not word or (sugeno and part in ("implication", "aggregation")):
            continue
        with at_line(line):
            choice = supported(key, word, words)
            if part == "defuzzification" and (choice in _MAMDANI) == sugeno:
                raise EssaimError(f'a {kind} system cannot be defuzzified by "{word}"')
        for output in [""] if part in ("conjunction", "disjunction") else draft.outputs:
            draft.choose(part, as_meant(choice, output), output)


def _read_variable(draft: Draft, section: _Section, output: bool) -> None:
    entries = section.entries(["Name", "Range", "NumMFs"])
    line, name = entries.get("Name") or section.lacks("Name")
    with at_line(line):
        draft.add_variable(line, name, output)
    line, ends = entries.get("Range") or section.lacks("Range")
    with at_line(line):
        draft.set_range(name, _numbers(ends))
    count = sum(key.startswith("MF") for key in entries)
    _check_count("NumMFs", entries, count)
    for index in range(1, count + 1):
        line, value = entries.get(f"MF{index}") or section.lacks(f"MF{index}")
        with at_line(line):
            if not (parts := _TERM.fullmatch(value)):
                raise EssaimError("expected a type-1 term, as in MF1='low':'trimf',[0 1 2]")
            term = parts[1].strip().replace('"', "'") or f"mf{index}"
            while term in draft.terms_of(name):  # Rules go by number, so MATLAB allows namesakes.
                term += f"_{index}"
            draft.add_term(line, name, term, read_shape(MATLAB, parts[2], _numbers(parts[3]), 0))


def _rule_text(draft: Draft, row: str, dialect: Dialect) -> str | None:
    """A row such as `1 -2, 3 (0.5) : 1` in words; None if it concludes nothing."""
    if not (parts := _RULE.fullmatch(row)):
        raise EssaimError(f'expected a rule such as "1 2, 1 (1) : 1", found "{row[:40]}"')
    claims = list(_claims(parts[1], draft.inputs, "input"))
    consequents = tuple(_claims(parts[2], draft.outputs, "output"))
    word = {1.0: "and", 2.0: "or"}.get(number(parts[4].strip()))
    if word is None or not claims:
        raise EssaimError("a rule needs a term of some input, and ends in 1 (and) or 2 (or)")
    rule = make_rule(joined(claims, word), consequents, number(parts[3].strip()))
    if dialect is Dialect.FUZZYLITE:
        if any(claim.hedges for claim in consequents):  # There it changes the rule's strength.
            raise EssaimError("the rule hedges a consequent, which is not supported here")
        rule = rule.with_claims(as_in_fuzzylite)
    return rule.text if consequents else None


def _claims(text: str, variables: Mapping[str, Terms], side: str) -> Iterator[Claim]:
    indices = _numbers(text)
    if len(indices) != len(variables):
        raise EssaimError(f"the rule needs an index for each {side}: {len(variables)} in all")
    for (name, terms), index in zip(variables.items(), indices, strict=True):
        if index == 0:
            continue
        if not 1 <= abs(index) < len(terms) + 1:
            raise EssaimError(f"{name} has no term {index:g}, only {len(terms)} terms")
        if (hedges := HEDGES.get(round(abs(index) % 1 * 100))) is None:
            raise EssaimError(f"the hedge in {index:g} is not supported; .05, .2, .3 and .4 are")
        yield Claim(name, list(terms)[int(abs(index)) - 1], ("not",) * (index < 0) + hedges)
