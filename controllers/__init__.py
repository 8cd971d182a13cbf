"""Controllers set agents' parameters: fuzzy rules, schedules and plain functions."""

from .fuzzy import FuzzyController
from .options import controller_for as controller_for
from .probes import probe

__all__ = ["FuzzyController", "probe"]
