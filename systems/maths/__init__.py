"""Arithmetic for kernels."""
