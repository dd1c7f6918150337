import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from nilearn.datasets import load_fsaverage
from nilearn.surface import InMemoryMesh, PolyMesh, SurfaceImage

import prfmeg
from prfmeg import PrfmegError
from prfmeg.cortex.surface_images import table_from_surface_images, to_surface_image
from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import sidecar_path, write_json, write_table
from prfmeg.derivatives.results import Results

X, Y = np.array([3.0, 2, 1, 4, -1, -3, -2]), np.array([1.0, -2, 3, 0, 2, -1, -3])


def mesh_of(**sizes):
    points = np.random.default_rng(0).normal(size=(9, 3))
    return PolyMesh(
        **{s: InMemoryMesh(points[:n], np.array([[0, 1, 2]])) for s, n in sizes.items()}
    )


def image_of(values, n_left=4):
    mesh = mesh_of(left=n_left, right=len(values) - n_left)
    return SurfaceImage(mesh, {"right": values[n_left:], "left": values[:n_left]})


@pytest.fixture(scope="module")
def bars():
    """Bars in four directions, and the series of the pRFs at X and Y with no delay."""
    one_way = np.repeat(np.eye(21)[:, None, :], 21, axis=1)
    frames = np.concatenate([one_way, np.zeros((9, 21, 21)), one_way.swapaxes(1, 2)])
    frames = np.concatenate([frames, np.zeros((9, 21, 21)), frames[::-1]])
    stimulus = prfmeg.Stimulus(frames, radius_deg=7)
    x, y = np.meshgrid(stimulus.x_deg, stimulus.y_deg)
    fields = np.exp(-((x - X[:, None, None]) ** 2 + (y - Y[:, None, None]) ** 2) / 2)
    series = np.einsum("uyx,tyx->ut", fields, frames)
    return stimulus, series + np.random.default_rng(0).normal(0, 0.02, series.shape)


@pytest.mark.parametrize("n_runs", [None, 2])
def test_a_fit_of_images_names_its_vertices_and_gives_images(bars, n_runs):
    stimulus, series = bars
    data = image_of(series) if n_runs is None else [image_of(series)] * n_runs
    fit = prfmeg.fit_prf(data, stimulus, 1.0, hrf=None)
    assert fit.table["hemi"].tolist() == list("LLLLRRR")
    assert fit.table["vertex"].tolist() == [0, 1, 2, 3, 0, 1, 2]
    parts = fit.to_surface_image("x").data.parts
    assert parts["left"] == pytest.approx(X[:4], abs=0.1)
    assert parts["right"] == pytest.approx(X[4:], abs=0.1)
    assert fit.to_surface_image(["x", "y"]).data.parts["right"][:, 1] == pytest.approx(
        Y[4:], abs=0.1
    )
    assert fit.predict(stimulus) == pytest.approx(series, abs=0.2)


@pytest.mark.parametrize(
    ("function", "column"), [("fit_bayesian_prf", "x"), ("microprobe", "n_clusters")]
)
def test_the_other_methods_give_what_they_give_for_arrays(bars, function, column):
    stimulus, series = bars
    series = np.roll(series, 5, axis=1)
    plain, fit = (getattr(prfmeg, function)(d, stimulus, 1.0) for d in (series, image_of(series)))
    pd.testing.assert_frame_equal(fit.table.drop(columns=["hemi", "vertex"]), plain.table)
    for image in fit.to_surface_image(column), plain.to_surface_image(column, fit.mesh):
        assert image.data.parts["right"].tolist() == plain.table[column][4:].tolist()
    if function == "microprobe":
        last = fit.clusters[fit.clusters["unit"] == 6]
        assert set(zip(last["hemi"], last["vertex"], strict=True)) == {("R", 2)}


def test_maps_become_a_table_and_return_whatever_its_order():
    table = table_from_surface_images({"x": image_of(X), "y": image_of(Y[:, None])})
    assert table.iloc[5].tolist() == ["R", 1, X[5], Y[5]]
    image = to_surface_image(table.drop(index=1)[::-1], "y", image_of(X))
    np.testing.assert_array_equal(image.data.parts["left"], [1, np.nan, 3, 0])
    right = SurfaceImage(mesh_of(right=3), {"right": X[4:]})
    assert table_from_surface_images({"x": right})["hemi"].tolist() == list("RRR")


def test_what_would_misplace_values_is_refused(bars):
    stimulus, series = bars
    for data, message in [
        ([image_of(series), image_of(series, n_left=3)], "run 2 has .* vertices"),
        ([image_of(series), series], "run 2 must be a SurfaceImage"),
        ([image_of(X), image_of(Y)], "single map"),
    ]:
        with pytest.raises(PrfmegError, match=message):
            prfmeg.fit_prf(data, stimulus, 1.0)
    with pytest.raises(PrfmegError, match="x must be one map"):
        table_from_surface_images({"x": image_of(series)})
    table, mesh = table_from_surface_images({"x": image_of(X)}), mesh_of(left=4, right=3)
    for arguments, message in [
        ((table, "x", mesh_of(left=5, right=3)), "left mesh has 5 vertices, but the map has 4"),
        ((table, "x", mesh_of(left=3, right=4)), "left mesh has 3"),
        ((table[["x"]][:6], "x", mesh), "6 rows"),
        ((pd.concat([table, table]), "x", mesh), "several rows"),
        ((table, "x", None), "mesh must be"),
        ((table, "sigma", mesh), "sigma"),
    ]:
        with pytest.raises(PrfmegError, match=message):
            to_surface_image(*arguments)


def test_nilearn_plots_a_map_of_the_results(tmp_path):
    from matplotlib.figure import Figure
    from nilearn.plotting import plot_surf

    mesh = load_fsaverage("fsaverage5")["inflated"]
    heights = {side: part.coordinates[:, 2] for side, part in mesh.parts.items()}
    table = table_from_surface_images({"polar_angle": SurfaceImage(mesh, heights)})
    path = tmp_path / ("sub-01" + endings.PRF_TABLE.format(model="css"))
    write_table(path, table)
    write_json(sidecar_path(path), {})
    image = Results(tmp_path, (path,)).surface_image("polar_angle", model="css", mesh=mesh)
    assert image.data.parts["right"] == pytest.approx(heights["right"])
    axes = Figure().add_subplot(projection="3d")
    plot_surf(surf_map=image, hemi="right", axes=axes, colorbar=False)
    assert len(np.unique(axes.collections[0].get_facecolor(), axis=0)) > 100


def test_arrays_do_not_import_nilearn():
    code = (
        "import sys; from prfmeg.cortex.surface_images import series_and_mesh;"
        "series_and_mesh([[1.0, 2.0]]); sys.exit('nilearn' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
