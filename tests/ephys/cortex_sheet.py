"""Tables of pRFs from a flat V1, on which neighbours share their noise. No code of prfmeg."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

# Millimetres along the sheet are 15 log(position + 0.7), with the position as a complex number.
_MM, _FOVEA_DEG = 15, 0.7
_GOOD = {"area": "V1", "model": "gaussian", "gain": 1.0, "r2": 0.8, "r2_cv": 0.7}


def _noise(rng, place_mm, fwhm_mm, count):
    """Return maps with an SD of 1, of whose variance neighbours share 80%."""
    own = rng.standard_normal((count, len(place_mm)))
    if not fwhm_mm:
        return own
    width = fwhm_mm / 2.355
    smooth = gaussian_filter(rng.standard_normal((count, 96, 96)), (0, width, width), mode="wrap")
    rows, columns = (np.round(part).astype(int) % 96 for part in (place_mm.real, place_mm.imag))
    return 0.2**0.5 * own + 0.8**0.5 * smooth[:, rows, columns] * 2 * np.sqrt(np.pi) * width


def _table(rng, place_mm, slope, fwhm_mm, offset=0.0):
    position = np.exp(place_mm / _MM) - _FOVEA_DEG
    size = 0.5 + slope * np.abs(position)
    right, up, growth = _noise(rng, place_mm, fwhm_mm, 3)
    position = position + 0.1 * size * (right + 1j * up)
    found = {"x": position.real, "y": position.imag, "eccentricity": np.abs(position)}
    return pd.DataFrame(found | {"size": size * (1 + 0.15 * growth + offset)} | _GOOD)


def vertices(rng, slope, fwhm_mm):
    """Both hemispheres out to 8 degrees, with a vertex every 1.5 mm."""
    place_mm = (np.arange(0, 33, 1.5)[:, None] + 1j * np.arange(-24, 24, 1.5)).ravel()
    place_mm = place_mm[np.exp(place_mm / _MM).real > _FOVEA_DEG]
    left, right = (_table(rng, place_mm, slope, fwhm_mm) for _ in "LR")
    return pd.concat([left, right.assign(x=-right.x)], ignore_index=True)


def electrodes(rng, slope, fwhm_mm, n_arrays, array_sd, array_mm=4):
    """120 electrodes on square arrays from 1.5 to 6 degrees. Each array's sizes are off alike."""
    array = np.arange(120) % n_arrays
    eccentricity = np.geomspace(1.5, 6, n_arrays) if array_mm < 10 else np.full(n_arrays, 3)
    middles = _MM * np.log(eccentricity * np.exp(1j * rng.uniform(-1, -0.2, n_arrays)) + _FOVEA_DEG)
    place_mm = middles[array] + array_mm * rng.uniform(-0.5, 0.5, (120, 2)) @ [1, 1j]
    table = _table(rng, place_mm, slope, fwhm_mm, rng.normal(0, array_sd, n_arrays)[array])
    return table.assign(array=array, signal="mua")
