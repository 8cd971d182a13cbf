"""The clusters in which agents gather."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..components.run import Width
from ..ecs import EssaimError
from ..runtime.simulation import Simulation
from ..support.display import counted
from ..support.numbers import real_number, whole_number
from .axes import BESIDE, SQUARE, dot, legend, prepare
from .scene import GREY, INKS, scene_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_EMBEDDED = 1_000


def require_scikit_learn() -> None:
    try:
        import sklearn  # noqa: F401
    except ImportError:
        raise EssaimError('clusters need scikit-learn: pip install "essaim[clusters]"') from None


def plot_clusters(
    simulation: Simulation, ax: Axes | None = None, *, radius: float | None = None, least: int = 4
) -> Axes:
    """Groups of agents, found by DBSCAN in the whole space and laid flat by t-SNE.

    `least` agents within `radius` of one of them, as a share of the box's width, make a cluster.
    By default the radius is twice that at which half of the agents would do so.
    """
    require_scikit_learn()
    from sklearn.cluster import DBSCAN
    from sklearn.manifold import TSNE
    from sklearn.neighbors import NearestNeighbors

    scene = scene_of(simulation, most=_MOST_EMBEDDED)
    count, least = len(scene.ids), whole_number("least", least, least=2)
    if count < least:
        raise EssaimError(f"a cluster takes {least} agents, and there are {count}; lower `least`")
    # A swarm that has converged is far smaller than t-SNE's precision, so it is enlarged.
    points = (scene.positions - scene.positions[0]) / simulation.world[Width]
    spread = np.abs(points).max()
    points /= spread or 1
    if radius is None:
        reaches = NearestNeighbors(n_neighbors=least).fit(points).kneighbors(points)[0][:, -1]
        reach = max(2 * np.median(reaches), 1e-6)
    else:
        reach = real_number("radius", radius, above=0) / (spread or 1)
    labels = DBSCAN(reach, min_samples=least).fit_predict(points)
    places = np.zeros((count, 2))
    if spread:
        start = "pca" if points.shape[1] > 1 else "random"
        tsne = TSNE(perplexity=min(30, max(1, count / 4)), init=start, random_state=0)
        # The exact method is quick for few points, and starts no threads.
        tsne.set_params(method="exact" if count <= 200 else "barnes_hut")
        places = tsne.fit_transform(points)

    sizes = np.bincount(labels[labels >= 0])
    found = counted(len(sizes), "cluster")
    ax = prepare(
        ax, f"{found} in {points.shape[1]} dimensions, at tick {simulation.tick:,}", size=SQUARE
    )
    key = []
    for place, label in enumerate([*np.argsort(-sizes, kind="stable"), -1]):
        if len(members := places[labels == label]):
            ink = GREY if label < 0 else INKS[place % len(INKS)]
            ax.scatter(
                members[:, 0], members[:, 1], s=36, c=ink, edgecolors="white", linewidths=0.6
            )
            if label < 0 or place < len(INKS):
                key.append(dot(f"{len(members)} {'in none' if label < 0 else 'agents'}", ink))
    legend(ax, key, **BESIDE)
    ax.set(xticks=[], yticks=[], xlabel="t-SNE: neighbours stay near, but gaps have no scale")
    return ax
