"""Spending a run's budget, and stopping."""
