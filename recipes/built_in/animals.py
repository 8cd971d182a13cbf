"""Animals that live in an arena, and optimise nothing. docs/animals.md describes their models."""

import math

from ...components.arena.animals import (
    BirthRate,
    Deposit,
    FoodGain,
    Speed,
    TimeStep,
    TrailThreshold,
)
from ...components.movement.cockroaches import Noise, Sight
from ...controllers import FuzzyController
from ...ecs import EssaimError
from ...problems.arena import Arena, Field
from ...support.shapes import Disc
from ...systems.animals.flashing import draw_rhythm, flash
from ...systems.animals.predation import (
    breed_or_starve,
    graze,
    hop_on_the_lattice,
    hunt_sheep,
    start_on_the_lattice,
)
from ...systems.animals.seeking import drift_and_smell, note_arrival
from ...systems.animals.sheltering import choose_shelter, rest_in_shelter
from ...systems.animals.trails import choose_branch, cross_bridge, fetch_food, follow_trail
from ...systems.animals.walking import face_anywhere, take_mean_heading, walk
from ...systems.arena.starts import StartIn
from ...systems.population.start import uniform_start
from ..recipe import Recipe, recipe


def _disc(arena: Arena, x: float, y: float, radius: float) -> Disc:
    """Placed and sized by shares of the arena's width."""
    shares = [x, y, 0.5][: arena.dimensions]
    return Disc(arena.bounds[:, 0] + arena.width * shares, radius * arena.width.min())


@recipe("vicsek")
def vicsek(arena: Arena, size: int = 300) -> Recipe:
    """Particles that head as their neighbours do, with some noise (Vicsek et al. 1995)."""
    systems = [face_anywhere, take_mean_heading, walk]
    return Recipe(size, uniform_start, systems, {Sight: 1, Speed: 0.03, Noise: 0.5})


@recipe("cockroaches")
def cockroaches(arena: Arena, size: int = 50) -> Recipe:
    """Cockroaches that stay longer in a fuller shelter (Amé et al. 2006). Each place is one."""
    spots = [(0.25, 0.3), (0.75, 0.3), (0.5, 0.75)]
    shelters = {f"shelter_{n}": _disc(arena, *spot, 0.12) for n, spot in enumerate(spots)}
    return Recipe(
        size,
        uniform_start,
        [face_anywhere, choose_shelter, walk, rest_in_shelter],
        {TimeStep: 20, Speed: arena.width.min() / 20, Noise: 1.5},
        places={} if arena.places else shelters,
    )


@recipe("fireflies")
def fireflies(arena: Arena, size: int = 500) -> Recipe:
    """Fireflies that fall into step with those that they see (Kuramoto 1975)."""
    return Recipe(size, uniform_start, [draw_rhythm, flash], {Sight: math.inf, TimeStep: 0.05})


@recipe("ants")
def ants(arena: Arena, size: int = 150) -> Recipe:
    """Ants that lay a trail from food to the nest, and follow it. Any other place is food."""
    food = {} if set(arena.places) - {"nest"} else {"food": _disc(arena, 0.8, 0.7, 0.05)}
    return Recipe(
        size,
        StartIn("nest"),
        [face_anywhere, follow_trail, walk, fetch_food],
        {Sight: 2, Noise: 0.4, Deposit: 30, TrailThreshold: 5},
        places={"nest": _disc(arena, 0.25, 0.35, 0.05), **food},
        fields={"trail": Field(diffusion=0.02, decay=0.02)},
    )


@recipe("bridge-ants")
def bridge_ants(arena: Arena, size: int = 200) -> Recipe:
    """Ants that choose among the branches of a bridge (Deneubourg et al. 1990; Goss et al. 1989).

    Any place but the nest and the food marks the middle of a branch.
    """
    places = {"nest": _disc(arena, 0.1, 0.5, 0.01), "food": _disc(arena, 0.9, 0.5, 0.01)}
    if not set(arena.places) - set(places):
        places |= {"left": _disc(arena, 0.5, 0.8, 0.01), "right": _disc(arena, 0.5, 0.2, 0.01)}
    if arena.obstacles:
        raise EssaimError("bridge-ants walk straight from place to place; remove the obstacles")
    return Recipe(
        size,
        StartIn("nest"),
        [choose_branch, cross_bridge],
        {Sight: 4, Speed: 0.5},
        places=places,
        fields={"trail": Field(decay=0.001)},
    )


@recipe("sheep")
def sheep(arena: Arena, size: int = 60) -> Recipe:
    """Sheep that wander, graze, breed and starve (Wilensky 1997)."""
    return Recipe(
        size,
        uniform_start,
        [start_on_the_lattice, hop_on_the_lattice, graze, breed_or_starve],
        fields={"grass": Field(regrowth=1 / 20, capacity=1, initial=(0, 2))},
    )


@recipe("wolves")
def wolves(arena: Arena, size: int = 40) -> Recipe:
    """Wolves that wander, eat the species "sheep", breed and starve (Wilensky 1997)."""
    systems = [start_on_the_lattice, hop_on_the_lattice, hunt_sheep, breed_or_starve]
    return Recipe(size, uniform_start, systems, {FoodGain: 13, BirthRate: 0.1})


SEEKING = FuzzyController(
    """
    if odour is faint then steering is straight and noise is high
    if odour is strong then noise is low
    if odour is strong and odour_bearing is left then steering is left
    if odour is strong and odour_bearing is ahead then steering is straight
    if odour is strong and odour_bearing is right then steering is right
    if obstacle_distance is near and obstacle_bearing is left then steering is right
    if obstacle_distance is near and obstacle_bearing is right then steering is left
    """,
    inputs={
        "odour": {"faint": 0.01, "strong": 0.1},
        "odour_bearing": {"right": -1.5, "ahead": 0, "left": 1.5},
        "obstacle_distance": {"near": 1, "far": 4},
        "obstacle_bearing": {"right": -1, "left": 1},
    },
    outputs={
        "steering": {"right": -0.3, "straight": 0, "left": 0.3},
        "noise": {"low": 0.3, "high": 1.5},
    },
    name="seeking",
)


@recipe("robots")
def robots(arena: Arena, size: int = 20) -> Recipe:
    """Robots whose fuzzy rules take them among obstacles to a drifting source of odour."""
    return Recipe(
        size,
        StartIn("start") if "start" in arena.places else uniform_start,
        [face_anywhere, SEEKING, drift_and_smell, walk, note_arrival],
        {Speed: 0.5},
        places={"source": _disc(arena, 0.75, 0.75, 0.04)},
        fields={"odour": Field(25, diffusion=0.5 / arena.dimensions, decay=0.005)},
    )
