"""Swarms within a swarm: the shells of PSO-2S, and the tribes of TRIBES."""
