"""New timings for a path, which keep the limits."""
