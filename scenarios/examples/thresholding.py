"""Segment an image by fitting Gaussians to its histogram, and show multi-Otsu beside it.

    essaim run thresholding -- photo.png --classes 4 --out results

The method is that of El Dor's thesis (2012), section 4.2.
"""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageOps

import essaim
from essaim.ecs import Array

try:
    from skimage import data, filters, io
except ImportError:
    raise essaim.EssaimError('this needs scikit-image: pip install "essaim[images]"') from None

LEVELS = np.arange(256)


def read_grey(name: str) -> Array:
    """An image file, or one of scikit-image's samples by name, in 256 levels of grey."""
    samples = {path.stem: path for path in Path(data.__file__).parent.glob("*.png")}
    path = Path(name) if Path(name).exists() else samples.get(name, Path(name))
    try:
        with Image.open(path) as file:
            # The other frames of a camera's JPEG are previews.
            if (frames := getattr(file, "n_frames", 1)) > 1 and file.format != "MPO":
                raise essaim.EssaimError(f"{name} is a stack of {frames} images; give one")
            picture = ImageOps.exif_transpose(file)
    except OSError:
        cause = "is not an image that Pillow reads" if path.exists() else "does not exist"
        raise essaim.EssaimError(
            f"{name} {cause}; give a file, or a sample: coins, camera"
        ) from None
    if not picture.mode.startswith(("I", "F")):
        return np.asarray(picture.convert("RGB").convert("L"))
    # A 12-bit camera fills little of its 16-bit file's range.
    levels = np.nan_to_num(np.asarray(picture, float), posinf=0, neginf=0)
    return np.asarray((255 * (levels - levels.min()) / (np.ptp(levels) or 1)).round(), np.uint8)


def bells(weights: Array, means: Array, widths: Array, levels: Array = LEVELS) -> Array:
    """Each weighted Gaussian's height at the levels, which make a new last axis."""
    weights, means, widths = (each[..., None] for each in (weights, means, widths))
    heights = np.exp(-0.5 * ((levels - means) / widths) ** 2) / (widths * np.sqrt(2 * np.pi))
    return np.asarray(weights * heights)


def misfit(points: Array, histogram: Array) -> Array:
    """The squared error of each row: all its weights, then its means, then its widths."""
    fitted = bells(*np.split(points, 3, axis=1)).sum(axis=1)
    return np.asarray(((fitted - histogram) ** 2).sum(axis=1))


def crossing(left: Array, right: Array) -> float:
    """The level between two Gaussians' means that puts the fewest pixels on the wrong side.

    Each is (weight, mean, width). Their logarithms are parabolas, so they cross at the roots of
    a quadratic. The one that counts is where the left Gaussian falls below the right.
    """

    def parabola(weight: float, mean: float, width: float) -> Any:
        peak = np.log(max(weight, 1e-300) / width)
        return np.array([-0.5, mean, peak * width**2 - 0.5 * mean**2]) / width**2

    lead = np.polynomial.Polynomial((parabola(*left) - parabola(*right))[::-1])
    for root in lead.roots():
        if root.imag == 0 and left[1] <= root.real <= right[1] and lead.deriv()(root.real) < 0:
            return float(root.real)
    # One of them is the higher all the way from mean to mean.
    return float(right[1] if lead((left[1] + right[1]) / 2) > 0 else left[1])


def segmented(image: Array, thresholds: Any) -> Array:
    """The image with each class of pixels painted in its mean level."""
    labels = np.digitize(image, thresholds, right=True).ravel()
    means = np.bincount(labels, image.ravel()) / np.maximum(np.bincount(labels), 1)
    return np.asarray(means.round().astype(np.uint8)[labels].reshape(image.shape))


def draw(gaussians: Array, methods: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(11, 7), layout="constrained")
    axes = figure.subplot_mosaic([["original", *methods], ["histogram"] * 3])
    pictures = {"original": image} | {name: segmented(image, at) for name, at in methods.items()}
    for name, picture in pictures.items():
        axes[name].imshow(picture, cmap="gray", vmin=0, vmax=255)
        axes[name].set(title=name, xticks=[], yticks=[])
    plot, curves = axes["histogram"], bells(*gaussians.T)
    plot.bar(LEVELS, histogram, width=1, color="0.82", label="histogram")
    plot.plot(LEVELS, curves.T, color="C0", linewidth=0.8)
    plot.plot(LEVELS, curves.sum(axis=0), color="C0", linewidth=2, label="sum of Gaussians")
    top = 1.08 * max(histogram.max(), curves.sum(axis=0).max())
    for (name, at), colour in zip(methods.items(), ("k", "C1"), strict=True):
        plot.vlines(at, 0, top, colour, "-" if colour == "k" else "--", label=f"thresholds: {name}")
    plot.set(xlim=(-1, 256), ylim=(0, top), xlabel="grey level", ylabel="share of pixels")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def report(simulation: essaim.Simulation) -> None:
    gaussians = simulation.result.x.reshape(3, -1).T
    gaussians = gaussians[np.argsort(gaussians[:, 1])]
    methods = {
        "Gaussian fit": [crossing(left, right) for left, right in pairwise(gaussians)],
        "multi-Otsu": filters.threshold_multiotsu(image, settings.classes),
    }
    for name, thresholds in methods.items():
        print(f"{name} thresholds:", *(f"{level:.1f}" for level in thresholds))
    settings.out.mkdir(parents=True, exist_ok=True)
    stem = settings.out / Path(settings.image).stem
    ours = segmented(image, methods["Gaussian fit"])
    io.imsave(f"{stem}-segmented.png", ours, check_contrast=False)
    draw(gaussians, methods).savefig(f"{stem}-histogram.png", dpi=110)
    print(f"Wrote {stem}-segmented.png and {stem}-histogram.png")


parser = argparse.ArgumentParser("essaim run thresholding --")
parser.add_argument("image", nargs="?", default="camera", help="a file, or a scikit-image sample")
# Multi-Otsu tries every set of thresholds, which takes minutes for six classes.
parser.add_argument("--classes", type=int, default=3, choices=range(2, 6))
parser.add_argument("--out", type=Path, default=Path(), help="the folder for the pictures")
settings = parser.parse_args()

image = read_grey(settings.image)
histogram = np.bincount(image.ravel(), minlength=len(LEVELS)) / image.size
if np.count_nonzero(histogram) < settings.classes:
    raise essaim.EssaimError(f"{settings.image} has too few levels of grey for that many classes")

variables = [essaim.Real(0, 1), essaim.Real(0, 255), essaim.Real(0.5, 128, log=True)]
problem = essaim.Problem(
    misfit,
    [variable for variable in variables for _ in range(settings.classes)],
    batch=True,
    args=(histogram,),
    name=f"the histogram of {Path(settings.image).name}",
)
simulation = essaim.Simulation(problem, max_evals=10_000 * settings.classes, seed=1)
