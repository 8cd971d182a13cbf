"""Logic only: the systems that recipes are made of."""

from .arena.bodies import collide
from .discrete.offers import offer_neighbours
from .methods.annealing import annealing_moves
from .methods.bayesian import modelling_moves, offer_expected_improvement
from .methods.cma_es import gaussian_jumps
from .methods.coordinate_search import axis_moves
from .methods.local_search import local_descent
from .methods.lq_cma_es import screened_samples
from .methods.scheduler import divide_effort, offer_global_moves
from .movement.attraction import attract
from .movement.bits import decide_bits
from .movement.catfish import release_catfish
from .movement.chase import chase
from .movement.constriction import constriction
from .movement.crawl import crawl, random_tours, stray
from .movement.differential import differential_trial
from .movement.dispersal import disperse
from .movement.flight import fly
from .movement.flocking import align, cohere, cruise, random_heading, separate
from .movement.hunger import seek_food
from .movement.hybrid import choose_flight_or_jump
from .movement.quantum import jump
from .movement.ruthlessness import devour
from .movement.success_history import differential_moves
from .movement.walls import bounce, clamp
from .population.headcount import resize
from .population.migration import Migration
from .population.start import latin_hypercube, random_velocity, uniform_start
from .ranking.comparison import better
from .topology.adaptive_random import adaptive_random
from .topology.everyone import global_best
from .topology.ring import ring
from .topology.sight import pick_quarry, socialise

__all__ = [
    "Migration",
    "adaptive_random",
    "align",
    "annealing_moves",
    "attract",
    "axis_moves",
    "better",
    "bounce",
    "chase",
    "choose_flight_or_jump",
    "clamp",
    "cohere",
    "collide",
    "constriction",
    "crawl",
    "cruise",
    "decide_bits",
    "devour",
    "differential_moves",
    "differential_trial",
    "disperse",
    "divide_effort",
    "fly",
    "gaussian_jumps",
    "global_best",
    "jump",
    "latin_hypercube",
    "local_descent",
    "modelling_moves",
    "offer_expected_improvement",
    "offer_global_moves",
    "offer_neighbours",
    "pick_quarry",
    "random_heading",
    "random_tours",
    "random_velocity",
    "release_catfish",
    "resize",
    "ring",
    "screened_samples",
    "seek_food",
    "separate",
    "socialise",
    "stray",
    "uniform_start",
]
