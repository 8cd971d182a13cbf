"""Trying fitted rules on the tracks that were held out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...controllers import FuzzyController
from ...controllers.social import KIN
from ...ecs import Array
from ...problems.arena import Arena
from .evidence import Clip, Distribution, Response, RuleWorth
from .films import Film, Scenes, filmed, sensed
from .free_runs import FreeRuns, Species
from .measures import even_edges, hellinger, measured, shares
from .selection import feature, truths
from .situations import Situations
from .step_fit import NOISES, StepFit, aims, wander_scores

_FIRING = 0.25
_MAP_CELLS = 24
_CLIP_FRAMES, _CLIP_POINTS = 400, 15_000


def predicted(controller: FuzzyController, senses: Mapping[str, Array]) -> dict[str, Array]:
    return controller.evaluate(**{name: senses[name] for name in controller.inputs})


def r_squared(controller: FuzzyController, situations: Situations) -> dict[str, float]:
    """Of the outputs that vary in the tracks."""
    outputs = predicted(controller, situations.senses)
    return {
        name: float(1 - np.mean((real - outputs.get(name, 0.0)) ** 2) / real.var())
        for name, real in situations.actions.items()
        if real.std() > 1e-9
    }


@dataclass(frozen=True)
class Assessment:
    fit: StepFit
    parameters: Array
    #: From moments of the held-out tracks.
    runs: FreeRuns
    held_out: Mapping[str, Array]
    situations: Situations
    seed: int

    @cached_property
    def edges(self) -> dict[str, Array]:
        return {
            name: even_edges(name, self.held_out) for name, v in self.held_out.items() if len(v)
        }

    def histograms(self, values: Mapping[str, Array]) -> dict[str, Array]:
        return {name: shares(values[name], edges) for name, edges in self.edges.items()}

    def simulated(self, species: Species) -> dict[str, Array]:
        films = self.runs.films(species, self.seed)
        return self.histograms(measured(self.runs.arena, films, self.runs.samples))

    @cached_property
    def with_all_rules(self) -> dict[str, Array]:
        return self.simulated(self.fit.species(self.parameters))

    def distributions(
        self, fitted: Mapping[str, Array], no_rules: Species
    ) -> dict[str, Distribution]:
        real = map(self.histograms, (self.held_out, fitted))
        columns = self.edges, *real, self.with_all_rules, self.simulated(no_rules)
        return {
            name: Distribution(*(each[name].tolist() for each in columns))
            for name in self.edges
            if len(fitted[name])
        }

    def rules(self) -> list[RuleWorth]:
        """Each effect, by what is lost when it alone is taken away."""
        fit, senses, worths = self.fit, self.situations.senses, []
        controller, real = fit.species(self.parameters).controller, self.histograms(self.held_out)
        outputs, texts = predicted(controller, senses), iter(controller.rules)
        targets = dict(self.situations.actions)
        aim = aims(self.situations, outputs.get("acceleration", 0.0))
        targets["wander"] = wander_scores(aim, targets["steering"] - outputs.get("steering", 0.0))
        for k in np.flatnonzero(self.parameters[:-NOISES]).tolist():
            effect, amount = fit.effects[k], self.parameters[k]
            strength, target = feature(effect, truths(fit.terms, senses)), targets[effect.output]
            errors = target - outputs[effect.output] + np.outer([0, amount], strength)
            if effect.output == "wander":  # Its mean is the gait's.
                errors -= errors.mean(axis=1, keepdims=True)
            without = self.simulated(fit.species(self.parameters * (np.arange(len(fit.best)) != k)))
            worths.append(
                RuleWorth(
                    [next(texts) for _ in range(effect.rules)],
                    effect.output,
                    float(abs(amount)),
                    float(np.mean(np.abs(strength) > _FIRING)),
                    float(np.diff((errors**2).mean(axis=1))[0] / (target.var() or np.inf)),
                    {
                        name: hellinger(real[name], without[name]) - hellinger(real[name], whole)
                        for name, whole in self.with_all_rules.items()
                    },
                )
            )
        return worths


def response_to_a_neighbour(controller: FuzzyController, situations: Situations) -> Response:
    """The neighbour heads the same way at the usual speed, and the other senses are as they were.

    Each cell is the mean change in the outputs over some real situations, from having no neighbour.
    """
    senses = situations.senses
    social = [name for name in controller.inputs if name.rpartition("_")[0] in KIN]
    distances = np.concatenate(
        [[], *(senses[n] for n in senses if n.removesuffix("_distance") in KIN)]
    )
    if not social or not np.isfinite(distances).any():
        return Response(0.0, {})
    reach = float(np.quantile(distances[np.isfinite(distances)], 0.8)) or 1.0
    along = reach * ((2 * np.arange(_MAP_CELLS) + 1) / _MAP_CELLS - 1)
    places = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
    position = np.vstack([np.stack([0 * places, places], axis=1).reshape(-1, 2), [0, 0]])
    velocity = np.tile([0.0, np.median(senses["last_speed"])], (len(position), 1))
    pairs = Scenes(position, velocity, velocity, np.arange(len(position)) // 2)
    seen = sensed(Arena([(-2 * reach, 2 * reach)] * 2), pairs, social)
    rows = np.linspace(0, len(situations.block) - 1, 300).astype(int)
    inputs = {n: seen[n][::2, None] if n in social else senses[n][rows] for n in controller.inputs}
    means = {name: each.mean(axis=1) for name, each in controller.evaluate(**inputs).items()}
    maps = {name: (each[:-1] - each[-1]).reshape(_MAP_CELLS, -1) for name, each in means.items()}
    return Response(reach, {n: _rounded(each) for n, each in maps.items() if np.ptp(each) > 1e-12})


def clip_of(arena: Arena, films: Sequence[Film], species: Species, seed: int) -> Clip:
    """A held-out stretch, and a free run from its first frame."""
    film = max(films, key=lambda each: len(each.full_frames))
    first = film.full_frames[:1]
    start = film.scenes(first)
    length = max(min(_CLIP_FRAMES, _CLIP_POINTS // len(start.position)), 20)
    real = film.positions[first[0] :][:length]
    real = real[:, np.isfinite(real[..., 0]).any(axis=0)]
    run = filmed(arena, species.swarm(len(start.position)), start, len(real) - 1, seed)
    (left, right), (bottom, top) = arena.bounds
    box = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    edge = [arena.boundary.border()] if arena.boundary else [] if arena.is_open else [box]
    walls = [*edge, *(each.border() for each in arena.obstacles)]
    places = [each.border() for each in arena.places.values()]
    size = max(np.nanmax(np.nanmax(real, axis=(0, 1)) - np.nanmin(real, axis=(0, 1))), 1e-300)
    frames = (
        [[None if np.isnan(point[0]) else point for point in row] for row in _rounded(each, size)]
        for each in (real, run.positions)
    )
    return Clip(
        next(frames), next(frames), *([_rounded(o, size) for o in each] for each in (walls, places))
    )


def _rounded(values: Array, size: float = 0.0) -> Any:
    """As lists, to a thousandth of their size."""
    return values.round(3 - int(np.floor(np.log10(size or np.abs(values).max() or 1.0)))).tolist()
