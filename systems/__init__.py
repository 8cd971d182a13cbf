"""Logic only: the systems that recipes are made of."""

from .archive import keep_the_fittest
from .comparison import better
from .migration import Migration
from .movement.constriction import constriction
from .movement.differential import differential_trial
from .movement.flight import fly
from .movement.genetic import breed, polynomial_mutation
from .movement.hybrid import choose_flight_or_jump
from .movement.one_plus_one import gaussian_mutation, one_fifth_rule
from .movement.quantum import jump
from .start import latin_hypercube, random_velocity, uniform_start
from .topology.adaptive_random import adaptive_random
from .topology.everyone import global_best
from .topology.links import follow_links
from .topology.ring import ring
from .walls import bounce, clamp

__all__ = [
    "Migration",
    "adaptive_random",
    "better",
    "bounce",
    "breed",
    "choose_flight_or_jump",
    "clamp",
    "constriction",
    "differential_trial",
    "fly",
    "follow_links",
    "gaussian_mutation",
    "global_best",
    "jump",
    "keep_the_fittest",
    "latin_hypercube",
    "one_fifth_rule",
    "polynomial_mutation",
    "random_velocity",
    "ring",
    "uniform_start",
]
