"""Readers of robots, limits and logs."""
