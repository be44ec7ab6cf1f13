"""Trajectory, and the curves behind it."""
