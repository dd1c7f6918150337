"""Finds and reads a study's input files."""
