"""Plots, tables and reports."""

from .animation import Animation
from .comparison_figures import plot_convergence, plot_rank_bands, plot_targets, write_figures
from .comparison_tables import latex_tables, markdown_tables, write_tables
from .fuzzy_figures import plot_memberships, plot_surface
from .report import write_report
from .run_figures import plot_history, plot_swarm
from .structure_figures import plot_clusters, plot_topology

__all__ = [
    "Animation",
    "latex_tables",
    "markdown_tables",
    "plot_clusters",
    "plot_convergence",
    "plot_history",
    "plot_memberships",
    "plot_rank_bands",
    "plot_surface",
    "plot_swarm",
    "plot_targets",
    "plot_topology",
    "write_figures",
    "write_report",
    "write_tables",
]
