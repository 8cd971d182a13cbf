"""Controllers set agents' parameters: fuzzy rules, schedules and plain functions."""

from .options import controller_for as controller_for
