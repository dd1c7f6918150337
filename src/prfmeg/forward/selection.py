"""Smooth pRFs along the cortex, and choose the vertices that predict the sensors.

Tables of pRFs here have a row a vertex, with `hemi` and `vertex` on the subject's own surface.
Without smoothing, a vertex may have a row for each of several lobes.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import erf

from prfmeg.compiled import map_blocks
from prfmeg.cortex.smoothing import smooth
from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError
from prfmeg.forward.settings import VertexSettings
from prfmeg.prf.design import Design
from prfmeg.prf.fields import Fields
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.run import Run
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)

PeakOf = Callable[[Fields], NDArray[np.float64]]
"""Gives each pRF's response of the largest magnitude, with its sign."""

# The bars of Kupers et al. (2021) were 2.5 degrees wide, in a field of 10 degrees' radius.
_BAR_WIDTH_PER_RADIUS = 0.25
_BLOCK_FIELDS = 4096
_FEW_VERTICES = 100
_FEW_FRACTION = 0.1


def bold_peak(fields: Fields, design: Design) -> NDArray[np.float64]:
    """Return each pRF's predicted BOLD response of the largest magnitude, with its sign."""
    matrix = design.raw_matrix

    def peaks_of(block: slice) -> NDArray[np.float64]:
        some = fields.take(block)
        return _extreme(np.hstack([some.respond(s) for s in design.shown.stimuli]) @ matrix.T)

    return np.concatenate(map_blocks(peaks_of, len(fields), _BLOCK_FIELDS))


def peak_in_runs(runs: Sequence[Run], hrf: Hrf | None) -> PeakOf:
    """Return `bold_peak` for the stimuli and the timing of these fMRI runs."""
    return partial(bold_peak, design=Design(runs, hrf, drift_degree=0))


def bar_peak(fields: Fields, radius_deg: float) -> NDArray[np.float64]:
    """Return the response of Gaussian pRFs to a usual mapping bar through their centres.

    It stands in for the peak BOLD response where there is no fMRI stimulus.
    """
    sigma, gain = (fields.table[name].to_numpy(float) for name in ("sigma", "gain"))
    half_width = _BAR_WIDTH_PER_RADIUS * radius_deg / 2
    return gain * 2 * np.pi * sigma**2 * erf(half_width / (np.sqrt(2) * sigma))


def screen_peak(fields: Fields, stimulus: Stimulus) -> NDArray[np.float64]:
    """Return each pRF's response of the largest magnitude to bars that tile the whole image."""
    bar = stimulus.x_deg // (_BAR_WIDTH_PER_RADIUS * stimulus.radius_deg)
    columns = bar == np.unique(bar)[:, None, None]
    bars = np.repeat(columns, len(stimulus.y_deg), axis=1)
    return _extreme(fields.respond(Stimulus(bars, stimulus.radius_deg)))


def _extreme(responses: NDArray[np.float64]) -> NDArray[np.float64]:
    highest, lowest = responses.max(axis=1), responses.min(axis=1)
    return np.where(highest >= -lowest, highest, lowest)


def with_peaks(fields: Fields, peaks: NDArray[np.float64], peak_of: PeakOf) -> Fields:
    """Set the gains that give these peaks. A pRF that the stimulus never drives gets NaN."""
    unit_peaks = peak_of(fields.with_values({"gain": 1.0}))
    gain = np.divide(peaks, unit_peaks, out=np.full(len(fields), np.nan), where=unit_peaks != 0)
    return fields.with_values({"gain": gain, "peak": peaks})


def smooth_fields(
    fields: Fields,
    surfaces: Mapping[str, Surface],
    lends: NDArray[np.bool_],
    fwhm_m: float,
    peak_of: PeakOf,
) -> Fields:
    """Smooth the shape and the peak response of the pRFs in `lends`; the others become NaN.

    The gain itself is not smoothed: at one peak, a small pRF has a far larger gain than a big one.
    """
    names, model = list(fields.parameters), get_model(fields.model)
    by_median = [names.index(name) for name in model.smoothed_by_median]
    unit_peaks = peak_of(fields.with_values({"gain": 1.0}))
    # A shape whose surround wins responds downwards. Magnitudes are smoothed, and the gain's sign.
    peaks = fields.table["gain"].to_numpy(float) * np.abs(unit_peaks)
    values = np.column_stack([fields.table[names].to_numpy(float), peaks])
    values[~lends] = np.nan
    if fwhm_m and fields.table.duplicated(["hemi", "vertex"]).any():
        raise PrfmegError("Fields with several rows a vertex cannot be smoothed: use a width of 0.")
    for hemi, surface in surfaces.items() if fwhm_m else ():
        rows = (fields.table["hemi"] == hemi).to_numpy()
        vertex = fields.table["vertex"].to_numpy()[rows]
        maps, valid = np.zeros((len(surface), len(names) + 1)), np.zeros(len(surface), dtype=bool)
        maps[vertex], valid[vertex] = values[rows], lends[rows]
        smoothed = smooth(surface, maps, valid, fwhm_m)
        if by_median:
            smoothed[:, by_median] = smooth(surface, maps[:, by_median], valid, fwhm_m, median=True)
        values[rows] = smoothed[vertex]
    shapes = fields.with_values(dict(zip(names, values[:, :-1].T, strict=True)))
    return with_peaks(shapes, values[:, -1], lambda fields: np.abs(peak_of(fields)))


def is_outlier(
    peaks: NDArray[np.float64], typical: NDArray[np.bool_], ratio: float | None
) -> NDArray[np.bool_]:
    """Mark peaks whose size passes `ratio` times the median of the positive `typical` ones."""
    positive = peaks[typical & (peaks > 0)]
    if ratio is None or not len(positive):
        return np.zeros(len(peaks), dtype=bool)
    return np.abs(peaks) > ratio * np.median(positive)


def is_in_view(
    x: NDArray, y: NDArray, stimulus: Stimulus, max_eccentricity_deg: float | None = None
) -> NDArray[np.bool_]:
    """Mark the centres that lie inside the aperture.

    That is inside the image, and within its radius or as far as any aperture reaches.
    """
    if max_eccentricity_deg is not None:
        return np.hypot(x, y) <= max_eccentricity_deg
    lit = stimulus.apertures.any(axis=0)
    reach = np.hypot(stimulus.x_deg, stimulus.y_deg[:, None])[lit].max(initial=stimulus.radius_deg)
    half_width = stimulus.x_deg[-1] + stimulus.pixel_deg / 2
    in_image = (np.abs(x) <= half_width) & (np.abs(y) <= stimulus.radius_deg)
    return in_image & (np.hypot(x, y) <= reach)


def select_vertices(
    fields: Fields,
    surfaces: Mapping[str, Surface],
    stimulus: Stimulus,
    settings: VertexSettings,
    *,
    fwhm_m: float,
    peak_of: PeakOf,
) -> tuple[Fields, pd.DataFrame]:
    """Smooth the pRFs, and apply each criterion.

    Parameters
    ----------
    fields
        The table also holds `area` ("" outside), and may hold the unsmoothed `r2` and a boolean
        `vein`. Rows outside the areas only lend to their neighbours.
    stimulus
        The MEG task's.

    Returns
    -------
    fields
        The same rows, smoothed.
    passes
        For each row, whether it passes each criterion and all before it. The last column decides.
    """
    table = fields.table
    r2 = table["r2"].to_numpy(float) if "r2" in table else np.ones(len(table))
    vein = table["vein"].to_numpy(bool) if "vein" in table else np.zeros(len(table), dtype=bool)
    in_area = (table["area"] != "").to_numpy()
    peaks = peak_of(fields)
    fitted = np.isfinite(peaks) & (peaks != 0) & (r2 > 0)
    explains = r2 >= settings.min_r2
    outlier = is_outlier(peaks, in_area & fitted & explains & ~vein, settings.max_peak_ratio)
    smoothed = smooth_fields(fields, surfaces, fitted & ~vein & ~outlier, fwhm_m, peak_of)
    x, y, gain = (smoothed.table[name].to_numpy(float) for name in ("x", "y", "gain"))
    in_view = is_in_view(x, y, stimulus, settings.max_eccentricity_deg) & np.isfinite(gain)
    # A pRF that the fMRI apertures barely touched has a usual peak there, from a huge gain.
    typical = in_area & explains & in_view
    outlier |= (
        is_outlier(screen_peak(smoothed, stimulus), typical, settings.max_peak_ratio) & in_view
    )
    if settings.unit_height:
        smoothed = smoothed.with_values({"gain": np.sign(gain)})
    criteria = {
        "fitted": in_area & fitted,
        "above_min_r2": explains,
        "off_veins": ~vein,
        "not_outlying": ~outlier,
        "in_view": in_view,
    }
    return smoothed, pd.DataFrame(criteria).cummin(axis=1)


def count_usable(
    area: NDArray[np.str_], passes: pd.DataFrame, sizes: Mapping[str, int], min_per_area: int
) -> pd.DataFrame:
    """Return a row an area: its vertices, how many pass each criterion, and whether it is used."""
    counts = passes.groupby(area).sum().reindex(list(sizes), fill_value=0).add_prefix("n_")
    counts.insert(0, "n_vertices", list(sizes.values()))
    counts["used"] = counts.iloc[:, -1] >= min_per_area
    return counts.rename_axis("area").reset_index()


def check_usable(counts: pd.DataFrame, subject: str) -> None:
    """Warn of areas that are left out and of few vertices, and refuse to go on with none."""
    totals = counts.filter(regex="^n_").sum()
    steps = ", ".join(f"{n} {str(name)[2:].replace('_', ' ')}" for name, n in totals.items())
    if not counts.used.any():
        raise PrfmegError(
            f"{subject}: no area has enough usable vertices ({steps}). Check the pRF maps, the "
            "stimulus's radius_deg, and min_r2 and min_per_area under `vertices`."
        )
    usable = counts[totals.index[-1]]
    if left_out := _listed(counts.area[~counts.used], usable[~counts.used]):
        logger.warning(f"{subject}: left out for too few usable vertices: {left_out}.")
    if usable[counts.used].sum() < max(_FEW_VERTICES, _FEW_FRACTION * totals.n_vertices):
        logger.warning(
            f"{subject}: few usable vertices predict the sensors ({steps}). Check the pRF maps "
            "and the stimulus's timing and size."
        )


def _listed(areas: Sequence[str], counts: Sequence[int]) -> str:
    return ", ".join(f"{area} ({count})" for area, count in zip(areas, counts, strict=True))
