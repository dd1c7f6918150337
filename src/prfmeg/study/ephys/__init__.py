"""Reads electrode recordings and reduced responses."""
