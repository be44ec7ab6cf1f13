"""The tree of screws and masses, and the sweeps through it: motion, Jacobians and torque."""
