"""From pRFs on any cortical mesh to the sources of one subject's MEG task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.cortex.cortex import Cortex, carry_rows
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.forward.patches import LABEL_CONFIDENCE
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.forward.selection import PeakOf, bar_peak, count_usable, select_vertices
from prfmeg.forward.settings import PredictionSettings, VertexSettings
from prfmeg.forward.templates import template_fields
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.stimulus import Stimulus

# The smoothing kernel ends before this many widths.
_REACH_IN_FWHM = 2
_UNCERTAINTIES = ("x_se", "y_se", "sigma_se", LABEL_CONFIDENCE)


@dataclass(frozen=True, eq=False)
class SourceSelector:
    """Carries pRFs to the subject's vertices, smooths them and selects among them.

    `vein_masks` holds the left and the right hemisphere's file, or nothing. Both methods return
    the sources, and the counts of `count_usable`.
    """

    cortex: Cortex
    gain: Gain
    stimulus: Stimulus
    settings: PredictionSettings
    vertices: VertexSettings
    vein_masks: Sequence[Path] = ()

    def fitted(
        self, fields: Fields, space: str, peak_of: PeakOf, smoothed: bool = True
    ) -> tuple[Sources, pd.DataFrame]:
        """Use the subject's own pRFs, whose table has `r2` and may have `mean_bold`."""
        kept = ["hemi", "vertex", *fields.parameters, "gain", "r2", *_UNCERTAINTIES]
        table = self._on_own_cortex(fields.table.filter([*kept, "filled", "mean_bold"]), space)
        if self.vertices.min_mean_bold is not None:
            table["vein"] |= _is_dark(table, self.vertices.min_mean_bold)
        table = table.drop(columns="mean_bold", errors="ignore")
        return self._choose(Fields(fields.model, table), self._fwhm_m if smoothed else 0.0, peak_of)

    def template(
        self, maps: pd.DataFrame, space: str, area_peaks: Mapping[str, float]
    ) -> tuple[Sources, pd.DataFrame]:
        """Use maps of x, y and sigma, which are smooth already, with a peak for each area."""
        if isinstance(self.settings.area_gains, dict):
            for area in self.settings.area_gains:
                check_choice("An area of prediction.area_gains", area, self.cortex.areas.names)
        table = self._on_own_cortex(maps[["hemi", "vertex", "x", "y", "sigma"]], space)
        fields = template_fields(table, area_peaks, self.stimulus)
        peak_of = partial(bar_peak, radius_deg=self.stimulus.radius_deg)
        return self._choose(fields, 0.0, peak_of, outliers=False)

    def _choose(
        self, fields: Fields, fwhm_m: float, peak_of: PeakOf, outliers: bool = True
    ) -> tuple[Sources, pd.DataFrame]:
        settings = self.vertices.model_copy(update={} if outliers else {"max_peak_ratio": None})
        fields = fields.with_values({"eccentricity": np.nan, "polar_angle": np.nan})
        fields, passes = select_vertices(
            fields, self.cortex.surfaces(), self.stimulus, settings, fwhm_m=fwhm_m, peak_of=peak_of
        )
        area = fields.table.area.to_numpy(str)
        labels = np.concatenate(list(self.cortex.areas.labels.values()))
        sizes = {name: int(np.sum(labels == name)) for name in self.cortex.areas.names}
        # A vertex with several lobes counts once.
        by_vertex = passes.groupby([area, fields.table.hemi, fields.table.vertex]).any()
        of_vertex = by_vertex.index.get_level_values(0).to_numpy(str)
        counts = count_usable(of_vertex, by_vertex, sizes, settings.min_per_area)
        usable = passes.iloc[:, -1].to_numpy()
        by_area = [np.flatnonzero(usable & (area == name)) for name in counts.area[counts.used]]
        table = fields.take(np.concatenate([*by_area, []]).astype(np.intp)).table
        chosen = Fields(fields.model, table.drop(columns=["column", "weight", "vein"]))
        return Sources(chosen, table.column, table.area, table.weight), counts

    def _on_own_cortex(self, table: pd.DataFrame, space: str) -> pd.DataFrame:
        table = table.drop(
            columns=self._near_areas.columns.intersection([LABEL_CONFIDENCE]), errors="ignore"
        )
        return self._near_areas.merge(
            carry_rows(table, partial(self.cortex.nearest, space=space)), on=["hemi", "vertex"]
        )

    @property
    def _fwhm_m(self) -> float:
        return self.settings.smoothing_fwhm_mm / 1000

    @cached_property
    def _near_areas(self) -> pd.DataFrame:
        """The vertices in or near an area: hemi, vertex, area, column, weight and vein."""
        has_gain = np.isfinite(self.gain.matrix).all(axis=0)
        parts = []
        for side, (hemi, white) in enumerate(self.cortex.surfaces().items()):
            column = np.full(len(white), -1)
            columns = np.flatnonzero((self.gain.hemi == hemi) & has_gain)
            column[self.gain.vertex[columns]] = columns
            area = np.where(column >= 0, self.cortex.areas.labels[hemi], "")
            table = pd.DataFrame(
                {
                    "hemi": hemi,
                    "vertex": np.arange(len(white)),
                    "area": area,
                    "column": column,
                    "weight": white.vertex_areas * 1e6 if self.settings.area_weighting else 1.0,
                    "vein": self._veins(hemi, self.vein_masks[side]) if self.vein_masks else False,
                }
            )
            if confidence := self.cortex.areas.confidence:
                table[LABEL_CONFIDENCE] = confidence[hemi]
            reach_m = _REACH_IN_FWHM * self._fwhm_m + 1e-9
            tree = KDTree(white.points[area != ""])
            parts.append(table[tree.query(white.points, distance_upper_bound=reach_m)[0] < np.inf])
        return pd.concat(parts, ignore_index=True)

    def _veins(self, hemi: str, path: Path) -> NDArray[np.bool_]:
        return self.cortex.vertex_map(hemi, path) > 0


def _is_dark(table: pd.DataFrame, fraction: float) -> pd.Series:
    level = table.get("mean_bold", pd.Series(np.nan, table.index))
    typical = level[table.area != ""]
    # Data in percent signal change have means around 0, of either sign.
    if not (typical.median() > 0 and (typical < 0).mean() < 0.05):
        raise PrfmegError(
            "vertices.min_mean_bold needs BOLD data in the scanner's units, and these pRFs have no "
            "such mean. Give vertices.vein_mask in its place."
        )
    return level < fraction * typical.median()
