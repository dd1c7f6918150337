"""Finds each kind of input of a subject. Nothing here opens an image or a recording."""
