"""The parts of simulated annealing (`methods.annealing`), and what a discrete space is like."""
