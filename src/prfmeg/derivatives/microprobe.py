"""Micro-probing of prepared runs, and its probe maps as a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from prfmeg.derivatives import endings, formats
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import check_choice, concerning, reading
from prfmeg.microprobing.analysis import BLOCK_SIZE, Analysis
from prfmeg.microprobing.settings import MicroprobeSettings
from prfmeg.prf.design import configured_design
from prfmeg.prf.hrf_estimation import HrfShape
from prfmeg.prf.settings import PrfSettings

MAPS_ENDING = endings.MICROPROBE_MAPS
_OF_EACH_VERTEX = ("correlation", "heat", "observed", "fitted", "single")


def probed_rows(bold: PreparedBold, settings: MicroprobeSettings) -> NDArray[np.intp]:
    """Return the rows of `bold.units` that are to be probed."""
    if settings.areas is None:
        return np.arange(len(bold.units))
    for area in settings.areas:
        check_choice("An area of microprobe.areas", area, bold.areas)
    return np.flatnonzero(bold.units["area"].isin(settings.areas))


def analysis_of(
    bold: PreparedBold, design_path: Path, prf: PrfSettings, settings: MicroprobeSettings, seed: int
) -> Analysis:
    """Set up the analysis with the ordinary fit's drift and HRF, given or estimated."""
    estimated = formats.read_arrays(design_path)["hrf_shapes"]
    with concerning(bold.path):
        design = configured_design(bold.runs(slice(0)), prf)
        if len(estimated):
            design = design.with_hrf(HrfShape(*estimated[0]).hrf())
        return Analysis(design, settings, seed)


def write_probe_maps(
    out: Outputs, bold: PreparedBold, analysis: Analysis, rows: NDArray[np.intp]
) -> None:
    """Compute and compress the maps and time series of these units, a block at a time."""
    axes = analysis.maps([run.data for run in bold.runs(slice(0))])
    shared = {
        **bold.units.iloc[rows][["hemi", "vertex"]],
        **{name: getattr(axes, name) for name in ("x_deg", "y_deg", "reach_deg")},
    }
    path = out.file(MAPS_ENDING, [*shared, *_OF_EACH_VERTEX])
    formats.write_arrays(path, shared)
    with h5py.File(path, "a") as file:
        for first in range(0, max(len(rows), 1), BLOCK_SIZE):
            series = [run.data for run in bold.runs(rows[first : first + BLOCK_SIZE])]
            arrays = vars(analysis.maps(series)) | analysis.time_series(series)
            for name in _OF_EACH_VERTEX:
                shape = arrays[name].shape[1:]
                if name not in file:
                    layout = {"chunks": (1, *shape), "maxshape": (None, *shape), "shuffle": True}
                    file.create_dataset(
                        name, (len(rows), *shape), "f4", compression="gzip", **layout
                    )
                file[name][first : first + BLOCK_SIZE] = arrays[name]


def read_probe_maps(path: Path, rows: Sequence[int]) -> list[dict[str, Any]]:
    """Read what is stored of some vertices, without the others' maps."""
    shared = formats.read_arrays(path, "x_deg", "y_deg", "reach_deg")
    with reading(path, "HDF5 file"), h5py.File(path, "r", locking=False) as file:
        return [shared | {name: file[name][row] for name in _OF_EACH_VERTEX} for row in rows]
