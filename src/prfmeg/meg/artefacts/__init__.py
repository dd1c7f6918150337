"""Blinks, heartbeat and line noise: found, and taken out of the data and the gain alike."""
