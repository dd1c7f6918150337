"""What truly responds in the MEG, and where the analyst believes that the head is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from mne.transforms import Transform
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from prfmeg.simulate.anatomy import Anatomy
from prfmeg.simulate.designs import ApertureSet
from prfmeg.simulate.faults import FaultSpec
from prfmeg.simulate.retinotopy import made_up_prfs, neural_response
from prfmeg.simulate.smooth_maps import smooth_maps
from prfmeg.simulate.spec import AreaSpec

RandomFor = Callable[[str], np.random.Generator]
"""Gives each purpose its own random numbers, so that one fault does not change another."""

PATCH_REACH_MM = 20.0
"""The middle of a patch outside the atlas lies half to all of this distance from it."""


@dataclass(frozen=True, eq=False)
class Activity:
    """The sources of the MEG.

    Attributes
    ----------
    vertices
        The active rows of the true fields, with their pRFs as they lie on the MEG's screen.
    areas, exponents
        Of each active area, and then of the patches outside1, outside2, ...
    gaze_deg
        Where the eyes rest, right of and above fixation.
    """

    vertices: pd.DataFrame
    areas: dict[str, AreaSpec]
    exponents: dict[str, float]
    gaze_deg: tuple[float, float]

    def fields(self, design: ApertureSet, per_density: NDArray) -> NDArray:
        """Return (aperture, sensor, area) from the field (sensor, vertex) of a unit density."""
        covered = neural_response(self.vertices.assign(responsiveness=1.0), design)
        level = self.vertices.responsiveness.to_numpy()[:, None]
        fields = np.zeros((len(design.apertures), len(per_density), len(self.areas)))
        for index, (name, area) in enumerate(self.areas.items()):
            inside = (self.vertices.area == name).to_numpy()
            density = area.strength * level[inside] * covered[inside] ** self.exponents[name]
            fields[:, :, index] = (per_density[:, inside] @ density).T
        return fields


def true_activity(
    fields: pd.DataFrame,
    anatomy: Anatomy,
    areas: Mapping[str, AreaSpec],
    faults: FaultSpec,
    random: RandomFor,
) -> Activity:
    """Turn the pRFs that fMRI sees into those that drive the MEG."""
    sphere = _spheres_apart(anatomy)
    patches, of_patches = _patches(fields, anatomy, faults, random("outside"))
    table = pd.concat([fields[fields.area.isin(areas) & fields.x.notna()], *patches])
    points = sphere[table.index]
    (strength,) = smooth_maps(points, 1, faults.strength_wavelength_mm, random("strength"))
    right, up, size = smooth_maps(points, 3, faults.prf_wavelength_mm, random("meg prfs"))
    gaze = faults.gaze_deg
    if not isinstance(gaze, tuple):
        angle = random("gaze").uniform(0, 2 * np.pi)
        gaze = (float(gaze * np.cos(angle)), float(gaze * np.sin(angle)))
    table = table.assign(
        x=table.x + gaze[0] + faults.prf_shift_deg * right / np.sqrt(2),
        y=table.y + gaze[1] + faults.prf_shift_deg * up / np.sqrt(2),
        sigma=table.sigma * faults.prf_scale * np.exp(faults.prf_size_sd * size),
        responsiveness=table.responsiveness * np.exp(faults.strength_sd * strength),
    )
    every = {
        name: area.model_copy(update={"later_peaks": faults.later_peaks})
        if area.later_peaks is None
        else area
        for name, area in {**areas, **of_patches}.items()
    }
    low, high = sorted(faults.exponent)
    powers = {name: random(f"exponent {name}").uniform(low, high) for name in every}
    return Activity(table, every, powers, gaze)


def _spheres_apart(anatomy: Anatomy) -> NDArray:
    """Return the vertices of two spheres side by side, so that each hemisphere has its own maps."""
    left, right = (side.surfaces["sphere.reg"] for side in anatomy.hemispheres.values())
    return np.vstack([left, right + np.array([1000, 0, 0])])


def _patches(
    fields: pd.DataFrame, anatomy: Anatomy, faults: FaultSpec, rng: np.random.Generator
) -> tuple[list[pd.DataFrame], dict[str, AreaSpec]]:
    if not faults.outside_patches:
        return [], {}
    points, hemi = anatomy.cortex().points, fields.hemi.to_numpy()
    sphere = _spheres_apart(anatomy)
    in_atlas = (fields.get("atlas_area", fields.area) != "").to_numpy()
    away_mm = KDTree(points[in_atlas]).query(points, distance_upper_bound=PATCH_REACH_MM)[0]
    middles = np.flatnonzero((away_mm > PATCH_REACH_MM / 2) & np.isfinite(away_mm))
    free = ~in_atlas & (fields.area == "").to_numpy()
    tables, areas = [], {}
    for number, middle in enumerate(rng.choice(middles, faults.outside_patches), start=1):
        near = np.linalg.norm(points - points[middle], axis=1) <= faults.outside_radius_mm
        inside = free & near & (hemi == hemi[middle])
        free &= ~inside
        position, sigma = made_up_prfs(sphere[inside], hemi[middle], rng)
        name = f"outside{number}"
        prfs = {"x": position.real, "y": position.imag, "sigma": sigma, "mirror_weight": 0.0}
        tables.append(fields[inside].assign(area=name, responsiveness=1.0, **prfs))
        areas[name] = AreaSpec(
            strength=faults.outside_strength,
            latency_ms=rng.uniform(110, 220),
            phase_deg=rng.uniform(-150, -60),
        )
    return tables, areas


def misregistered(
    trans: Transform, anatomy: Anatomy, faults: FaultSpec, random: RandomFor
) -> Transform:
    """Return the head-to-MRI transform that the analyst is given in place of the true one."""
    shift, axis = (v / np.linalg.norm(v) for v in random("coregistration").normal(size=(2, 3)))
    turn = Rotation.from_rotvec(faults.coregistration_deg * axis, degrees=True).as_matrix()
    middle = anatomy.cortex().points.mean(axis=0)
    error = np.eye(4)
    error[:3] = np.c_[turn, (middle - turn @ middle + faults.coregistration_mm * shift) / 1e3]
    return Transform("head", "mri", error @ trans["trans"])
