"""Names, writes and reads the outputs."""
