"""Calibration of a model to observed measures, by approximate Bayesian computation."""
