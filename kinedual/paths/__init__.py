"""Geometry with no time: a path, and the tracks that follow it or round it."""
