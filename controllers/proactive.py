"""The rules of the proactive swarm: how agents divide their effort, and how searches restart."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from ..ecs import System
from . import scale_free as scale_free
from .files import load_controller
from .fuzzy import FuzzyController

#: The rules from which training started. proactive.json holds the trained ones.
UNTRAINED = FuzzyController(
    """
    if effort is early or allowance is not ample then sampling is high
    if effort is late and allowance is ample and sampling_success is recent then sampling is medium
    if effort is late and allowance is ample and sampling_success is past then sampling is low
    if separability is high and scanning_success is recent then scanning is high
    if separability is low and stagnation is long and effort is early then scanning is medium
    if separability is low or scanning_success is past then scanning is low
    if allowance is ample and (effort is late or differing_success is recent) then differing is high
    if allowance is not ample or effort is early then differing is low
    if progress is underway then adoption is never
    if progress is ending then adoption is rare
    if effort is early then spread is narrow and quick_restarts is rare
    if effort is late then spread is wide and quick_restarts is common
    if allowance is not ample then brood_growth is fast and foresight is short
    if allowance is ample then brood_growth is slow and foresight is long
    if allowance is scarce then first_brood is small
    if allowance is not scarce then first_brood is large
    if stagnation is short then persistence is high and tenacity is high
    if stagnation is long then persistence is low and tenacity is low
    """,
    inputs={
        "progress": {"underway": 0.8, "ending": 1},
        "effort": {"early": 2.9, "late": 3.3},
        "allowance": {"scarce": 2.5, "modest": 3.3, "ample": 3.7},
        "stagnation": {"short": 1.5, "long": 2.5},
        "separability": {"low": 0.3, "high": 0.7},
        "sampling_success": {"past": 0.1, "recent": 1},
        "scanning_success": {"past": 0.05, "recent": 0.5},
        "differing_success": {"past": 0.05, "recent": 0.5},
    },
    outputs={
        "sampling": {"low": 0.7, "medium": 1.5, "high": 2},
        "scanning": {"low": 0.02, "medium": 0.4, "high": 4},
        "differing": {"low": 0.001, "high": 4},
        "adoption": {"never": 0, "rare": 0.05},
        "spread": {"narrow": 0.15, "wide": 0.2},
        "quick_restarts": {"rare": 0.2, "common": 0.6},
        "brood_growth": {"slow": 3, "fast": 4},
        "foresight": {"short": 60, "long": 300},
        "first_brood": {"small": 1, "large": 1.2},
        "persistence": {"low": 2.5, "high": 2.5},
        "tenacity": {"low": 0.15, "high": 0.3},
    },
    name="proactive_rules",
)

CATFISH = FuzzyController(
    """
    if stagnation is long and diversity is gone and standing is poor then catfish_rate is high
    if stagnation is short or diversity is left or standing is good then catfish_rate is none
    """,
    inputs={
        "stagnation": {"short": 1.5, "long": 2.5},
        "diversity": {"gone": -4, "left": -2},
        "standing": {"good": 0.5, "poor": 1},
    },
    outputs={"catfish_rate": {"none": 0, "high": 0.1}},
)

RULES: dict[str, Callable[[], System]] = {
    "trained": cache(lambda: load_controller(Path(__file__).with_name("proactive.json"))),
    "untrained": lambda: UNTRAINED,
}
