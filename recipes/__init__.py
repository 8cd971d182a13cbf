"""Algorithms and species: what a recipe is, the built-in ones, and finding them by name."""
