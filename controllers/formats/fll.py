"""fuzzylite's FLL files."""

import math
from collections.abc import Iterator
from typing import Any

from ...ecs import EssaimError
from ..rule_base import FINEST_RESOLUTION
from .draft import Draft, at_line, keyword, number, supported
from .shapes import FUZZYLITE, read_shape

_T_NORMS = {
    "Minimum": "min",
    "AlgebraicProduct": "product",
    "BoundedDifference": "lukasiewicz",
    "DrasticProduct": "drastic",
    "EinsteinProduct": "einstein",
    "HamacherProduct": "hamacher_product",
}
_T_CONORMS = {
    "Maximum": "max",
    "AlgebraicSum": "probabilistic",
    "BoundedSum": "bounded",
    "NormalizedSum": "bounded",  # fuzzylite normalises each pair, which bounds their sum.
    "DrasticSum": "drastic",
    "EinsteinSum": "einstein",
    "HamacherSum": "hamacher_sum",
}
_DEFUZZIFIERS = {
    "Centroid": "centroid",
    "Bisector": "bisector",
    "MeanOfMaximum": "mom",
    "SmallestOfMaximum": "som",
    "LargestOfMaximum": "lom",
    "WeightedAverage": "sugeno",
    "WeightedSum": "weighted_sum",
}
_TRUTH = {"true": True, "false": False}
_VARIABLE = ("range", "lock-range", "term")
_KEYS = {
    "Engine": (),
    "InputVariable": _VARIABLE,
    # "accumulation" and "lock-valid" are the words of versions before 6.
    "OutputVariable": (
        *_VARIABLE,
        "defuzzifier",
        "aggregation",
        "accumulation",
        "default",
        "lock-previous",
        "lock-valid",
    ),
    "RuleBlock": ("conjunction", "disjunction", "implication", "activation", "rule"),
}


def _rows(text: str) -> Iterator[tuple[int, str, str]]:
    for line, raw in enumerate(text.split("\n"), 1):
        if row := raw.partition("#")[0].strip():
            key, colon, value = row.partition(":")
            if not colon:
                raise EssaimError(f'line {line}: expected "key: value", found "{row[:40]}"')
            yield line, key.strip(), value.strip()


def read_fll(text: str) -> dict[str, Any]:
    """The arguments of the `FuzzyController` that an FLL text describes."""
    draft, block, name = Draft(), "Engine", ""
    rules: list[tuple[int, str, dict[str, str]]] = []
    operators: dict[str, str] = {}
    given: set[str] = set()
    keeping: set[str] = set()
    for line, word, value in _rows(text):
        with at_line(line):
            keys = (*_KEYS[block], "enabled", "description", *_KEYS)
            key = keyword("key", word, keys)
            if key in given - {"term", "rule"}:
                raise EssaimError(f"{key} is given twice; keep one")
            given.add(key)
            if key in _KEYS:
                block, name, operators, given = key, value, {}, set()
                if key == "Engine":
                    draft.name = name
                elif key != "RuleBlock":
                    draft.add_variable(line, name, key == "OutputVariable")
            elif key == "enabled":
                if not supported(key, value, _TRUTH):
                    raise EssaimError(f"a disabled {block} is not supported; enable or delete it")
            elif key == "rule":
                rules.append((line, value, operators))
            elif key in ("lock-previous", "lock-valid"):
                keeping.update([name] if supported(key, value, _TRUTH) else [])
            elif key in _KEYS["RuleBlock"]:
                operators |= _operator(key, value)
            elif key != "description":
                _read_of_variable(draft, line, name, key, value.split() or [""])
    draft.check_terms()
    for line, rule, its_operators in rules:
        with at_line(line):
            draft.add_block_rule(rule, its_operators)
    draft.otherwise = {name: at for name, at in draft.otherwise.items() if name not in keeping}
    return draft.arguments({True: "unbounded", False: "max"})


def _operator(key: str, value: str) -> dict[str, str]:
    if value.lower() in ("", "none") or (key == "activation" and value.lower() == "general"):
        return {}
    if key == "activation":  # Before version 6, this was the implication.
        return {"implication": supported(key, value, {"General": ""} | _T_NORMS)}
    return {key: supported(key, value, _T_CONORMS if key == "disjunction" else _T_NORMS)}


def _read_of_variable(draft: Draft, line: int, name: str, key: str, words: list[str]) -> None:
    first, *rest = words
    if key == "range":
        draft.set_range(name, [number(word) for word in words])
    elif key == "term":
        if not rest:
            raise EssaimError('expected a term such as "low Triangle 0 1 2"')
        supported("membership function", rest[0], FUZZYLITE)
        term = read_shape(FUZZYLITE, rest[0], [number(word) for word in rest[1:]], 1)
        if isinstance(term, float) and name in draft.inputs:
            term = ("points", 0.0, term)  # In an input, a Constant is a level membership.
        draft.add_term(line, name, first, term)
    elif key == "defuzzifier":
        draft.choose("defuzzification", supported(key, first, _DEFUZZIFIERS), name)
        if draft.is_sugeno(name):
            keyword("type", " ".join(rest) or "Automatic", ["Automatic", "TakagiSugeno"])
        elif rest:
            if not 1 <= (intervals := number(" ".join(rest))) < FINEST_RESOLUTION:
                raise EssaimError(f"a resolution must be from 1 to {FINEST_RESOLUTION - 1:,}")
            draft.resolution = max(draft.resolution, int(intervals) + 1)
    elif key == "lock-range":
        draft.clipped += [name] if supported(key, " ".join(words), _TRUTH) else []
    elif key == "default":
        if not math.isnan(value := number(" ".join(words))):
            draft.otherwise[name] = value
    elif first.lower() not in ("", "none"):
        choices = _T_CONORMS | {"UnboundedSum": "unbounded"}
        draft.choose("aggregation", supported(key, " ".join(words), choices), name)
