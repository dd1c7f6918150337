"""The candidates of the manual's example: bars, discs, wedges and rings."""

import numpy as np

import prfmeg
from prfmeg.stimulus.canvas import Canvas

RADIUS_DEG = 8


def candidates(n_pixels=100):
    canvas = Canvas(RADIUS_DEG, n_pixels)
    bars = [canvas.bar(way, offset, 2) for way in (0, 45, 90, 135) for offset in range(-6, 7, 2)]
    discs = [
        canvas.disc(far * np.cos(angle), far * np.sin(angle), far)
        for far in (1.5, 3, 5)
        for angle in np.radians(range(0, 360, 30))
    ]
    wedges = [canvas.wedge(angle, 30) for angle in range(0, 360, 15)]
    rings = [canvas.ring(far, 1.5) for far in range(1, 8)]
    return prfmeg.Stimulus(bars + discs + wedges + rings, RADIUS_DEG)
