"""From poses to joints: the values that reach a pose, and the rates that follow a motion."""
