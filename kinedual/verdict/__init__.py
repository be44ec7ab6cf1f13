"""How a trajectory stands against limits: peaks, jumps, the check and its report."""
