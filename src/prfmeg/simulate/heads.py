"""Many simulated heads in memory, to measure how often an analysis is right."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

import prfmeg
from prfmeg.errors import check_choice
from prfmeg.forward.model import SensorModel
from prfmeg.simulate import meg
from prfmeg.simulate.activity import PATCH_REACH_MM, Activity, misregistered, true_activity
from prfmeg.simulate.anatomy import individualise, read_anatomy, write_anatomy
from prfmeg.simulate.designs import ApertureSet, meg_design
from prfmeg.simulate.faults import MODERATE, FaultSpec
from prfmeg.simulate.head import bem_gain
from prfmeg.simulate.head_data import TrueResponse
from prfmeg.simulate.retinotopy import atlas_maps, bold_faults, individual_fields, off_the_atlas
from prfmeg.simulate.sensor_arrays import head_to_mri, recording_info
from prfmeg.simulate.spec import HIERARCHY, AreaSpec, StudySpec, SubjectSpec, load_spec
from prfmeg.simulate.tasks import MegTaskSpec, System
from prfmeg.simulate.truth import activity_truth
from prfmeg.stimulus.stimulus import Stimulus

_N_NOISE_DIPOLES = 600
_FLIPS = {None: (), "left_right": (2,), "up_down": (1,)}


@dataclass(frozen=True, eq=False)
class SimulatedHead(TrueResponse):
    """One head: its truth, data from it, and the `model` that its analyst would build.

    Attributes
    ----------
    activity
        The true sources, with `gaze_deg`.
    prfs, cortex, stimulus, trans
        What the analyst has: noisy fMRI pRFs, the atlas's areas and the given coregistration.
    """

    activity: Activity
    prfs: pd.DataFrame
    cortex: Any
    stimulus: Stimulus
    trans: mne.transforms.Transform

    @cached_property
    def model(self) -> SensorModel:
        """The sensor model with default settings."""
        return self.model_with()

    def model_with(self, prfs: Any = None, **settings: Any) -> SensorModel:
        """Return the model of other pRFs, such as "benson", or with settings of `sensor_model`."""
        prfs = self.prfs if prfs is None else prfs
        return prfmeg.sensor_model(
            prfs, self.cortex, self.stimulus, self.info, self.trans, **settings
        )

    @cached_property
    def truth(self) -> pd.DataFrame:
        """A row for each active area, by its name: phase, exponent, onset and peaks."""
        return activity_truth(self.activity, self.task).set_index("area")


def simulate_head(
    seed: int,
    faults: FaultSpec = MODERATE,
    *,
    task: Literal["flash", "flicker"] | MegTaskSpec = "flash",
    areas: Sequence[str] | Mapping[str, AreaSpec] = HIERARCHY,
    turn_deg: Literal[0, 90, 180, 270] = 0,
    flip: Literal["left_right", "up_down"] | None = None,
    fmri_error: float = 1.0,
    head_scale: tuple[float, float, float] = (0.97, 0.97, 0.97),
) -> SimulatedHead:
    """Simulate one head as `simulate_study` would, with no files and no BOLD time series.

    Heads share fsaverage5's folds. The first of each `head_scale` and MEG system takes seconds.

    Parameters
    ----------
    seed
        Seeds the maps, the faults and the noise. A seed gives the same head in both tasks.
    faults
        Such as `FaultSpec()` for none, `MODERATE.times(2)` or `MODERATE.but(prf_scale=2)`.
    task
        The demo's task of that name, or your own.
    areas
        The active areas: their names, or an `AreaSpec` for each.
    turn_deg, flip
        The screen showed the analyst's apertures flipped, and then turned anticlockwise.
    fmri_error
        Scales the errors of the analyst's pRFs. At 1 each vertex is off by 15% of its size in x
        and in y, and by 15% in size and in amplitude.
    head_scale
        Stretches the anatomy's width, length and height.

    Examples
    --------
    >>> two_peaks = AreaSpec(latency_ms=75, later_peaks=[(75, -1.5)])
    >>> head = simulate_head(0, areas={"V1": two_peaks, "V2": HIERARCHY["V2"]})
    >>> fit = prfmeg.fit_erf(head.epochs(), head.model)
    >>> true_ms = head.truth.first_peak_ms["V1"]
    >>> head = simulate_head(0, MODERATE.but(prf_scale=2, gaze_deg=0.7), task="flicker")
    >>> runs, apertures = head.steady_state()
    >>> fit = prfmeg.fit_ssvef(runs, head.model, apertures=apertures)
    """
    if isinstance(task, str):
        check_choice("task", task, ["flash", "flicker"])
    spec: MegTaskSpec = getattr(_demo(), task) if isinstance(task, str) else task
    check_choice("turn_deg", str(turn_deg), ["0", "90", "180", "270"])
    check_choice("flip", str(flip), map(str, _FLIPS))
    for name in areas:
        check_choice("each of areas", name, HIERARCHY)
    active = areas if isinstance(areas, Mapping) else {name: HIERARCHY[name] for name in areas}
    shared = _shared(spec.system, tuple(head_scale))
    anatomy, random = shared.anatomy, partial(_demo().model_copy(update={"seed": seed}).rng, "head")

    maps = off_the_atlas(shared.maps, anatomy, faults, random("borders"))
    fields = individual_fields(maps, anatomy, shared.subject, random("retinotopy"))
    fields = bold_faults(fields, anatomy, faults, random("bold"))
    activity = true_activity(fields, anatomy, active, faults, random)
    design = meg_design(spec)
    shown = np.rot90(np.flip(design.apertures, _FLIPS[flip]), turn_deg // 90, axes=(1, 2))
    per_density = spec.density_nam_mm2 * shared.per_density(activity.vertices.index.to_numpy())
    return SimulatedHead(
        task=spec,
        design=design,
        info=shared.info,
        field=activity.fields(replace(design, apertures=shown), per_density).transpose(1, 0, 2),
        areas=activity.areas,
        background=shared.background,
        noise=_demo().meg_noise,
        random=random,
        activity=activity,
        prfs=_measured(fields, fmri_error, random("fmri")),
        cortex=shared.cortex,
        stimulus=_stimulus(design),
        trans=misregistered(shared.trans, anatomy, faults, random),
    )


def _stimulus(design: ApertureSet) -> Stimulus:
    return Stimulus(design.apertures, design.canvas.radius_deg)


def _measured(fields: pd.DataFrame, error: float, rng: np.random.Generator) -> pd.DataFrame:
    """Stand in for a fit to BOLD, whose errors are independent between vertices."""
    right, up, size, level = 0.15 * error * rng.standard_normal((4, len(fields)))
    sigma = fields.sigma * np.exp(size)
    amplitude = fields.responsiveness * fields.get("bold_factor", 1) * np.exp(level)
    return fields[["hemi", "vertex"]].assign(
        x=fields.x + right * fields.sigma,
        y=fields.y + up * fields.sigma,
        sigma=sigma,
        gain=4 * amplitude / (2 * np.pi * sigma**2),
        r2=(amplitude**2 / (amplitude**2 + 0.7)).fillna(0),
    )


class _Shared:
    """The anatomy, the sensors and the true gain, which are the same for every seed."""

    def __init__(self, system: System, head_scale: Any) -> None:
        self.subject = SubjectSpec(head_scale=head_scale)
        self.anatomy = individualise(read_anatomy("fsaverage5"), head_scale, None)
        self._folder = TemporaryDirectory(prefix="prfmeg-")
        self._subject_dir = Path(self._folder.name) / "sub-simulated"
        write_anatomy(self.anatomy, self._subject_dir)
        self.cortex = prfmeg.read_cortex(self._subject_dir)
        self.maps = atlas_maps(self.anatomy, self._subject_dir)
        self.trans = head_to_mri(self.anatomy)
        self.info = recording_info(system, 250.0, self.anatomy, self.subject)

        self._mesh = self.anatomy.cortex()
        points = self._mesh.points
        self._area_mm2 = np.linalg.norm(self._mesh.area_vectors(), axis=1)
        self._gain = np.zeros((len(self.info.ch_names), len(points)))
        self._known = np.zeros(len(points), bool)
        away_mm = KDTree(points[self.maps.area != ""]).query(points)[0]
        near = np.flatnonzero(away_mm <= PATCH_REACH_MM + MODERATE.outside_radius_mm)
        noisy = np.random.default_rng(0).choice(len(points), _N_NOISE_DIPOLES, replace=False)
        self._compute(np.union1d(near, noisy))
        noise_gain = self._gain[:, noisy]
        self.background = meg.background(self.info, noise_gain, points[noisy], _demo().meg_noise)

    def per_density(self, vertices: NDArray) -> NDArray:
        """Return the field (sensor, vertex) of 1 nA m per mm^2, in SI units."""
        if not self._known[vertices].all():
            self._compute(np.flatnonzero(~self._known))
        return self._gain[:, vertices] * (1e-9 * self._area_mm2[vertices])

    def _compute(self, vertices: NDArray) -> None:
        gain = bem_gain(self.info, self.trans, self._subject_dir, self._mesh, vertices)
        self._gain[:, vertices], self._known[vertices] = gain, True


@cache
def _shared(system: System, head_scale: tuple[float, ...]) -> _Shared:
    with mne.use_log_level("error"):
        return _Shared(system, head_scale)


@cache
def _demo() -> StudySpec:
    return load_spec("demo")
