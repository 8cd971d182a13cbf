"""The state and the parameters of agents in an arena."""
