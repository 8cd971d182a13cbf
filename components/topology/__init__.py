"""Who informs whom, within a swarm and between swarms."""
