"""How smoothly an arm moves, and the ranking of many episodes by that."""
