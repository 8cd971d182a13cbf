"""The moves of the swarms, one algorithm to a file, and their bound handling."""
