"""Draws swarm.png, the README's picture: python docs/images/swarm.py"""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import essaim
from essaim.views import plot_swarm

problem = essaim.problems.get("ackley", 2, bounds=(-3.6, 3.6), shift=(0.12, 0.08), rotation_seed=2)
simulation = essaim.Simulation(problem, "fivht-hpso", options={"size": 70}, max_evals=5_000, seed=2)
figure = Figure(figsize=(10.5, 3.85), layout="constrained")
for ax, tick in zip(figure.subplots(1, 3), (2, 7, 20), strict=True):
    plot_swarm(simulation.step(tick - simulation.tick), ax, resolution=400)
    ax.set_title(f"tick {tick}", loc="left", fontsize=12)
    ax.set_aspect("equal")
    ax.set_axis_off()
    key = ax.get_legend()
    key.remove()
labels = [text.get_text() for text in key.get_texts()]
figure.legend(key.legend_handles, labels, loc="outside right center", frameon=False)

figure.savefig(file := io.BytesIO(), format="png", dpi=135, bbox_inches="tight")
picture = Image.open(file).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
picture.save(Path(__file__).with_suffix(".png"), optimize=True)
