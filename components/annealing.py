"""Simulated annealing: one incumbent, whose neighbours the agents try."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..ecs import Component, Shared
from .agent import POINT, Move
from .parameters import Parameter, Setting
from .portfolio import Weight


class Operator(IntEnum):
    """The ways to make a neighbour."""

    NONE = -1
    #: Of variables with one axis: change one, a few, or a run of adjacent ones.
    STEP = 0
    SEVERAL = 1
    RUN = 2
    #: Swap the values of two, or move an amount from one to another.
    EXCHANGE = 3
    TRANSFER = 4
    #: Step along an integer null vector of the linear equalities.
    NULL_STEP = 5
    #: Of a permutation: reverse a stretch (2-opt), move an item or a stretch, swap two items.
    REVERSE = 6
    INSERT = 7
    SHIFT = 8
    SWAP = 9
    #: Several moves that each gained, made together.
    COMBINE = 10
    #: The incumbent itself.
    REPEAT = 11


#: How many operators are drawn by their success, and how many linear models predict their effect.
OPERATORS, MODELS = 10, 4


class Annealing(Weight, default=1):
    """The agent's weight for simulated annealing: a neighbour of the incumbent."""

    move, heeds_noise = Move.ANNEAL, True


class Relaxing(Parameter, default=1, low=0):
    """A factor on the agent's weights for the global moves, which take every axis for real."""


class UphillRate(Setting, default=0.03, low=0, high=0.5):
    """The share of worse neighbours that are accepted as a cooling cycle starts; 0 is greedy."""


class Shortlist(Setting, default=24, low=1, high=1000):
    """Among how many neighbours a linear model picks one to evaluate; 1 turns the models off."""


class OperatorLearning(Setting, default=0.9, low=0, high=1):
    """The share of operators that are drawn by recent success, and not by fixed odds."""


class Rechecks(Setting, low=0, high=0.9):
    """The share of moves that evaluate the incumbent again. Above 0, no old value is trusted."""


class AnnealingLead(Shared, default=0.5):
    """From 0 to 1, as the global moves or the neighbours have found more new bests of late."""


class RecentRecords(Shared, shape=(2, 2)):
    """For the global moves and for the neighbours: fading counts of new bests, and of tries."""


class Neutrality(Shared):
    """The share of recent neighbours that were exactly as good as their base."""


class Unordered(Shared):
    """The share of the axes that are bits, categories, permutations or tied by equalities."""


class Continuous(Shared):
    """The share of the axes that are real, or have more than 20 values in an order."""


class Incumbent(Shared, shape=POINT):
    """The solution whose neighbours are tried."""


class IncumbentOutcome(Shared, shape=(2,), default=np.inf):
    """Its fitness, and its violation with no ε-level."""


class IncumbentKey(Shared, dtype=np.uint64):
    """Its hash; 0 until there is an incumbent."""


class IncumbentMove(Shared, shape=(3,), dtype=np.int64, default=-1):
    """The move that led downhill to it, if one did."""


class BestSolution(Shared, shape=POINT):
    """The best solution that the annealing has seen."""


class BestOutcome(Shared, shape=(2,), default=np.inf):
    """Its fitness, and its violation with no ε-level."""


class LostGains(Shared, shape=(32, 3), dtype=np.int64):
    """Moves that led downhill, but were overtaken by another from the same base."""


class LostGainCount(Shared, dtype=np.int64, counts=("lost_gains",)):
    """How many there are."""


class Chain(NamedTuple):
    solution: Incumbent
    outcome: IncumbentOutcome
    key: IncumbentKey
    move: IncumbentMove
    best: BestSolution
    best_outcome: BestOutcome
    lost: LostGains
    lost_count: LostGainCount


class NeighbourMove(Component, shape=(3,), dtype=np.int64, default=-1):
    """The `Operator`, axis and random stream that made the agent's position."""


class Shortlisted(Component, dtype=np.bool_):
    """Whether a model picked that move."""


class NeighbourBase(Component, shape=POINT):
    """The solution that the move was made from."""


class NeighbourBaseOutcome(Component, shape=(2,)):
    """Its fitness and violation."""


class NeighbourBaseKey(Component, dtype=np.uint64):
    """Its hash."""


class Trials(NamedTuple):
    move: NeighbourMove
    shortlisted: Shortlisted
    base: NeighbourBase
    base_outcome: NeighbourBaseOutcome
    base_key: NeighbourBaseKey


class VisitedKeys(Shared, shape=(0,), dtype=np.uint64):
    """A direct-mapped table of the hashes of recent solutions."""


class VisitedOutcomes(Shared, shape=(0, 2)):
    """Their fitness and violation; NaN while they await their values."""


class Visited(NamedTuple):
    keys: VisitedKeys
    outcomes: VisitedOutcomes


class AnnealingTemperature(Shared):
    """T: a neighbour that is worse by Δ is accepted with the chance exp(−Δ/T)."""


class AnnealingClock(Shared, dtype=np.int64):
    """How many neighbours have had their values."""


class LastDownhill(Shared, dtype=np.int64):
    """The clock when the incumbent last improved."""


class CoolingCycle(Shared, shape=(2,)):
    """The clock at the start and the end of the cooling cycle; zeros in a greedy descent."""


class DescentPatience(Shared):
    """The neighbours with no gain after which a greedy descent ends."""


class UphillSteps(Shared, shape=(256,)):
    """The Δ of recent worse neighbours, in a ring."""


class UphillCount(Shared, dtype=np.int64):
    """How many there have been."""


class ViolationPrice(Shared):
    """λ: annealing compares fitness + λ × violation. It is 0 until a neighbour shows the scale."""


class Cooling(NamedTuple):
    temperature: AnnealingTemperature
    clock: AnnealingClock
    last_downhill: LastDownhill
    cycle: CoolingCycle
    patience: DescentPatience
    uphill: UphillSteps
    uphill_count: UphillCount
    price: ViolationPrice
    neutrality: Neutrality


class OperatorOdds(Shared, shape=(OPERATORS,)):
    """The fixed chance of each operator: 0 if the space has no use for it."""


class OperatorRewards(Shared, shape=(2, OPERATORS)):
    """What each operator has earned of late: drawn blindly, and picked by a model."""


class OperatorUses(Shared, shape=(2, OPERATORS)):
    """How often it was used of late."""


class TypicalGain(Shared):
    """A running median of the accepted changes, by which rewards are scaled."""


class Bandit(NamedTuple):
    odds: OperatorOdds
    rewards: OperatorRewards
    uses: OperatorUses
    typical_gain: TypicalGain


class EffectWeights(Shared, shape=(0, MODELS), dtype=np.float32):
    """For each linear model, the weights of its hashed features, in units of the first change."""


class EffectCertainty(Shared, shape=(0, MODELS), dtype=np.float32):
    """1 less the variance of each weight."""


class EffectErrors(Shared, shape=(OPERATORS, MODELS)):
    """Each model's recent error in predicting each operator's effect."""


class TypicalChange(Shared, shape=(2,)):
    """The first change that a neighbour made, and a running median of them."""


class NetFeatures(Shared, shape=(0,)):
    """Room in which to sum features by their hash; zeros between uses."""


class Effects(NamedTuple):
    weights: EffectWeights
    certainty: EffectCertainty
    errors: EffectErrors
    typical: TypicalChange
    net: NetFeatures


class SingleAxes(Shared, shape=(0,), dtype=np.int64, indexes=("incumbent",)):
    """The axes that are not keys of a permutation."""


class KeyAxes(Shared, shape=(0,), dtype=np.int64, indexes=("incumbent",)):
    """The axes that are."""


class SweptAxes(Shared, shape=(0,), dtype=np.int64, indexes=("incumbent",)):
    """The single axes that are discrete."""


class SweepCursor(Shared, dtype=np.int64):
    """How many turns those have had in the systematic sweep."""


class RealSteps(Shared, shape=POINT, default=0.2):
    """The step size of each real axis, as a share of its width."""


class Setbacks(Shared, shape=POINT, default=np.inf):
    """The Δ of the latest step along each axis; infinite if that changed nothing."""


class Neighbourhoods(NamedTuple):
    singles: SingleAxes
    keys: KeyAxes
    swept: SweptAxes
    cursor: SweepCursor
    real_steps: RealSteps
    setbacks: Setbacks


class EqualitySamples(Shared, shape=(0,)):
    """Integer positions and the equalities' errors there, end to end, while those are tested."""


class EqualitiesTested(Shared, dtype=np.bool_):
    """Whether it is known which equalities are linear in the integers."""
