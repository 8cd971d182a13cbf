"""Logic only: the systems that recipes are made of."""

from .comparison import better
from .movement.flight import fly
from .movement.hybrid import choose_flight_or_jump
from .movement.quantum import jump
from .start import latin_hypercube, random_velocity, uniform_start
from .topology.adaptive_random import adaptive_random
from .topology.everyone import global_best
from .topology.links import follow_links
from .topology.ring import ring
from .walls import bounce, clamp

__all__ = [
    "adaptive_random",
    "better",
    "bounce",
    "choose_flight_or_jump",
    "clamp",
    "fly",
    "follow_links",
    "global_best",
    "jump",
    "latin_hypercube",
    "random_velocity",
    "ring",
    "uniform_start",
]
