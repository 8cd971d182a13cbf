"""Adaptive operator selection: a bandit with two arms for each, blind or through a shortlist."""

from typing import NamedTuple

from ...ecs import Array, inline
from .effects import follow_median
from .operators import OPERATORS

#: What is left of a reward or a use after each further move.
_FADING = 0.999
#: The operators share this many imagined rewards at the mean rate, so that luck is no proof.
_PRIOR = 10.0
_GREATEST_REWARD = 3.0


class Bandit(NamedTuple):
    #: What each arm has earned of late, and how often it was used: (2, operators).
    rewards: Array
    uses: Array
    #: A running median of the gains, by which rewards are scaled.
    typical_gain: Array


@inline
def weigh_arms(bandit: Bandit, odds: Array, learning: float, ways: int, chances: Array) -> None:
    """Fill in the (2, operators) chances: probability matching on the square of the mean reward."""
    earned, used, total = 1.0, 1.0, 0.0
    for way in range(ways):
        for operator in range(OPERATORS):
            earned += bandit.rewards[way, operator]
            used += bandit.uses[way, operator]
    for way in range(ways):
        for operator in range(OPERATORS):
            prior = _PRIOR * odds[operator]
            expected = (bandit.uses[way, operator] + 1.0) * earned / used
            rate = (bandit.rewards[way, operator] + prior) / (expected + prior)
            chances[way, operator] = odds[operator] * rate * rate
            total += chances[way, operator]
    for way in range(ways):
        for operator in range(OPERATORS):
            fixed = odds[operator] / ways
            chances[way, operator] = fixed + learning * (chances[way, operator] / total - fixed)


@inline
def draw_arm(chances: Array, draw: float) -> tuple[int, bool]:
    """An operator, and whether a model picks its move."""
    chosen = 0, False
    for way in range(2):
        for operator in range(OPERATORS):
            if draw >= 0 and chances[way, operator] > 0:
                chosen = operator, way == 1
            draw -= chances[way, operator]
    return chosen


@inline
def reward(bandit: Bandit, operator: int, shortlisted: bool, gain: float) -> None:
    for way in range(2):
        for each in range(OPERATORS):  # The tiny term keeps them from becoming slow denormals.
            bandit.rewards[way, each] = bandit.rewards[way, each] * _FADING + 1e-30
            bandit.uses[way, each] = bandit.uses[way, each] * _FADING + 1e-30
    bandit.uses[int(shortlisted), operator] += 1.0
    if gain > 0:
        typical = bandit.typical_gain[0] = follow_median(bandit.typical_gain[0], gain)
        bandit.rewards[int(shortlisted), operator] += min(gain / typical, _GREATEST_REWARD)
