"""One hemisphere's borders from its own maps, with the template as a prior."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.areas import warp
from prfmeg.areas.chart import SPHERE_RADIUS_MM
from prfmeg.areas.template import FINE, Template
from prfmeg.cortex.surface import Surface

ATLAS_CONFIDENCE = 0.5
"""What the ensemble of models assumes of a label from an atlas."""

_BEST_CONFIDENCE = 0.8
_LEAST_EARLY_MM2 = 400.0
# Correlations with the template, before and after the warp. Only the second can be overfitted.
_LEAST_BEFORE, _LEAST_AFTER = 0.25, 0.65
_SUPPORT_BLUR_MM = 5.0
_LEAST_SUPPORT = 0.4
_FAR_IPSILATERAL = np.cos(np.radians(135))


@dataclass(frozen=True, eq=False)
class Drawing:
    """Where each vertex lies in the template, and how well the data say so.

    Attributes
    ----------
    source : (vertex,)
        The vertex of the template.
    support : (vertex,)
        From 0 to 1: the share of the cortex around that has a fit which agrees with the template.
    shift_mm : (vertex,)
        How far the template moved, on FreeSurfer's sphere.
    before, after
        The correlations of polar angle and of log eccentricity with the template, in V1 to V3.
    refusal
        Why the maps could not place the borders, or "". The template has then not moved.
    """

    source: NDArray[np.intp]
    support: NDArray[np.float64]
    shift_mm: NDArray[np.float64]
    before: NDArray[np.float64]
    after: NDArray[np.float64]
    refusal: str

    @property
    def confidence(self) -> NDArray[np.float64]:
        """From `ATLAS_CONFIDENCE` where there are no data, up to 0.8."""
        return ATLAS_CONFIDENCE + (_BEST_CONFIDENCE - ATLAS_CONFIDENCE) * self.support

    @property
    def follows_data(self) -> NDArray[np.bool_]:
        """Whether the data around each vertex placed it, and not just the warp from afar."""
        return self.support >= _LEAST_SUPPORT


def draw_hemisphere(
    template: Template,
    sphere: Surface,
    positions: NDArray,
    weights: NDArray,
    radius_deg: float | None = None,
) -> Drawing:
    """Warp the template onto pRF centres (vertex, 2). `weights` are their r2, or 0 if unusable.

    Without `radius_deg`, the stimulus is taken to end where the centres in V1 to V3 do.
    """
    flat = template.chart.flatten(sphere.points)
    unmoved, nothing = template.nearest(flat), np.zeros(len(flat))
    area_mm2 = sphere.vertex_areas * 4 * np.pi * SPHERE_RADIUS_MM**2 / sphere.vertex_areas.sum()
    eccentricity, side = np.hypot(*positions.T), 1 if template.hemi == "L" else -1
    usable = (weights > 0) & (side * positions[:, 0] > _FAR_IPSILATERAL * eccentricity)
    early = usable & template.is_early[unmoved]
    if area_mm2[early].sum() < _LEAST_EARLY_MM2:
        why = "too few vertices of V1 to V3 have a usable pRF in the opposite visual field"
        return Drawing(unmoved, nothing, nothing, np.full(2, np.nan), np.full(2, np.nan), why)
    reach_deg = min(radius_deg or np.inf, float(np.percentile(eccentricity[early], 98)))
    quality = np.where(usable, np.minimum(weights / np.median(weights[early]), 1), 0)
    samples = warp.pool(flat, positions, quality * area_mm2, template.hemi, reach_deg)

    shift, maps = warp.fit_warp(samples, template), warp.expected(template, reach_deg, 1)
    moved = samples.points + warp.NODES.weights(samples.points) @ shift
    before, after = (_agreement(samples, template, maps, at) for at in (samples.points, moved))
    if not ((before >= _LEAST_BEFORE).all() and (after >= _LEAST_AFTER).all()):
        why = (
            f"in V1 to V3 polar angle correlates with the template's by only {before[0]:.2f}, and "
            f"eccentricity by {before[1]:.2f} ({after[0]:.2f} and {after[1]:.2f} after warping)"
        )
        return Drawing(unmoved, nothing, nothing, before, after, why)

    step = warp.NODES.weights(flat) @ shift
    at = FINE.weights(flat + step)
    own = warp.features(np.where(usable[:, None], positions, 0), template.hemi, reach_deg)
    error = warp.misfit(own, at @ maps).mean(axis=1)
    agrees = usable * (at @ template.trust > 0) * np.exp(-error / 4)
    around = FINE.local_mean(flat, agrees[:, None], area_mm2, _SUPPORT_BLUR_MM)[:, 0]
    source, has_moved = unmoved.copy(), step.any(axis=1)
    source[has_moved] = template.nearest((flat + step)[has_moved])
    # Beyond V3 the labels are the atlas's, so a map that fits does not vouch for them.
    support = FINE.weights(flat) @ around * np.where(template.is_early[source], 1, 0.3)
    return Drawing(source, support, np.hypot(*step.T), before, after, "")


def _agreement(
    samples: warp.Samples, template: Template, maps: NDArray, points: NDArray
) -> NDArray[np.float64]:
    """Return the weighted correlation of each feature with the template's at `points`."""
    at = FINE.weights(points)
    weights = samples.weights * (at @ template.early_share)[:, None] + 1e-30
    own, wanted = (
        values - np.average(values, axis=0, weights=weights)
        for values in (samples.values, at @ maps)
    )
    spreads = np.sum(weights * own**2, axis=0) * np.sum(weights * wanted**2, axis=0)
    return np.sum(weights * own * wanted, axis=0) / np.sqrt(spreads + 1e-12)
