"""Micro-probing of prepared runs, and its tables and probe maps as files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from prfmeg.derivatives import endings, formats
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.maps import write_maps
from prfmeg.derivatives.prf import read_hrf_shapes
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import reading
from prfmeg.microprobing.analysis import BLOCK_SIZE, Analysis
from prfmeg.microprobing.settings import MicroprobeSettings
from prfmeg.microprobing.subject import ProbedSubject, ProbedUnits, set_up_probing
from prfmeg.prf.settings import PrfSettings

_OF_EACH_VERTEX = ("correlation", "heat", "observed", "fitted", "single")


def analysis_of(
    bold: PreparedBold, design_path: Path, prf: PrfSettings, settings: MicroprobeSettings, seed: int
) -> Analysis:
    """Set up the analysis with the ordinary fit's drift and HRF, given or estimated."""
    return set_up_probing(bold, read_hrf_shapes(design_path), prf, settings, seed)


def read_shard(path: Path) -> ProbedUnits:
    """Read the work file `endings.WORK_MICROPROBE_SHARD`."""
    arrays = formats.read_arrays(path, "vertices", "clusters")
    return ProbedUnits(arrays["vertices"], arrays["clusters"])


def write_probed(out: Outputs, bold: PreparedBold, probed: ProbedSubject) -> None:
    """Write a subject's tables, and the maps of its vertices."""
    out.table(endings.MICROPROBE_VERTICES, probed.vertices, Space=bold.space)
    out.table(endings.MICROPROBE_CLUSTERS, probed.clusters, Space=bold.space)
    write_maps(out, bold, probed.vertices, "microprobe", "vertices")
    out.table(endings.MICROPROBE_AREAS, probed.areas)


def write_probe_maps(
    out: Outputs, bold: PreparedBold, analysis: Analysis, rows: NDArray[np.intp]
) -> None:
    """Compute and compress the maps and time series of these units, a block at a time."""
    axes = analysis.maps([run.data for run in bold.runs(slice(0))])
    shared = {
        **bold.units.iloc[rows][["hemi", "vertex"]],
        **{name: getattr(axes, name) for name in ("x_deg", "y_deg", "reach_deg")},
    }
    path = out.file(endings.MICROPROBE_MAPS, [*shared, *_OF_EACH_VERTEX])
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
