"""Apertures in the visual field, and when each was shown."""
