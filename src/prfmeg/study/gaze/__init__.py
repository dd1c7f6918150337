"""Eye-tracking files: found, read, and applied to the runs."""
