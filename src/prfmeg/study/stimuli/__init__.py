"""Reads apertures and events."""
