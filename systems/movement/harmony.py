"""Harmony search (Geem, Kim and Loganathan 2001, as in Barrette 2008, section 3.1.6)."""

from ...components.agent import Memory, Pending, Position
from ...components.movement.harmony import AbsoluteBandwidth, Bandwidth, PitchRate, RecallRate
from ...components.run import Lower, Width
from ...ecs import Mut, Phase, Random, agent_stream, kernel
from ...ecs.random import uniform_pair


@kernel(Phase.MOVE)
def improvise(
    x: Mut[Position],
    pending: Pending,
    memory: Memory,
    recall_rate: RecallRate,
    pitch_rate: PitchRate,
    bandwidth: Bandwidth,
    absolute: AbsoluteBandwidth,
    lower: Lower,
    width: Width,
    random: Random,
) -> None:
    """On each axis, memory consideration and perhaps pitch adjustment, or random selection."""
    count, dimensions = x.shape
    for i in range(count):
        if not pending[i]:
            continue
        stream = agent_stream(random, i)
        for d in range(dimensions):
            recall, pick = uniform_pair(stream, d)
            if recall >= recall_rate[i]:
                x[i, d] = lower[d] + pick * width[d]
                continue
            x[i, d] = memory[int(pick * count), d]
            pitch, u = uniform_pair(stream, dimensions + d)
            if pitch < pitch_rate[i]:
                x[i, d] += (2.0 * u - 1.0) * bandwidth[i] * (1.0 if absolute[0] else width[d])
