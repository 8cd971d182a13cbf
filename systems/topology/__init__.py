"""Who informs whom. A topology is a few systems with the role "topology", which set `Leader`."""

from collections.abc import Sequence

from ...ecs import System
from .adaptive_random import adaptive_random
from .everyone import global_best
from .ring import ring

TOPOLOGIES: dict[str, Sequence[System]] = {
    "global": global_best,
    "ring": ring,
    "adaptive-random": adaptive_random,
}
