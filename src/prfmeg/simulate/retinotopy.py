"""The true pRFs, and how they respond. Shares no code with the fitter."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.config.mri import AreaSettings
from prfmeg.simulate.anatomy import HEMIS, Anatomy, template_hemisphere
from prfmeg.simulate.designs import ApertureSet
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
    surfaces = {path.name: path for path in (subject_dir / "surf").iterdir()}
    plan = AnatomyPlan(stem=subject_dir.name, subject_dir=subject_dir, surfaces=surfaces)
    labels = read_areas(plan, AreaSettings()).labels
    template = read_benson(plan)
    tables = []
    for hemi in HEMIS:
        sphere = anatomy.hemispheres[hemi].surfaces["sphere.reg"]
        rows = template[template.hemi == hemi].set_index("vertex").reindex(range(len(sphere)))
        position = rows.x.to_numpy() + 1j * rows.y.to_numpy()
        sigma = rows.sigma.to_numpy(copy=True)

        # The template ends before the parietal areas do: continue it with smooth made-up maps.
        beyond = (labels[hemi] != "") & ~(sigma > 0)
        angle, eccentricity = np.tanh(_smooth_noise(sphere[beyond], 2, rng))
        contralateral = 1 if hemi == "L" else -1
        position[beyond] = contralateral * (4.5 + 3 * eccentricity) * np.exp(1.3j * angle)
        sigma[beyond] = 2 + 0.3 * np.abs(position[beyond])

        turn, stretch, growth, level = _smooth_noise(sphere, 4, rng)
        position *= np.exp(subject.departure * (0.2 * stretch + 1j * np.radians(15) * turn))
        mapped = np.where(sigma > 0, 1, np.nan)
        sigma = np.maximum(sigma * np.exp(subject.departure * 0.2 * growth), _MIN_SIGMA_DEG)
        columns = {
            "x": position.real,
            "y": position.imag,
            "sigma": sigma,
            "mirror_weight": subject.mirrored,
            "responsiveness": np.exp(0.15 * level),
        }
        identity = {"hemi": hemi, "vertex": np.arange(len(sphere)), "area": labels[hemi]}
        tables.append(pd.DataFrame(identity | {k: v * mapped for k, v in columns.items()}))
    return pd.concat(tables, ignore_index=True)


def _smooth_noise(points: NDArray, n_maps: int, rng: np.random.Generator) -> NDArray:
    """Sum plane waves into maps (map, point) with an SD of 1."""
    n_waves = 24
    directions = rng.standard_normal((n_maps, n_waves, 3))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    phases = rng.uniform(0, 2 * np.pi, (n_maps, n_waves, 1))
    waves = np.cos(2 * np.pi / _WAVELENGTH_MM * directions @ points.T + phases)
    return waves.sum(axis=1) * np.sqrt(2 / n_waves)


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
