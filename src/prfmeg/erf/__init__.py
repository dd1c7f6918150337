"""Evoked fields and the latency of each area (Eickhoff et al.)."""
