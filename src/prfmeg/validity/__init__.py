"""Whether the sensor model holds for the data, and what may be claimed if it does."""
