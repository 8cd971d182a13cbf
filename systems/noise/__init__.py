"""Noisy objectives and constraints: detecting noise, and an unbiased answer under it."""
