"""Comparing solutions, ranking them, and remembering the best."""

# No recipe lists these: importing them makes them the providers of their components.
from . import memory as memory
from . import ranks as ranks
