"""What was simulated, written beside the study for comparison with the results."""

from pathlib import Path

import numpy as np
import pandas as pd
from mne.transforms import Transform

from prfmeg.simulate.activity import Activity
from prfmeg.simulate.bids import write_json, write_table
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.tasks import FlashSpec, MegTaskSpec
from prfmeg.simulate.waveforms import landmarks

TRUTH = Path("derivatives/truth")

_COLUMNS = {
    "level": ("The level of the condition.", None),
    "amplitude": ("The factor on the area's response in that level.", None),
    "hemi": ("L or R.", None),
    "vertex": ("Index from 0 in the file's space. Vertices with no pRF have no row.", None),
    "area": ("The true area, named as a group of the Wang atlas; or an electrode's area.", None),
    "atlas_area": ("The area that the atlas gives the vertex.", None),
    "bold_factor": ("Scales the vertex's BOLD response alone.", None),
    "hrf_shift_s": ("How much later the vertex's HRF is than the subject's.", "s"),
    "exponent": ("The power of the covered fraction of a pRF that drives the MEG.", None),
    "onset_ms": ("When the evoked response reaches half of its first peak.", "ms"),
    "first_peak_ms": ("The first peak of the evoked response.", "ms"),
    "peaks_ms": ("All its peaks, with semicolons between them.", "ms"),
    "peak_heights": ("Their heights. A positive one is a current out of the cortex.", None),
    "gaze_x_deg": ("Where the eyes rest in the MEG, right of fixation.", "deg"),
    "gaze_y_deg": ("Where the eyes rest in the MEG, above fixation.", "deg"),
    "prf_scale": ("The size of the pRFs in the MEG, relative to the fMRI.", None),
    "coregistration_mm": ("How far the given coregistration moves the brain's middle.", "mm"),
    "coregistration_deg": ("How far it turns the brain.", "deg"),
    "x": ("Centre of the pRF, right of fixation.", "deg"),
    "y": ("Centre of the pRF, above fixation.", "deg"),
    "sigma": ("SD of the Gaussian.", "deg"),
    "eccentricity": ("Distance from fixation.", "deg"),
    "polar_angle": ("Anticlockwise from the right horizontal meridian.", "deg"),
    "mirror_weight": ("Height of a second pRF at (-x, y), relative to the first.", None),
    "responsiveness": ("Scales the vertex's BOLD and MEG responses alike.", None),
    "gain": ("BOLD change for each square degree covered at the first pRF's centre.", "%/deg^2"),
    "n_vertices": ("Native vertices of the area that have a pRF.", None),
    "strength": ("Scales the area's dipole density.", None),
    "latency_ms": ("Middle of the first Gaussian of the area's evoked response.", "ms"),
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
        gain=amplitude * table.responsiveness * table.get("bold_factor", 1) / volume,
    )


def area_truth(spec: StudySpec, fields: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each area that responds in the MEG."""
    active = fields[fields.area.isin(spec.areas)].dropna(subset="x")
    faultless = Activity(active, spec.areas, dict.fromkeys(spec.areas, 1.0), (0.0, 0.0))
    return activity_truth(faultless, spec.flash)


def activity_truth(activity: Activity, task: MegTaskSpec | None) -> pd.DataFrame:
    """Return a row for each active area and patch, with its peaks if `task` evokes any."""
    counts = activity.vertices.area.value_counts()
    return pd.DataFrame(
        {"area": name, "n_vertices": counts.get(name, 0)}
        | area.model_dump(exclude={"later_peaks"})
        | {"exponent": activity.exponents[name]}
        | (landmarks(area, task.width_ms) if isinstance(task, FlashSpec) else {})
        for name, area in activity.areas.items()
    )


def write_meg_truth(
    root: Path, label: str, spec: StudySpec, activity: Activity, trans: Transform
) -> None:
    """Write the areas, the patches outside them, the sources, the gaze and the true `trans`."""
    table = activity_truth(activity, spec.flash)
    write_truth(root, label, "desc-areas", table[: len(spec.areas)])
    if len(table) > len(spec.areas):
        write_truth(root, label, "desc-outside", table[len(spec.areas) :])
    columns = ["hemi", "vertex", "area", "x", "y", "sigma", "mirror_weight", "responsiveness"]
    write_truth(root, label, "desc-sources", activity.vertices[columns])
    whole = dict(zip(("gaze_x_deg", "gaze_y_deg"), activity.gaze_deg, strict=True))
    whole |= spec.faults_of(label).model_dump(
        include={"prf_scale", "coregistration_mm", "coregistration_deg"}
    )
    write_truth(root, label, "desc-faults", pd.DataFrame([whole]))
    # With the subject in its name, the analysis would find it beside the one that it is given.
    trans.save(root / TRUTH / f"sub-{label}" / "true-trans.fif")
