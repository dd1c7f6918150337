"""The true pRFs, and how they respond. Shares no code with the fitter."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.config.mri import AreaSettings
from prfmeg.simulate.anatomy import HEMIS, Anatomy, Mesh, template_hemisphere
from prfmeg.simulate.bold_levels import EVERY_AREA
from prfmeg.simulate.designs import ApertureSet
from prfmeg.simulate.faults import FaultSpec
from prfmeg.simulate.smooth_maps import smooth_maps
from prfmeg.simulate.spec import SubjectSpec
from prfmeg.study.anatomy.atlas import read_areas, read_benson
from prfmeg.study.plan import AnatomyPlan

# The template's foveal pRFs are smaller than a pixel, and than any that fMRI measures.
_MIN_SIGMA_DEG = 0.4
_WAVELENGTH_MM = 70.0
_BLOCK = 512


def true_fields(
    anatomy: Anatomy, subject_dir: Path, subject: SubjectSpec, rng: np.random.Generator
) -> pd.DataFrame:
    """Return a row for each vertex, the left hemisphere first. Where there is no pRF, x is NaN.

    Columns: hemi, vertex, area, x, y, sigma, mirror_weight, and responsiveness (about 1).
    """
    return individual_fields(atlas_maps(anatomy, subject_dir), anatomy, subject, rng)


def atlas_maps(anatomy: Anatomy, subject_dir: Path) -> pd.DataFrame:
    """Return the atlas's area and the template's x, y and sigma at each vertex."""
    surfaces = {path.name: path for path in (subject_dir / "surf").iterdir()}
    plan = AnatomyPlan(stem=subject_dir.name, subject_dir=subject_dir, surfaces=surfaces)
    labels = read_areas(plan, AreaSettings()).labels
    places = pd.concat(
        pd.DataFrame({"hemi": hemi, "vertex": np.arange(len(labels[hemi])), "area": labels[hemi]})
        for hemi in anatomy.hemispheres
    )
    return places.merge(read_benson(plan).drop(columns="template_area"), "left", ["hemi", "vertex"])


def off_the_atlas(
    maps: pd.DataFrame, anatomy: Anatomy, faults: FaultSpec, rng: np.random.Generator
) -> pd.DataFrame:
    """Slide areas and maps together along the cortex. `atlas_area` keeps the atlas's label."""
    if not faults.border_mm:
        return maps
    origins: list[NDArray] = []
    for cortex in anatomy.hemispheres.values():
        sphere = cortex.surfaces["sphere.reg"]
        on_sphere, on_white = (
            np.linalg.norm(Mesh(points, cortex.faces).area_vectors(), axis=1).sum()
            for points in (sphere, cortex.surfaces["white"])
        )
        step = smooth_maps(sphere, 3, faults.border_wavelength_mm, rng).T
        # Only the two components along the sphere change which vertex is nearest.
        step *= faults.border_mm * np.sqrt(on_sphere / on_white / 2)
        origins.append(KDTree(sphere).query(sphere + step)[1] + sum(map(len, origins)))
    moved = maps.iloc[np.concatenate(origins)].reset_index(drop=True)
    return moved.assign(vertex=maps.vertex, atlas_area=maps.area)


def individual_fields(
    maps: pd.DataFrame, anatomy: Anatomy, subject: SubjectSpec, rng: np.random.Generator
) -> pd.DataFrame:
    """Give the template's `maps` one subject's departures. The columns are as in `true_fields`."""
    tables = []
    for hemi in HEMIS:
        sphere = anatomy.hemispheres[hemi].surfaces["sphere.reg"]
        rows = maps[maps.hemi == hemi]
        position = rows.x.to_numpy() + 1j * rows.y.to_numpy()
        sigma = rows.sigma.to_numpy(copy=True)

        # The template ends before the parietal areas do.
        beyond = (rows.area != "").to_numpy() & ~(sigma > 0)
        position[beyond], sigma[beyond] = made_up_prfs(sphere[beyond], hemi, rng)

        turn, stretch, growth, level = smooth_maps(sphere, 4, _WAVELENGTH_MM, rng)
        position *= np.exp(subject.departure * (0.2 * stretch + 1j * np.radians(15) * turn))
        mapped = np.where(sigma > 0, 1, np.nan)
        sigma = np.maximum(sigma * np.exp(subject.departure * 0.2 * growth), _MIN_SIGMA_DEG)
        sigma = sigma * by_area(rows.area, subject.prf_size, 1)
        columns = {
            "x": position.real,
            "y": position.imag,
            "sigma": sigma,
            "mirror_weight": subject.mirrored,
            "responsiveness": np.exp(0.15 * level),
        }
        tables.append(rows.assign(**{name: values * mapped for name, values in columns.items()}))
    return pd.concat(tables, ignore_index=True)


def by_area(area: pd.Series, values: Mapping[str, float], default: float) -> NDArray:
    """Return each vertex's value: its area's, or else that of every area, or else `default`."""
    return area.map(values).astype(float).fillna(values.get(EVERY_AREA, default)).to_numpy()


def made_up_prfs(sphere: NDArray, hemi: str, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
    """Return smooth maps of large pRFs in the opposite hemifield: x + iy, and sigma."""
    angle, eccentricity = np.tanh(smooth_maps(sphere, 2, _WAVELENGTH_MM, rng))
    position = (1 if hemi == "L" else -1) * (4.5 + 3 * eccentricity) * np.exp(1.3j * angle)
    return position, 2 + 0.3 * np.abs(position)


def bold_faults(
    fields: pd.DataFrame, anatomy: Anatomy, faults: FaultSpec, rng: np.random.Generator
) -> pd.DataFrame:
    """Add the columns `bold_factor` and `hrf_shift_s`, each if its fault is on."""
    spheres = [cortex.surfaces["sphere.reg"] for cortex in anatomy.hemispheres.values()]
    level, delay = (
        np.concatenate([smooth_maps(sphere, 1, wavelength_mm, rng)[0] for sphere in spheres])
        for wavelength_mm in (faults.bold_amplitude_wavelength_mm, faults.hrf_wavelength_mm)
    )
    if faults.bold_amplitude_sd:
        fields = fields.assign(bold_factor=np.exp(faults.bold_amplitude_sd * level))
    if faults.hrf_sd_s:
        # In steps of 50 ms, so that a few convolutions serve all vertices.
        fields = fields.assign(hrf_shift_s=np.round(20 * faults.hrf_sd_s * delay) / 20)
    return fields


def in_space(fields: pd.DataFrame, anatomy: Anatomy, space: str) -> pd.DataFrame:
    """Give each vertex of `space` the row of the nearest native vertex, and keep its index."""
    if space == "fsnative":
        return fields
    tables = []
    for hemi, cortex in anatomy.hemispheres.items():
        sphere = template_hemisphere(hemi, space).surfaces["sphere.reg"]
        nearest = KDTree(cortex.surfaces["sphere.reg"]).query(sphere)[1]
        tables.append(fields[fields.hemi == hemi].iloc[nearest].assign(vertex=range(len(sphere))))
    return pd.concat(tables)


def neural_response(fields: pd.DataFrame, design: ApertureSet) -> NDArray[np.float32]:
    """Return responsiveness x the fraction of each pRF that is covered: (vertex, aperture)."""
    x, y, sigma, mirror, level = (
        fields[["x", "y", "sigma", "mirror_weight", "responsiveness"]].to_numpy().T[:, :, None]
    )
    columns, rows = design.canvas.grid
    pixel_deg = columns[0, 1] - columns[0, 0]
    pixels = design.apertures.reshape(len(design.apertures), -1).T.astype(np.float32)

    def profile(distance: NDArray) -> NDArray[np.float32]:
        density = np.exp(-0.5 * (distance / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)
        # Subnormal numbers would make the products below many times slower.
        return np.where(density > 1e-12, density * pixel_deg, 0).astype(np.float32)

    across = (profile(columns - x) + mirror * profile(columns + x)) / (1 + mirror)
    across, down = (level * across).astype(np.float32), profile(rows.T - y)
    response = np.empty((len(fields), len(design.apertures)), np.float32)
    for start in range(0, len(fields), _BLOCK):
        block = slice(start, start + _BLOCK)
        images = down[block, :, None] * across[block, None, :]
        response[block] = images.reshape(len(images), -1) @ pixels
    return response
