"""Manipulators: their joints, their limits, and how their tools move."""
