"""The gain in a conductor of the inner skull's own shape, by MNE's boundary elements."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from prfmeg.cortex.surface import Surface
from prfmeg.forward.skull import thinned

# With one compartment the magnetic field does not depend on it.
_CONDUCTIVITY = 0.3
_BLOCK_DIPOLES = 20_000


def bem_gain(
    info: mne.Info, channels: Sequence[str], skull: Surface, points: NDArray, moments: NDArray
) -> NDArray[np.float64]:
    """Return the compensated reading (channel, dipole), NaN for dipoles outside the skull.

    `skull`, `points` and `moments` are in head coordinates.
    """
    references = mne.pick_types(info, meg=False, ref_meg=True, exclude=())
    picks = [info.ch_names.index(name) for name in channels]
    compensated = bool(info.compensation_grade)
    gain = np.full((len(channels), len(points)), np.nan)
    with mne.use_log_level("error"):
        info = mne.pick_info(info, [*picks, *references] if compensated else picks)
        solution = mne.make_bem_solution([_bem_surface(thinned(skull))])
        for first in range(0, len(points), _BLOCK_DIPOLES):
            block = slice(first, first + _BLOCK_DIPOLES)
            sources = mne.setup_volume_source_space(pos={"rr": points[block], "nn": moments[block]})
            forward = mne.make_forward_solution(info, None, sources, solution, eeg=False)
            inside = first + forward["src"][0]["vertno"]
            rows = [forward["sol"]["row_names"].index(name) for name in channels]
            by_axis = forward["sol"]["data"][rows].reshape(len(channels), len(inside), 3)
            gain[:, inside] = np.einsum("sda,da->sd", by_axis, moments[inside])
    return gain


def _bem_surface(skull: Surface) -> dict:
    surface = {
        "id": FIFF.FIFFV_BEM_SURF_ID_BRAIN,
        "sigma": _CONDUCTIVITY,
        "coord_frame": FIFF.FIFFV_COORD_MRI,
        "rr": np.array(skull.points, dtype=float),
        "tris": np.array(skull.faces),
    }
    return mne.surface.complete_surface_info(surface)
