"""From noisy samples to a spline, with its error and its doubts. It knows no robot."""
