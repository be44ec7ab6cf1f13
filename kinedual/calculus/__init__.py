"""Derivatives of users' own functions."""
