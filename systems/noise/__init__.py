"""Noisy objectives and constraints: finding the noise, and an honest answer under it."""
