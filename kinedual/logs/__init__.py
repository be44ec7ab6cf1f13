"""Logs and plans in files: named columns, then the clock and the joints, then the mending."""
