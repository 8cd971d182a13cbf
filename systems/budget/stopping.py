"""How far a run has come, and whether it is over."""

from ...components.run import (
    BarredPoints,
    BestFitness,
    BestViolation,
    Ending,
    Evaluations,
    LastEvaluation,
    LastImprovement,
    MaxEvals,
    MaxTicks,
    MaxTime,
    Noisy,
    Patience,
    Progress,
    ProgressOrigin,
    Reason,
    Seconds,
    Stopped,
    Target,
    Unchecked,
)
from ...ecs import Mut, Phase, Tick, inline, kernel

#: A run whose swarms propose nothing new for this many ticks would never spend its budget.
MOST_IDLE_TICKS = 10_000


@inline
def _share_spent(now: float, origin: float, limit: float) -> float:
    return 1.0 if now >= limit else (now - origin) / (limit - origin)


@kernel(Phase.RECORD, cold=True)
def check_limits(
    evaluations: Evaluations,
    barred: BarredPoints,
    tick: Tick,
    seconds: Seconds,
    max_evals: MaxEvals,
    max_ticks: MaxTicks,
    max_time: MaxTime,
    target: Target,
    patience: Patience,
    fitness: BestFitness,
    violation: BestViolation,
    last_improvement: LastImprovement,
    last_evaluation: LastEvaluation,
    origin: ProgressOrigin,
    noisy: Noisy,
    unchecked: Unchecked,
    progress: Mut[Progress],
    ending: Mut[Ending],
    stopped: Mut[Stopped],
) -> None:
    spent = max(
        _share_spent(evaluations[0], origin[1], max_evals[0]),
        _share_spent(tick[0], origin[2], max_ticks[0]),
    )
    # The clock steers only a run with no other budget, so that a seed gives the same bits.
    if min(max_evals[0], max_ticks[0]) == float("inf"):
        spent = _share_spent(seconds[0], origin[3], max_time[0])
    progress[0] = origin[0] + (1.0 - origin[0]) * spent
    if violation[0] <= 0 and fitness[0] <= target[0] and not noisy[0]:  # Noise may fake a hit.
        ending[0] = Reason.TARGET.value
    elif not ending[0] and tick[0] - 1 - last_improvement[0] >= patience[0]:
        ending[0] = Reason.PATIENCE.value
    limit = Reason.RUNNING.value
    if evaluations[0] >= max_evals[0]:
        limit = Reason.EVALUATIONS.value
    elif tick[0] >= max_ticks[0]:
        limit = Reason.TICKS.value
    elif seconds[0] >= max_time[0]:
        limit = Reason.TIME.value
    elif evaluations[0] + barred[0] > 0 and tick[0] - last_evaluation[0] > MOST_IDLE_TICKS:
        limit = Reason.IDLE.value
    if limit or (ending[0] and not unchecked[0]):
        stopped[0] = ending[0] or limit
