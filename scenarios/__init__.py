"""Recipes by name, `Simulation`, scenario files and the bundled examples."""
