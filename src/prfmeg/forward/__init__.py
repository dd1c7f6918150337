"""From cortical responses to MEG sensors."""
