"""A robot as screw motions between frames, and the sweeps through it: motion and Jacobians."""
