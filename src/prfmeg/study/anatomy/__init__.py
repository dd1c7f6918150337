"""Reads surfaces, areas, the head and maps that were fitted elsewhere."""
