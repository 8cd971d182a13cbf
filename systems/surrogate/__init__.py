"""A model of the objective that picks which of a swarm's moves to evaluate."""
