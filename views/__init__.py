"""Plots, tables and reports."""

from .animation import Animation
from .arena_figures import plot_measures
from .calibration_figures import plot_fit, plot_posterior
from .cluster_figures import plot_clusters
from .comparison_figures import plot_convergence, plot_rank_bands, plot_targets, write_figures
from .comparison_tables import latex_tables, markdown_tables, write_tables
from .front_figures import plot_front
from .fuzzy_figures import plot_memberships, plot_surface
from .history_figures import plot_history, plot_probe
from .report import write_report
from .run_figures import plot_swarm
from .run_report.page import write_run_report
from .sweep_figures import plot_heat_map, plot_over_time, plot_sweep
from .terrain import Pen, drawing
from .topology_figures import plot_topology

__all__ = [
    "Animation",
    "Pen",
    "drawing",
    "latex_tables",
    "markdown_tables",
    "plot_clusters",
    "plot_convergence",
    "plot_fit",
    "plot_front",
    "plot_heat_map",
    "plot_history",
    "plot_measures",
    "plot_memberships",
    "plot_over_time",
    "plot_posterior",
    "plot_probe",
    "plot_rank_bands",
    "plot_surface",
    "plot_swarm",
    "plot_sweep",
    "plot_targets",
    "plot_topology",
    "write_figures",
    "write_report",
    "write_run_report",
    "write_tables",
]
