"""The words that rules are made of: each sense and each output, with its terms."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...controllers.terms import Terms
from ...ecs import Array, EssaimError
from .anchor_genes import AnchorGenes, Limits, anchors_of, rounded
from .senses import Sense

_LEVELS = ("very_low", "low", "medium", "high", "very_high")
_TURNS = ("hard_right", "right", "straight", "left", "hard_left")
#: An output's terms are spaced by factors if its range spans this one.
_WIDE = 30


def is_lateral(name: str) -> bool:
    """Whether the variable is an angle to the left, which changes sign in a mirror."""
    return name == "steering" or name.endswith(("_bearing", "_heading"))


@dataclass(frozen=True)
class Word:
    """A variable, with its terms' first anchors in rising order and the limits of their moves."""

    name: str
    anchors: dict[str, float]
    limits: Limits
    kept: bool = False

    @cached_property
    def genes(self) -> AnchorGenes:
        return AnchorGenes(dict(self.anchors), self.limits, is_lateral(self.name))

    @property
    def length(self) -> int:
        return 0 if self.kept else self.genes.length

    @property
    def terms(self) -> list[str]:
        return list(self.anchors)

    @property
    def is_within_limits(self) -> bool:
        return all(self.limits[0] <= at <= self.limits[1] for at in self.anchors.values())

    def opposite(self, term: str) -> str:
        return self.terms[-1 - self.terms.index(term)]

    def nearest(self, value: float) -> str:
        return min(self.anchors, key=lambda term: abs(self.anchors[term] - value))

    @classmethod
    def lent(cls, name: str, terms: Terms, limits: Limits, keep: Collection[str]) -> Self | None:
        """A controller's own terms, if they are anchors that tell values apart."""
        anchors = anchors_of(terms)
        if len(anchors) == len(terms) and len(set(anchors.values())) > 1:
            return cls(name, anchors, limits, name in keep)
        if name in keep:
            raise EssaimError(f"rules are found over anchors; to keep {name}, give it two or more")
        return None


class Vocabulary(NamedTuple):
    senses: Mapping[str, Word]
    outputs: Mapping[str, Word]
    #: Each output's value before any rule sets it.
    usual: Mapping[str, float]


def sense_word(name: str, sense: Sense) -> Word | None:
    """Terms at the 10th, 50th and 90th percentiles of what was sensed; None if it never varied."""
    if sense.limits[0] == sense.limits[1]:
        return None
    if is_lateral(name) and sense.limits[0] < 0 < sense.limits[1]:
        side = np.median(abs(sense.sample[sense.sample != 0])) if sense.sample.any() else math.inf
        side = min(side, -sense.limits[0], sense.limits[1])
        return _word(name, ("right", "ahead", "left"), np.array([-side, 0, side]), sense.limits)
    # An input that is mostly at one value, such as an odour at 0, is divided where it varies.
    for values in sense.sample, np.unique([*sense.sample, *sense.limits]):
        anchors = np.unique(np.quantile(values, [0.1, 0.5, 0.9], method="nearest"))
        if len(anchors) == 3:
            break
    terms = ("near", "mid", "far") if name.endswith("distance") else _LEVELS[1:-1]
    return _word(name, terms if len(anchors) == 3 else terms[::2], anchors, sense.limits)


def output_word(name: str, limits: Limits) -> Word:
    """Five terms that divide the range."""
    low, high = limits
    if is_lateral(name) and low == -high:
        return _word(name, _TURNS, high * np.array([-1, -0.3, 0, 0.3, 1]), limits)
    spaced = np.geomspace if 0 < _WIDE * low <= high else np.linspace
    return _word(name, _LEVELS, spaced(low, high, len(_LEVELS)), limits)


def _word(name: str, terms: tuple[str, ...], anchors: Array, limits: Limits) -> Word:
    return Word(name, dict(zip(terms, rounded(anchors, *limits).tolist(), strict=True)), limits)
