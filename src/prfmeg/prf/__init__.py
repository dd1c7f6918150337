"""Population receptive field models and their one fitter."""
