"""Single runs of a master equation: jump trajectories, and the states that detectors leave."""
