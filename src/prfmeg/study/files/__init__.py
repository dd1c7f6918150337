"""Reads the file formats that several kinds of input share."""
