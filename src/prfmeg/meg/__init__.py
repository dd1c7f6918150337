"""Epochs and cleaning of MEG recordings."""
