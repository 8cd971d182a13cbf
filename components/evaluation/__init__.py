"""Points on their way to the objective, and what it gave for them."""
