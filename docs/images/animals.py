"""Draws animals.png: python docs/images/animals.py"""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import essaim
from essaim.views import plot_swarm

EXAMPLES = {"boids": 90, "flashing": 154, "ant-trails": 800, "wolves-and-sheep": 600}

figure = Figure(figsize=(13, 3.3), layout="constrained")
axes = figure.subplots(1, 4, width_ratios=[3, 3, 4, 3])
for ax, (name, ticks) in zip(axes, EXAMPLES.items(), strict=True):
    plot_swarm(essaim.load_scenario(name).step(ticks), ax)
    ax.set_title(name, loc="left", fontsize=12)
    ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    if ax.get_legend() is not None:
        ax.get_legend().remove()

figure.savefig(file := io.BytesIO(), format="png", dpi=110, bbox_inches="tight")
picture = Image.open(file).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
picture.save(Path(__file__).with_suffix(".png"), optimize=True)
