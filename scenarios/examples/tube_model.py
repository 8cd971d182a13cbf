"""The model behind tube.toml: round tubes, side by side, fixed at one end and loaded at the other.

Lengths are in mm, forces in N and stresses in MPa. The materials' figures are typical ones.
"""

import math
from typing import Any, NamedTuple

LENGTH, LOAD = 1_500, 2_000


class Material(NamedTuple):
    stiffness: float
    strength: float
    kg_per_litre: float
    price_per_kg: float


MATERIALS = {
    "steel": Material(210_000, 235, 7.85, 1.5),
    "aluminium": Material(69_000, 160, 2.7, 4),
    "titanium": Material(110_000, 800, 4.43, 40),
}


def cost(design: dict[str, Any]) -> float:
    material = MATERIALS[design["material"]]
    litres = math.pi * design["wall"] * (design["diameter"] - design["wall"]) * LENGTH / 1e6
    price = material.price_per_kg * (1.2 if design["hardened"] else 1)
    return float(design["tubes"] * litres * material.kg_per_litre * price)


def sag(design: dict[str, Any]) -> float:
    stiffness = MATERIALS[design["material"]].stiffness
    return LOAD * LENGTH**3 / (3 * stiffness * second_moment(design))


def safety_factor(design: dict[str, Any]) -> float:
    strength = MATERIALS[design["material"]].strength * (1.5 if design["hardened"] else 1)
    stress: float = LOAD * LENGTH * design["diameter"] / 2 / second_moment(design)
    return strength / stress


def second_moment(design: dict[str, Any]) -> float:
    bore = design["diameter"] - 2 * design["wall"]
    return float(design["tubes"] * math.pi / 64 * (design["diameter"] ** 4 - bore**4))
