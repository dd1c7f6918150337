"""A stack of apertures from a description of its bars, wedges and rings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.canvas import Canvas
from prfmeg.stimulus.limits import check_aperture_size
from prfmeg.stimulus.settings import Movement

N_PIXELS = 128
_WEDGE_DEG = 45.0
_WIDTH_OF_RADIUS = 0.25


def draw(movements: Sequence[Movement], radius_deg: float) -> NDArray[np.float32]:
    """Return (frame, row, column): each movement's cycles, one after another."""
    check_aperture_size(sum(move.steps * move.cycles for move in movements), N_PIXELS, N_PIXELS)
    canvas = Canvas(radius_deg, N_PIXELS)
    cycles = [np.tile(_cycle(canvas, move), (move.cycles, 1, 1)) for move in movements]
    if not any(cycle.any() for cycle in cycles):
        raise PrfmegError("draw shows nothing: every frame is empty.")
    return np.concatenate(cycles, dtype=np.float32)


def _cycle(canvas: Canvas, move: Movement) -> NDArray[np.bool_]:
    if move.shape == "blank":
        return np.zeros((move.steps, *canvas.field.shape), dtype=bool)
    steps = np.arange(move.steps)
    if move.shape == "wedge":
        angles = move.direction_deg + (-360 if move.reverse else 360) * steps / move.steps
        return np.stack([canvas.wedge(angle, move.width_deg or _WEDGE_DEG) for angle in angles])
    width_deg = move.width_deg or _WIDTH_OF_RADIUS * canvas.radius_deg
    if move.shape == "bar":
        frames = canvas.bar_sweep(move.direction_deg, move.steps, width_deg)
    else:
        eccentricities = (steps + 0.5) * canvas.radius_deg / move.steps
        frames = np.stack([canvas.ring(eccentricity, width_deg) for eccentricity in eccentricities])
    return frames[::-1] if move.reverse else frames
