"""Where agents start, how many there are, and how they pass between swarms."""
