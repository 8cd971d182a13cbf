"""A swarm that shrinks or grows."""

import math

from ...components.agent import MemoryOrder
from ...components.portfolio import Batch, FullBatches, Headcount
from ...components.probes.scale_free import Allowance
from ...components.run import Progress, Spent, Width
from ...ecs import Id, Mut, Phase, SwarmView, WorldView, inline, kernel, run_if, system

# L-SHADE has 18 agents a dimension for 10,000 evaluations a dimension, or one for each 550. In a
# portfolio its moves get two thirds of such a budget.
_AGENTS_PER_DIMENSION, _EVALUATIONS_PER_AGENT = 12, 550
#: Agents × dimensions stays below this, to keep the swarm small.
_MOST_COORDINATES = 500_000
#: Where only ticks count, the swarm is sized for this many evaluations a dimension.
USUAL_EVALUATIONS = 2_000
_SLACK = 0.2


@inline
def default_population(dimensions: int) -> int:
    """CMA-ES's λ (Hansen 2016)."""
    return 4 + int(3.0 * math.log(dimensions))


@inline
def first_size(dimensions: int, budget: float) -> int:
    """The initial population: as large as differential evolution can use within the budget."""
    most = min(_AGENTS_PER_DIMENSION * max(dimensions, 10), _MOST_COORDINATES // dimensions)
    return max(default_population(dimensions), int(min(budget / _EVALUATIONS_PER_AGENT, most)))


@kernel(Phase.CONTROL, cold=True)
def plan_headcount(
    allowance: Allowance,
    progress: Progress,
    width: Width,
    batch: Batch,
    full_batches: FullBatches,
    spent: Spent,
    headcount: Mut[Headcount],
) -> None:
    """Shrink from the size that suits the expected budget, keeping an agent for each worker."""
    n, counts_ticks = len(width), full_batches[0] >= 0.5 and batch[0] <= 1
    first = first_size(n, n * (USUAL_EVALUATIONS if counts_ticks else 10.0 ** allowance[0]))
    size = first + (default_population(n) - first) * progress[0]
    headcount[0] = max(size, batch[0]) if spent[0] else 0.0


def _is_off_headcount(headcount: Headcount, ids: Id) -> bool:
    return bool(headcount[0] >= 1 and abs(headcount[0] - len(ids)) > 0.5)


def _is_far_off_headcount(headcount: Headcount, ids: Id) -> bool:
    return bool(headcount[0] >= 1 and abs(headcount[0] - len(ids)) > 0.5 + _SLACK * len(ids))


@run_if(_is_off_headcount)
@system(Phase.RECORD, reads=[Headcount, MemoryOrder])
def resize(swarm: SwarmView, world: WorldView) -> None:
    """Spawn agents, or remove those with the worst personal bests, to reach `headcount`."""
    _reach_headcount(swarm)


@run_if(_is_far_off_headcount)
@system(Phase.RECORD, reads=[Headcount, MemoryOrder])
def resize_in_steps(swarm: SwarmView, world: WorldView) -> None:
    """As `resize`, but only once the size is a fifth off, since resizing takes time."""
    _reach_headcount(swarm)


def _reach_headcount(swarm: SwarmView) -> None:
    wanted, size = round(swarm[Headcount].item()), len(swarm)
    if wanted > size:
        swarm.spawn(wanted - size)
    else:
        swarm.remove(swarm[Id][swarm[MemoryOrder][wanted:]])
