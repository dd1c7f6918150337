"""Steady-state visual evoked fields (Kupers et al., 2021)."""
