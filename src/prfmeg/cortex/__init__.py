"""Geometry of the cortical surface."""
