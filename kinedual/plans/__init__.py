"""Rows for a controller, and their files."""
