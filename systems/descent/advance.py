"""The one system that plans: it takes a local search from each stage to the next."""

import numpy as np

from ...components import agent, descent, run
from ...components.axes import AxisKind
from ...components.descent import LocalIsDue, Polishing, Stage
from ...components.evaluation import outputs
from ...components.optima import OptimumPositions, OptimumValues
from ...ecs import Phase, SwarmView, WorldView, run_if, system
from ..surrogate.radial_basis import one_thread
from ..tasks import OUT, WAITING
from .iteration import take_differences, take_start, take_trial
from .moves import is_polished
from .progress import finish
from .starts import begin
from .state import TASKS, Search

_NEXT = {Stage.START: take_start, Stage.DIFFERENCES: take_differences, Stage.LINE: take_trial}


def _is_due(due: LocalIsDue) -> bool:
    return bool(due[0])


@run_if(_is_due)
@system(
    Phase.SHARE,
    reads=[
        *(LocalIsDue, Polishing, outputs.Inequalities, outputs.Equalities, outputs.Residuals),
        *(agent.Elite, agent.EliteFitness, agent.EliteViolation, agent.Memory, agent.MemoryFitness),
        *(run.Best, run.BestFitness, run.BestViolation, run.Penalty),
        *(run.Lower, run.Upper, run.Width, run.RegionSize, run.AxisStep, AxisKind),
    ],
    writes=[
        *Search.components(),
        *TASKS,
        descent.StandardErrors,
        descent.StandardErrorsPoint,
        OptimumPositions,
        OptimumValues,
    ],
)
def advance_descent(swarm: SwarmView, world: WorldView) -> None:
    """Ask for the next points of the search, or begin another."""
    search, states = Search(swarm, world), swarm[TASKS.states].tobytes()
    overtaken = WAITING in states or OUT in states
    if search.stage != Stage.NOTHING and not overtaken:
        n = len(search.axes)
        with np.errstate(all="ignore"), one_thread(n * (n + len(search.outputs))):
            try:
                _NEXT[Stage(search.stage)](search)
            except np.linalg.LinAlgError:
                finish(search)
    if overtaken or search.stage == Stage.NOTHING:
        polished = is_polished(search.best.fitness, search.polished_fitness)
        begin(search, polish=swarm[Polishing].item() >= 0.5 and not polished)
