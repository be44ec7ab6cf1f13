"""Poses: homogeneous transforms, their exponential and logarithm, and the Motion of a frame."""
