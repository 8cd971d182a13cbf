"""The words of imitated rules: terms for each sense, and the controller that some effects make."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...controllers import FuzzyController
from ...controllers.rule_text import Claim, joined, make_rule
from ...controllers.terms import Shape
from ...ecs import Array

#: The shape of each term of each sense.
Terms: TypeAlias = Mapping[str, Mapping[str, Shape]]

#: For each output, its words for less and for more, and its sign in a mirror.
OUTPUTS = {
    "steering": ("right", "left", -1),
    "acceleration": ("slower", "faster", 1),
    "wander": ("less", "more", 1),
}
#: The grades of an output's terms, as shares of the greatest.
_GRADES = {"slightly_": 0.25, "": 0.5, "sharply_": 1.0}
_SCALES = {"distance": ("near", "far"), "speed": ("slow", "fast")}
_OTHER_SCALE = ("low", "high")
_AROUND = {"bearing": ("ahead", "behind"), "heading": ("aligned", "opposed")}


class Effect(NamedTuple):
    """What one rule, or a rule and its mirror image, adds to an output."""

    output: str
    condition: tuple[Claim, ...]
    mirrored: bool

    @property
    def sides(self) -> list[tuple[tuple[Claim, ...], int]]:
        """The condition of each of its rules, with the sign of what that rule adds."""
        image = (tuple(map(mirror_image, self.condition)), OUTPUTS[self.output][2])
        return [(self.condition, 1), image][: 1 + self.mirrored]

    @property
    def rules(self) -> int:
        return len(self.antecedents)

    @property
    def antecedents(self) -> list[tuple[tuple[Claim | str, ...], int]]:
        """As `sides`, in postfix order. "Left or right" is one rule, where both add the same."""
        lateral = [claim for claim in self.condition if claim != mirror_image(claim)]
        if not (self.mirrored and len(lateral) == 1 and OUTPUTS[self.output][2] > 0):
            return [(joined(condition, "and"), sign) for condition, sign in self.sides]
        others = [step for c in self.condition if c not in lateral for step in (c, "and")]
        return [((lateral[0], mirror_image(lateral[0]), "or", *others), 1)]

    @property
    def senses(self) -> set[str]:
        return {claim.variable for claim in self.condition}


def mirror_image(claim: Claim) -> Claim:
    swap = {"left": "right", "right": "left"}
    return claim._replace(term="_".join(swap.get(word, word) for word in claim.term.split("_")))


def terms_for(sense: str, values: Array) -> dict[str, Shape]:
    """Terms in rising order, laid over what was sensed; none if that never varied."""
    known, ending = values[np.isfinite(values)], sense.rpartition("_")[2]
    if len(known) == 0 or np.ptp(known) <= 1e-6 * np.abs(known).max():
        return {}
    if ending in _AROUND:
        return _around(*_AROUND[ending])
    if sense == "last_turn":
        mild, sharp, most = _rounded(np.quantile(np.abs(known), [0.6, 0.8, 0.99]))
        terms: dict[str, Shape] = {
            "sharply_right": ("z_shape", -most, -sharp),
            "right": ("z_shape", -mild, 0.0),
            "straight": ("triangular", -mild, 0.0, mild),
            "left": ("s_shape", 0.0, mild),
            "sharply_left": ("s_shape", sharp, most),
        }
    else:
        low, high = _SCALES.get(ending, _OTHER_SCALE)
        levels = [0.005, 0.04, 0.25, 0.38, 0.5, 0.62, 0.75, 0.96, 0.995]
        at = _rounded(np.quantile(known, levels))
        terms = {
            f"very_{low}": ("z_shape", at[0], at[2]),
            low: ("z_shape", at[1], at[5]),
            "middling": ("triangular", at[1], at[4], at[7]),
            high: ("s_shape", at[3], at[7]),
            f"very_{high}": ("s_shape", at[6], at[8]),
        }
    terms = {name: shape for name, shape in terms.items() if (np.diff(shape[1:]) > 0).all()}
    if sense == "last_speed" and "middling" in terms:
        # Straight ramps let two rules undo the last speed exactly, for animals that set a new one.
        terms["slow"] = ("points", at[0], 1.0, at[4], 0.0)
        terms["fast"] = ("points", at[4], 0.0, at[8], 1.0)
    return terms


def _around(front: str, back: str) -> dict[str, Shape]:
    return {
        f"{back}_right": ("trapezoidal", -3.15, -3.15, -2.75, -1.57),
        "right": ("triangular", -3.14, -1.57, 0.0),
        f"{front}_right": ("triangular", -1.57, -0.6, 0.0),
        front: ("triangular", -1.57, 0.0, 1.57),
        f"{front}_left": ("triangular", 0.0, 0.6, 1.57),
        "left": ("triangular", 0.0, 1.57, 3.14),
        f"{back}_left": ("trapezoidal", 1.57, 2.75, 3.15, 3.15),
        back: ("points", -3.14, 1.0, -1.57, 0.0, 1.57, 0.0, 3.14, 1.0),
    }


def _rounded(values: Array) -> list[float]:
    """To about a thousandth of their range."""
    spread = np.ptp(values) or np.abs(values).max() or 1.0
    return [round(float(each), 2 - math.floor(math.log10(spread))) for each in values]


def claims_of(terms: Terms) -> list[Claim]:
    """All that a condition may say. Only a term at the end of a scale is also denied."""
    claims = [Claim(sense, term) for sense, own in terms.items() for term in own]
    ends = {word for pair in (*_SCALES.values(), _OTHER_SCALE) for word in pair}
    return claims + [c._replace(hedges=("not",)) for c in claims if c.term.split("_")[-1] in ends]


def controller_of(
    effects: Sequence[Effect], amounts: Sequence[float], terms: Terms
) -> FuzzyController:
    """Additive rules: each adds its term's value, times its weight and its firing strength.

    A rule has one weight, so effects with the same condition are rules of their own.
    """
    pairs = list(zip(effects, amounts, strict=True))
    outputs: dict[str, Any] = {}
    rules = []
    for output, (less, more, _) in OUTPUTS.items():
        own = [(effect, amount) for effect, amount in pairs if effect.output == output and amount]
        if not own:
            continue
        top = float(f"{1.05 * max(abs(amount) for _, amount in own):.2g}")
        outputs[output] = {grade + less: -top * share for grade, share in reversed(_GRADES.items())}
        outputs[output] |= {grade + more: top * share for grade, share in _GRADES.items()}
        for effect, amount in own:
            grade = next(
                (g for g, share in _GRADES.items() if abs(amount) <= top * share), "sharply_"
            )
            weight = min(float(f"{abs(amount) / (top * _GRADES[grade]):.2g}"), 1.0)
            for antecedent, sign in effect.antecedents:
                then = Claim(output, grade + (more if sign * amount > 0 else less))
                rules.append(make_rule(antecedent, (then,), weight))
    used = {claim[:2] for rule in rules for claim in rule.claims}
    inputs: dict[str, Any] = {
        sense: kept
        for sense, own in terms.items()
        if (kept := {term: shape for term, shape in own.items() if (sense, term) in used})
    }
    if not rules:  # A controller needs one.
        inputs, outputs = {"last_speed": {"any": 0}}, {"steering": {"straight": 0}}
    return FuzzyController(
        [rule.text for rule in rules] or "if last_speed is any then steering is straight",
        inputs,
        outputs,
        name="imitated_rules",
        defuzzification="weighted_sum",
        conjunction="product",
        otherwise=dict.fromkeys(outputs, 0.0),
    )
