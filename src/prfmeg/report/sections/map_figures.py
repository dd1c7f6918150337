"""What each analysis shows on the cortex."""

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap

from prfmeg.bayes import regions
from prfmeg.cortex.cortex import NATIVE
from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.results import Results
from prfmeg.microprobing.symmetry import VERTICAL
from prfmeg.prf.summary import is_tuning, responds, sizes
from prfmeg.report.cortex_maps import Layer, View, surface_views, volume_views
from prfmeg.report.style import ACCENT, CONTRAST, SERIES
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.anatomy.surfaces import read_curvature, read_space_surfaces
from prfmeg.study.plan import AnatomyPlan

_PIXELS = 450
_TUNING = {"preferred": "Preferred", "tuning_width": "Tuning width"}
_CHANGES = {
    "eccentricity_deg": "Eccentricity (°)",
    "position": "Position",
    "log_size": "Log size",
    "log_amplitude": "Log amplitude",
}


def cortex_views(table: pd.DataFrame, anatomy: AnatomyPlan | None, space: str) -> list[View]:
    """Views of the cortex or the volume, for a table with a row for each unit of `space`."""
    if "voxel_i" in table:
        voxels = table[["voxel_i", "voxel_j", "voxel_k"]].to_numpy(int)
        return volume_views(voxels, table["r2"].to_numpy())
    space = space if space.startswith("fs") else NATIVE  # Volumes were sampled to it.
    surfaces = read_space_surfaces(anatomy, space, "inflated")
    hemis, vertices = table["hemi"].to_numpy(), table["vertex"].to_numpy(int)
    return surface_views(surfaces, read_curvature(anatomy, space), hemis, vertices, _PIXELS)


def stored_stimuli(results: Results) -> list[Stimulus]:
    """Return the stimulus of each fMRI run. Imported pRFs have none."""
    bolds = (PreparedBold(p, with_areas=False) for p in results.matching(endings.PREPARED_BOLD))
    return [run.stimulus for bold in bolds for run in bold.runs(slice(0))]


def surround_layers(gaussian: pd.DataFrame, advantage: pd.Series, radius_deg: float) -> list[Layer]:
    """Where a surround improves the fit, and the eccentricity there."""
    reach = max(advantage.abs().dropna().quantile(0.95), 0.01) if advantage.count() else 1
    better = np.where(advantage > 0, gaussian["eccentricity"], np.nan)
    return [
        Layer("r², dog less gaussian", advantage.to_numpy(), (-reach, reach), "RdBu_r"),
        Layer("Eccentricity (°)", better, (0, radius_deg), "viridis"),
    ]


def prf_layers(
    table: pd.DataFrame, min_r2: float, radius_deg: float, results: Results
) -> list[Layer]:
    """Position, size and r² where vertices respond, and the best model if there are several."""
    hidden = ~responds(table, min_r2)

    def shown(column: pd.Series) -> np.ndarray:
        return column.mask(hidden).to_numpy(float)

    if is_tuning(table):
        layers = []
        for name, title in _TUNING.items():
            low, high = table[name].mask(hidden).quantile([0.05, 0.95]).fillna(0)
            layers.append(Layer(title, shown(table[name]), (low, high), "viridis"))
    else:
        layers = [
            Layer("Polar angle", shown(table["polar_angle"]), is_angle=True),
            Layer("Eccentricity (°)", shown(table["eccentricity"]), (0, radius_deg), "viridis"),
            Layer("Size (°)", shown(sizes(table)), (0, radius_deg / 2), "plasma"),
        ]
    layers.append(Layer("r²", shown(table["r2"]), (0, 1), "inferno"))
    if results.has(endings.BEST_MODEL):
        names = results.sidecar(endings.BEST_MODEL)["Models"]
        best = results.table(endings.BEST_MODEL)["model"]
        number = shown(best.map({name: k for k, name in enumerate(names)}).astype(float))
        colours = ListedColormap(SERIES[: len(names)])
        layers.append(Layer("Best model", number, (-0.5, len(names) - 0.5), colours, labels=names))
    return layers


def change_layers(changes: pd.DataFrame) -> list[Layer]:
    """How each vertex differs between two levels of a condition."""
    layers = []
    for name in filter(changes.__contains__, _CHANGES):
        reach = max(np.nanquantile(changes[name].abs(), 0.9), 1e-3)
        layers.append(Layer(_CHANGES[name], changes[name].to_numpy(), (-reach, reach), "RdBu_r"))
    return layers


def bayes_layers(table: pd.DataFrame, min_probability: float) -> list[Layer]:
    """Polar angle and its uncertainty, where vertices respond."""
    good = pd.Series(regions.responds(table, min_probability))
    layers = [Layer("Polar angle", table["polar_angle"].where(good).to_numpy(), is_angle=True)]
    for column in ("position", "width"):
        title = f"{column.capitalize()} entropy (nats)"
        values = table[f"{column}_entropy"].where(good)
        low, high = values.quantile([0.02, 0.98])
        layers.append(Layer(title, values.to_numpy(), (low, high + 1e-6), "viridis"))
    return layers


def microprobe_layers(vertices: pd.DataFrame) -> list[Layer]:
    """The number, sides and symmetry of each vertex's clusters."""
    shown = vertices[["n_clusters", "bilateral", VERTICAL, "r2"]].where(vertices["n_clusters"] > 0)
    count, bilateral, symmetry, r2 = shown.to_numpy(float).T
    counts, sides = ListedColormap(SERIES[:4]), ListedColormap([ACCENT, CONTRAST])
    layers = [
        Layer("Clusters", count - 1, (-0.5, 3.5), counts, labels=["1", "2", "3", "4+"]),
        Layer("Hemifields", bilateral, (-0.5, 1.5), sides, labels=["one", "both"]),
        Layer("Vertical symmetry", symmetry, (0, 1), "viridis"),
        Layer("r²", r2, (0, 1), "inferno"),
    ]
    return layers
