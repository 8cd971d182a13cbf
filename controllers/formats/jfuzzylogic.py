"""Where jFuzzyLogic (Cingolani and Alcalá-Fdez) reads FCL in a way of its own."""

import re
from collections.abc import Mapping

from ..terms import Terms, extent
from .fcl_words import JFUZZYLOGIC_PAIRS

_CONNECTIVES = {"conjunction": "AND", "disjunction": "OR"}


def left_to_right(rule: str) -> str:
    """A rule with brackets where OR comes before AND: `a OR b AND c` as `(a OR b) AND c`."""
    pieces = re.split(r"(?i)([()]|\b(?:if|and|or|then)\b)", rule)
    #: For each open bracket, its piece, and whether an OR has come since.
    opened: list[tuple[int, bool]] = []
    for place, word in enumerate(map(str.upper, pieces)):
        if word in ("IF", "("):
            opened.append((place, False))
        elif word == "THEN" or not opened:
            opened.clear()
        elif word == ")":
            opened.pop()
        elif word in ("AND", "OR"):
            start, after_or = opened[-1]
            if word == "AND" and after_or:
                pieces[start] += " ("
                pieces[place] = f") {pieces[place]}"
            opened[-1] = start, word == "OR"
    return "".join(pieces)


def as_paired(operators: Mapping[str, str], rule: str) -> Mapping[str, str]:
    """The operators that jFuzzyLogic applies to a rule: the later of AND and OR sets both."""
    earlier, later = (part for part in operators if part in _CONNECTIVES)
    norms = {conorm: norm for norm, conorm in JFUZZYLOGIC_PAIRS.items()}
    tables = {"conjunction": JFUZZYLOGIC_PAIRS, "disjunction": norms}
    antecedent = re.split(r"(?i)\bthen\b", rule)[0]
    is_used = re.search(rf"(?i)\b{_CONNECTIVES[earlier]}\b", antecedent)
    if not is_used or any(operators[part] not in tables[part] for part in tables):
        return operators
    return {**operators, earlier: tables[later][operators[later]]}


def estimated_range(terms: Terms) -> tuple[float, float]:
    """The range that jFuzzyLogic assumes for an output that declares none."""
    ends: list[float] = []
    for name, term in terms.items():
        match term:
            case ("gaussian", mean, sigma):
                ends += [mean - 4 * sigma, mean + 4 * sigma]
            case ("two_sided_gaussian", left, left_sigma, right, right_sigma):
                ends += [left - 4 * left_sigma, right + 4 * right_sigma]
            case ("sigmoid", slope, centre) if slope:
                ends += [centre - 9 / slope, centre + 9 / slope]
            case ("generalized_bell", width, slope, centre) if slope > 0.01:
                reach = width * 999 ** (1 / (2 * slope))  # The membership there is 0.001.
                ends += [centre - reach, centre + reach]
            case ("singleton", value):
                ends.append(value)
            case _:
                ends += extent({name: term})
    return extent({str(place): float(end) for place, end in enumerate(ends)})
