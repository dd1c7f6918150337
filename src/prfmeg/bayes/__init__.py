"""Bayesian pRFs with a haemodynamic model (Zeidman et al. 2018)."""
