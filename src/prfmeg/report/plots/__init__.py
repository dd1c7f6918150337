"""Plots from Python: which of the reports' figures each result has, and its summary."""
