"""The built-in algorithms, a family to a file. Importing one registers its recipes."""

from . import animals as animals
from . import annealing as annealing
from . import boids as boids
from . import cockroaches as cockroaches
from . import compact as compact
from . import evolution as evolution
from . import fireflies as fireflies
from . import foragers as foragers
from . import fronts as fronts
from . import fuzzy as fuzzy
from . import imitators as imitators
from . import niching as niching
from . import particle_variants as particle_variants
from . import particles as particles
from . import portfolio as portfolio
from . import proactive as proactive
