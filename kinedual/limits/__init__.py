"""Limits, and the table of the quantities that they bound."""
