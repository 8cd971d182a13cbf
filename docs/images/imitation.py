"""Draws imitation.png from the mind that benchmarks/zebrafish.py saves with --save.

python docs/images/imitation.py fish.json
"""

import io
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from essaim.studies import Mind
from essaim.views.axes import COLOURS, DARK
from essaim.views.mind_report.figures import plot_distribution, plot_response

#: The frames whose trails are drawn, long after the two schools' common start.
FRAMES = slice(200, 208)

mind = Mind.load(sys.argv[1])
evidence, clip = mind.evidence, mind.evidence.clip
figure = Figure(figsize=(13, 3.1), layout="constrained")
*tanks, response, distances = figure.subplots(1, 4, width_ratios=[3, 3, 3.9, 4.2])
films = {"Real zebrafish": clip.real, f"{len(mind.controller.rules)} rules": clip.simulated}
for ax, (title, film) in zip(tanks, films.items(), strict=True):
    for wall in clip.walls:
        ax.fill(*np.transpose(wall), fill=False, color=DARK, lw=1)
    points = np.array([[point or (np.nan, np.nan) for point in row] for row in film[FRAMES]])
    for trail, colour in zip(points.swapaxes(0, 1), COLOURS, strict=False):
        ax.plot(*trail.T, color=colour, lw=1.2, alpha=0.6)
        ax.plot(*trail[-1], "o", color=colour, ms=5)
    ax.set_title(title, loc="left", fontsize=11)
    ax.set_aspect("equal")
    ax.set_axis_off()
plot_response("steering", evidence.response, response)
plot_distribution("distance to the group", evidence.distributions["group_distance"], distances)

figure.savefig(file := io.BytesIO(), format="png", dpi=110, bbox_inches="tight")
picture = Image.open(file).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
picture.save(Path(__file__).with_suffix(".png"), optimize=True)
