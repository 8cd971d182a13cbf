"""The options of the searches for discrete variables."""

from ..ecs import Shared
from .parameters import Parameter, Setting
from .portfolio import Weight


class Annealing(Weight, default=1):
    """The agent's weight for simulated annealing: a neighbour of the incumbent."""


class Modelling(Weight, default=1):
    """The agent's weight for Bayesian optimisation: the point of most expected improvement."""


class Relaxing(Parameter, default=1, low=0):
    """A factor on the weights of the global moves, which treat discrete axes as continuous."""


class UphillRate(Setting, default=0.03, low=0, high=0.5):
    """The share of worse neighbours that are accepted as a cooling cycle starts; 0 is greedy."""


class Shortlist(Setting, default=24, low=1, high=1000):
    """How many neighbours a linear model screens for each evaluation; 1 turns the models off."""


class OperatorLearning(Setting, default=0.9, low=0, high=1):
    """The share of operators that are chosen by recent success, and not by fixed probabilities."""


class Rechecks(Setting, low=0, high=0.9):
    """The share of moves that evaluate the incumbent again. Above 0, no old value is trusted."""


class AnnealingLead(Shared, default=0.5):
    """a / (a + g), for the recent rates of new bests of annealing, a, and the global moves, g."""


class RecentRecords(Shared, shape=(2, 2)):
    """Decaying counts of (new bests, evaluations): for the global moves, then for annealing."""
