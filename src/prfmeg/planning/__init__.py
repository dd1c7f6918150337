"""What a set of apertures and a number of trials can resolve, before anything is recorded."""
