"""The state and the parameters of each swarm optimiser."""
