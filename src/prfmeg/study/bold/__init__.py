"""Reads preprocessed fMRI runs."""
