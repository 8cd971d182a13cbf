"""The (1+1) evolution strategy (Rechenberg 1973, as in Barrette 2008, section 3.1.4)."""

from ...components.agent import Failures, Memory, Position
from ...components.movement.evolution import (
    AdaptEvery,
    MutationStrength,
    MutationsTried,
    StrengthFactor,
    SuccessfulMutations,
)
from ...components.run import Width
from ...ecs import Mut, Phase, Random, Rows, agent_stream, kernel, normal


@kernel(Phase.MOVE)
def gaussian_mutation(
    rows: Rows, x: Mut[Position], p: Memory, sigma: MutationStrength, width: Width, random: Random
) -> None:
    """x = p + σ width N(0, 1)."""
    for i in range(*rows):
        stream = agent_stream(random, i)
        for d in range(len(width)):
            x[i, d] = p[i, d] + sigma[i] * width[d] * normal(stream, d)


@kernel(Phase.CONTROL, adds=[MutationsTried, SuccessfulMutations])
def one_fifth_rule(
    sigma: Mut[MutationStrength],
    tried: Mut[MutationsTried],
    kept: Mut[SuccessfulMutations],
    failures: Failures,
    every: AdaptEvery,
    factor: StrengthFactor,
) -> None:
    """Raise the step size σ if the success rate is above 1/5, and lower it if that is below."""
    for i in range(len(sigma)):
        tried[i] += 1
        kept[i] += tried[i] > 0 and failures[i] == 0
        if tried[i] >= every[i]:
            if 5 * kept[i] > tried[i]:
                sigma[i] /= factor[i]
            elif 5 * kept[i] < tried[i]:
                sigma[i] *= factor[i]
            tried[i], kept[i] = 0, 0
