"""Robots and limits from files, with one module for each format."""
