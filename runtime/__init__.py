"""One run: `Simulation`, its loop, evaluation, checkpoints and records."""
