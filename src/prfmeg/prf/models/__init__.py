"""One file for each pRF model."""
