"""What was simulated, written beside the study for comparison with the results."""

from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.simulate.bids import write_json, write_table
from prfmeg.simulate.spec import StudySpec

TRUTH = Path("derivatives/truth")

_COLUMNS = {
    "hemi": ("L or R.", None),
    "vertex": ("Index from 0 in the file's space. Vertices with no pRF have no row.", None),
    "area": ("Group of the Wang atlas, or an electrode's area.", None),
    "x": ("Centre of the pRF, right of fixation.", "deg"),
    "y": ("Centre of the pRF, above fixation.", "deg"),
    "sigma": ("SD of the Gaussian.", "deg"),
    "eccentricity": ("Distance from fixation.", "deg"),
    "polar_angle": ("Anticlockwise from the right horizontal meridian.", "deg"),
    "mirror_weight": ("Height of a second lobe at (-x, y), relative to the first.", None),
    "responsiveness": ("Scales the vertex's BOLD and MEG responses alike.", None),
    "gain": ("BOLD change for each square degree covered at the first lobe's centre.", "%/deg^2"),
    "n_vertices": ("Native vertices of the area that have a pRF.", None),
    "strength": ("Scales the area's dipole density.", None),
    "latency_ms": ("Peak and midpoint of the area's evoked response.", "ms"),
    "phase_deg": ("The steady-state response is cos(2 pi f t + phase), t from onset.", "deg"),
    "channel": ("A faulty MEG sensor, or an electrode.", None),
    "fault": ("noisy or flat; of an electrode, dead or saturated.", None),
    "array": ("The electrode's array.", None),
    "sigma_mua": ("SD of the Gaussian that drives the spikes.", "deg"),
    "sigma_gamma": ("SD of the Gaussian that raises gamma power.", "deg"),
    "sigma_alpha": ("SD of the Gaussian that lowers alpha power.", "deg"),
    "marked": ("Whether channels.tsv calls it bad.", None),
    "task": ("BIDS task label.", None),
}


def write_truth(root: Path, label: str, entities: str, table: pd.DataFrame) -> None:
    """Write `sub-<label>_<entities>_truth.tsv` and its sidecar."""
    path = root / TRUTH / f"sub-{label}" / f"sub-{label}_{entities}_truth.tsv"
    write_table(path, table)
    described = {name: _COLUMNS[name] for name in table.columns}
    sidecar = {
        name: {"Description": text} | ({"Units": unit} if unit else {})
        for name, (text, unit) in described.items()
    }
    write_json(path.with_suffix(".json"), sidecar)


def vertex_truth(spec: StudySpec, fields: pd.DataFrame) -> pd.DataFrame:
    """Return the vertices that have a pRF, in the terms of a fit."""
    table = fields.dropna(subset="x")
    amplitude = spec.bars.amplitude_percent if spec.bars else np.nan
    volume = 2 * np.pi * table.sigma**2 * (1 + table.mirror_weight)
    return table.assign(
        eccentricity=np.hypot(table.x, table.y),
        polar_angle=np.degrees(np.arctan2(table.y, table.x)),
        gain=amplitude * table.responsiveness / volume,
    )


def area_truth(spec: StudySpec, fields: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each area that responds in the MEG."""
    counts = fields.dropna(subset="x").area.value_counts()
    return pd.DataFrame(
        {"area": name, "n_vertices": counts.get(name, 0), **area.model_dump()}
        for name, area in spec.areas.items()
    )
