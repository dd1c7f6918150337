"""Micro-probing: receptive fields of any shape and number (Carvalho et al. 2020)."""
