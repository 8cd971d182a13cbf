"""Dispersion: a random offset that decays (Berbar and Medjahed 2019, II.2 and III.8)."""

from ...components.agent import Position
from ...components.movement.cockroaches import AbsoluteNoise, Noise, NoiseFade, OneSidedNoise
from ...components.run import Progress, Width
from ...ecs import Mut, Phase, Random, Rows, agent_stream, kernel, uniform


@kernel(Phase.MOVE)
def disperse(
    rows: Rows,
    position: Mut[Position],
    noise: Noise,
    fade: NoiseFade,
    one_sided: OneSidedNoise,
    absolute: AbsoluteNoise,
    progress: Progress,
    width: Width,
    random: Random,
) -> None:
    """x ← x + noise × fade^progress × width × (2U − 1)."""
    left = max(fade[0], 0.0) ** progress[0]
    least, in_widths = 0.0 if one_sided[0] else -1.0, not absolute[0]
    for i in range(*rows):
        stream, radius = agent_stream(random, i), noise[i] * left
        for axis in range(len(width)):
            offset = radius * (least + (1.0 - least) * uniform(stream, axis))
            position[i, axis] += offset * width[axis] if in_widths else offset
