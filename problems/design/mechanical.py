"""Machine parts to size, after El Dor (2012, annex B), with its misprints mended."""

import numpy as np

from ..variables import Floats


def gear_train(x: Floats) -> Floats:
    """Four counts of teeth whose ratio should be 1/6.931."""
    miss: Floats = 1 / 6.931 - x[:, 0] * x[:, 1] / (x[:, 2] * x[:, 3])
    return miss**2


def compression_spring(x: Floats) -> tuple[Floats, Floats]:
    """The volume of a spring's wire, with Clerc's constraints.

    His fifth is left out: it holds everywhere, by the definition of the preload's deflection.
    """
    coils, diameter, wire = x.T
    load, preload, shear_modulus = 1000, 300, 11.5e6
    curvature = 1 + 0.75 * wire / (diameter - wire) + 0.615 * wire / diameter
    stiffness = shear_modulus * wire**4 / (8 * coils * diameter**3)
    g = [
        8 * curvature * load * diameter / (np.pi * wire**3) - 189_000,  # shear stress
        load / stiffness + 1.05 * (coils + 2) * wire - 14,  # free length
        preload / stiffness - 6,  # deflection under the preload
        1.25 - (load - preload) / stiffness,  # working stroke
    ]
    return np.pi**2 * diameter * wire**2 * (coils + 2) / 4, np.column_stack(g)


def pressure_vessel(x: Floats) -> tuple[Floats, Floats]:
    """The cost of a cylinder with round heads that holds 750 cubic feet (Kannan, Kramer 1994)."""
    shell, head, radius, length = x.T
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + 3.1611 * shell**2 * length
        + 19.84 * shell**2 * radius
    )
    g = [
        0.0193 * radius - shell,
        0.00954 * radius - head,
        750 * 1728 - np.pi * radius**2 * (length + 4 / 3 * radius),
    ]
    return cost, np.column_stack(g)


def welded_beam(x: Floats) -> tuple[Floats, Floats]:
    """The cost of a bar welded to a wall, with a load at its end (Ragsdell, Phillips 1976)."""
    weld, seam, height, thickness = x.T
    load, reach, young, shear_modulus = 6000, 14, 30e6, 12e6
    throat = np.sqrt(2) * weld * seam
    offset = (weld + height) / 2
    radius = np.sqrt(seam**2 / 4 + offset**2)
    direct = load / throat
    twisting = load * (reach + seam / 2) * radius / (2 * throat * (seam**2 / 12 + offset**2))
    shear = np.sqrt(direct**2 + direct * twisting * seam / radius + twisting**2)
    slenderness = 1 - height / (2 * reach) * np.sqrt(young / (4 * shear_modulus))
    buckling = 4.013 * young * height * thickness**3 / (6 * reach**2) * slenderness
    bar = 0.04811 * height * thickness * (reach + seam)
    g = [
        shear - 13_600,
        504_000 / (thickness * height**2) - 30_000,  # bending stress
        weld - thickness,
        load - buckling,
        0.125 - weld,
        2.1952 / (height**3 * thickness) - 0.25,  # deflection
        0.10471 * weld**2 + bar - 5,
    ]
    return 1.10471 * weld**2 * seam + bar, np.column_stack(g)


def speed_reducer(x: Floats) -> tuple[Floats, Floats]:
    """The weight of a gearbox with two shafts (Golinski 1973)."""
    face, module, teeth, length1, length2, shaft1, shaft2 = x.T
    pitch = module * teeth
    weight = (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft1**2 + shaft2**2)
        + 7.4777 * (shaft1**3 + shaft2**3)
        + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    )
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * length1**3 / (pitch * shaft1**4),
        1.93 * length2**3 / (pitch * shaft2**4),
        np.sqrt((745 * length1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3),
        pitch / 40,
        5 * module / face,
        np.sqrt((745 * length2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3),
        face / (12 * module),
        (1.5 * shaft1 + 1.9) / length1,
        (1.1 * shaft2 + 1.9) / length2,
    ]
    return weight, np.column_stack(ratios) - 1
