"""The rules of the proactive swarm: how agents divide their effort, and how searches restart."""

from . import scale_free as scale_free
from .fuzzy import FuzzyController

#: As written, before any training.
UNTRAINED = FuzzyController(
    """
    if effort is early or allowance is tight or sampling_success is recent then sampling is high
    if effort is late and allowance is ample and sampling_success is past then sampling is low

    if separability is high and scanning_success is recent then scanning is high
    if separability is low and stagnation is long and effort is early then scanning is medium
    if scanning_success is past or separability is low then scanning is low

    if allowance is ample and (effort is late or differing_success is recent) then differing is high
    if allowance is tight or effort is early then differing is low

    if allowance is tight then brood_growth is fast and local_restarts is rare
    if allowance is ample then brood_growth is slow and local_restarts is common
    """,
    inputs={
        "effort": {"early": 2.9, "late": 3.3},
        "allowance": {"tight": 3.3, "ample": 3.7},
        "stagnation": {"short": 1.5, "long": 2.5},
        "separability": {"low": 0.3, "high": 0.7},
        "sampling_success": {"past": 0.1, "recent": 1},
        "scanning_success": {"past": 0.05, "recent": 0.5},
        "differing_success": {"past": 0.05, "recent": 0.5},
    },
    outputs={
        "sampling": {"low": 0.1, "high": 1},
        "scanning": {"low": 0.01, "medium": 0.2, "high": 2},
        "differing": {"low": 0, "high": 4},
        "brood_growth": {"slow": 2, "fast": 3},
        "local_restarts": {"rare": 0.2, "common": 0.4},
    },
    name="proactive_rules",
)
