"""Plots, tables and reports."""

from .comparison_figures import plot_convergence, plot_rank_bands, plot_targets, write_figures
from .comparison_tables import latex_tables, markdown_tables, write_tables
from .report import write_report

__all__ = [
    "latex_tables",
    "markdown_tables",
    "plot_convergence",
    "plot_rank_bands",
    "plot_targets",
    "write_figures",
    "write_report",
    "write_tables",
]
