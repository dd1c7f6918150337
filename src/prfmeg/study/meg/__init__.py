"""Reads MEG recordings, and where the head lay in them."""
