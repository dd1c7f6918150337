"""A subject's pRFs as the MEG stages take them: on a cortical mesh, with their peak responses."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_sidecar, read_table
from prfmeg.errors import InputError
from prfmeg.forward.prf_choices import GROUP_SPACE, OwnPrfs
from prfmeg.forward.selection import PeakOf, bar_peak, peak_in_runs
from prfmeg.forward.settings import LOBES
from prfmeg.prf.fields import Fields
from prfmeg.prf.hrf import make_hrf
from prfmeg.prf.settings import ESTIMATED_HRFS, PrfSettings
from prfmeg.study.anatomy.surfaces import NATIVE, carry
from prfmeg.study.plan import AnatomyPlan


class SubjectPrfs:
    """One `_prf.tsv`, and the prepared BOLD runs behind it unless it was fitted elsewhere."""

    def __init__(self, path: Path, model: str, bold_path: Path | None) -> None:
        self._bold = PreparedBold(bold_path) if bold_path else None
        table = read_table(path)
        if self._bold is None:
            self.space = read_sidecar(path).get("Space", NATIVE)
        elif self._bold.form == "surface":
            self.space = self._bold.space
            levels = self._bold.units[["hemi", "vertex", "mean_bold"]]
            table = table.drop(columns="mean_bold", errors="ignore").merge(levels, how="left")
        else:
            kind = "voxels" if self._bold.form == "volume" else "CIFTI grayordinates"
            raise InputError(
                path,
                f"pRFs of {kind} in {self._bold.space} cannot be placed on the subject's cortex, "
                "which the MEG stages need. Ask fMRIPrep for `--output-spaces fsnative` (or "
                "fsaverage or T1w) and leave bold.voxelwise off, or predict from the template "
                "with `prediction: {prfs: benson}`.",
            )
        self.fields = Fields(model, table)

    def peak_of(self, settings: PrfSettings, radius_deg: float) -> PeakOf:
        """Return the measure of a pRF's peak: in the fMRI runs, or else to a usual bar."""
        if self._bold is None:
            return partial(bar_peak, radius_deg=radius_deg)
        return stored_peak_of(self._bold, settings.hrf)

    def for_group(self, anatomy: AnatomyPlan | None) -> pd.DataFrame:
        """Return the fitted pRFs on fsaverage, each as the Gaussian of its size."""
        table = self.fields.table
        maps = table.reindex(columns=["hemi", "vertex", "area", "x", "y", "gain", "peak", "r2"])
        maps["sigma"] = table["size" if "size" in table else "sigma"]
        maps = carry(maps, anatomy, self.space, GROUP_SPACE)
        return maps[np.isfinite(maps.x)].fillna({"area": ""})


def read_own_prfs(
    path: Path, name: str, bold_path: Path | None, settings: PrfSettings, radius_deg: float
) -> OwnPrfs:
    """Read the fit of the model `name`, or the clusters of micro-probing."""
    prfs = SubjectPrfs(path, "gaussian" if name == LOBES else name, bold_path)
    return OwnPrfs(prfs.fields, prfs.space, prfs.peak_of(settings, radius_deg), name != LOBES)


def stored_peak_of(bold: PreparedBold, hrf: str | Sequence[float] | None) -> PeakOf:
    """Return the measure of a pRF's peak in these runs, under the config's `prf.hrf`."""
    runs = bold.runs(slice(0, 1))
    # Peaks before and after smoothing share this HRF, so its exact shape hardly matters.
    shape = "spm" if hrf in ESTIMATED_HRFS else hrf
    return peak_in_runs(runs, make_hrf(shape, [run.tr for run in runs]))
