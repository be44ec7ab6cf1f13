"""Joint trajectories, and how they stand against limits."""
