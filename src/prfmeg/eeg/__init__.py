"""What EEG adds to the sensors: a reference, and positions that may need finding."""
