"""Joints, SerialChain and Tree: what users hold."""
