"""Clusters of atoms and signals, after El Dor (2012, annex B), with its misprints mended."""

from functools import cache
from typing import Any

import numpy as np

from ..constraints import row_sums
from ..variables import Floats

FM_TARGET = (1.0, 5.0, 1.5, 4.8, 2.0, 4.9)


def lennard_jones(x: Floats) -> Floats:
    """The energy of atoms at (x, y, z) each: the sum over pairs of 4 (r⁻¹² − r⁻⁶)."""
    atoms = x.reshape(len(x), x.shape[1] // 3, 3)
    first, second = np.triu_indices(atoms.shape[1], 1)
    gaps = (atoms[:, first] - atoms[:, second]) ** 2
    # Walls put atoms on top of each other; in this form that gives infinity, and not NaN.
    with np.errstate(divide="ignore", over="ignore"):
        attraction = 1 / (gaps[..., 0] + gaps[..., 1] + gaps[..., 2]) ** 3
        return 4 * row_sums(attraction * (attraction - 1))


def fm_sound(x: Floats) -> Floats:
    """The squared error of a thrice-modulated sine wave, over 101 samples."""
    return row_sums((_wave(x) - _wave(np.array([FM_TARGET]))) ** 2)


def _wave(x: Floats) -> Floats:
    a1, w1, a2, w2, a3, w3 = x.T[:, :, None]
    t = np.arange(101) * (2 * np.pi / 100)
    wave: Floats = a1 * np.sin(w1 * t + a2 * np.sin(w2 * t + a3 * np.sin(w3 * t)))
    return wave


def radar_polyphase(x: Floats) -> Floats:
    """The highest sidelobe of the autocorrelation of a radar pulse with these phase steps."""
    starts, ends, lobes = _sidelobe_terms(x.shape[1])
    phases = np.cumsum(np.column_stack([np.zeros(len(x)), x]), axis=1)
    heights = np.add.reduceat(np.cos(phases[:, ends] - phases[:, starts]), lobes, axis=1)
    heights[:, 1::2] += 0.5
    highest: Floats = np.abs(heights).max(axis=1)
    return highest


@cache
def _sidelobe_terms(n: int) -> tuple[Any, Any, Any]:
    """The ends of each cosine's run of phase steps, and the first term of each lobe."""
    terms = [(p, abs(p - j), j) for p in range(1, 2 * n) for j in range(p // 2 + 1, n + 1)]
    lobe, starts, ends = np.array(terms).T
    return starts, ends, np.flatnonzero(np.diff(lobe, prepend=0))
