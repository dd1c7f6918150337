"""Figures for print, and for large groups."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from prfmeg import read_results
from prfmeg.config.schema import Config
from prfmeg.derivatives.writer import Outputs
from prfmeg.report import prf_figures
from prfmeg.report.figure_files import save_figure
from prfmeg.report.legends import legend, subject_looks
from prfmeg.report.parts import Figure, SubjectView
from prfmeg.report.sections import erf_figures, prf, ssvef_figures
from prfmeg.report.style import area_colour, panels
from prfmeg.study.plan import BoldPlan, SubjectPlan
from tests.report.looking import check_figure, unlabelled_bars

ODD = "_VO$1^$"


def saved(root, figure_format, name="odd"):
    canvas, (axes,) = panels(height_in=1.5)
    axes.bar(["V1", ODD], [1, 2], label=ODD)
    axes.set(title=ODD, yscale="log")
    legend(axes)
    out = Outputs(root, "sub-01", root / "staging")
    link = save_figure(out, Figure(name, "Odd", "", canvas), figure_format).name
    out.commit()
    return root / link


def test_each_format_is_fit_for_print_and_names_stay_text(tmp_path):
    with Image.open(saved(tmp_path, "png")) as picture:
        assert picture.size == (1500, 450)
        assert picture.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    svg = saved(tmp_path, "svg").read_text()
    assert svg.count(f">{ODD}</text>") == 3
    assert "mathdefault{10^{0}}$</text>" not in svg
    pdf = saved(tmp_path, "pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


@pytest.mark.parametrize("written", ["ssvefFit", "ssveffit"])
def test_a_figure_is_found_under_its_old_name_and_its_new_one(tmp_path, written):
    path, results = saved(tmp_path, "svg", written), read_results(tmp_path, "01")
    for name in ("ssvefFit", "ssveffit"):
        assert results.path(f"_desc-{name}_figure.svg") == path
    assert not results.has("_desc-ssvefFurther_figure.svg")


def test_thirty_subjects_are_told_apart_and_their_legend_fits():
    rng, labels = np.random.default_rng(0), [f"{n:02d}" for n in range(1, 31)]
    assert len({tuple(look.values()) for look in subject_looks(range(200)).values()}) == 200
    rows = pd.MultiIndex.from_product([labels, ["V1", ODD]], names=["subject", "area"])
    areas = pd.DataFrame(rng.random((60, 3)), rows, ["r2", "size", "size_slope"]).reset_index()
    canvas = prf_figures.areas_over_subjects(areas.iloc[::-1]).canvas
    canvas.draw_without_rendering()
    (box,) = canvas.legends
    assert 0 <= box.get_window_extent().x0 < box.get_window_extent().x1 <= canvas.bbox.x1
    marks = {(line.get_color(), line.get_marker()): line for line in canvas.axes[0].lines}
    for handle, text in zip(box.legend_handles, box.get_texts(), strict=True):
        own = areas["r2"][areas["subject"] == text.get_text().removeprefix("sub-")]
        assert set(marks[handle.get_color(), handle.get_marker()].get_ydata()) == set(own)
    assert len(box.get_texts()) == 30
    assert ODD in check_figure(canvas, "thirty")


def test_a_sweep_is_drawn_at_its_true_steps():
    def swept(column, steps):
        grid = pd.MultiIndex.from_product([steps, [0, 10]], names=[column, "time_ms"])
        return grid.to_frame(index=False).assign(variance_explained=0.1)

    canvas = erf_figures.sweeps(swept("rotation_deg", [-90, 0, 10]), swept("scale", [0.5, 1, 8]))
    turned, scaled = (axes.collections[0].get_coordinates()[:, 0, 1] for axes in canvas.axes[:2])
    assert turned.tolist() == [-135, -45, 5, 15]
    assert scaled[1:3].tolist() == pytest.approx([0.5**0.5, 8**0.5])


def test_no_area_is_grey_like_the_sulci():
    for area in ("aIPS", "pIPS", "V1", "V2", "V3", "V3ab", "hV4", "LO", "VO", "TO"):
        assert np.ptp(list(bytes.fromhex(area_colour(area)[1:]))) > 60


def test_a_bar_without_a_label_is_noticed():
    canvas, (axes,) = panels()
    canvas.colorbar(axes.imshow([[0, 1]]))
    assert unlabelled_bars(canvas) == 1


def test_imported_maps_on_fsaverage_are_drawn_without_freesurfer():
    table = pd.DataFrame({"hemi": np.repeat(["L", "R"], 10242), "vertex": [*range(10242)] * 2})
    table.attrs["space"] = "fsaverage5"
    plan = SubjectPlan(subject="01", bold=BoldPlan(stem="sub-01", form="maps"))
    views = prf.views_of(SubjectView(None, Config(), plan), table)
    assert views[0].row.max() < 10242 < views[3].row.max()


def test_areas_of_release_one_have_no_verdict_and_are_drawn_open():
    columns = ["amplitude", "amplitude_se", "phase_rad", "phase_se_rad", "r2_unique"]
    canvas = ssvef_figures.area_weights(
        pd.DataFrame(dict.fromkeys(columns, 1.0) | {"area": ["V1"]})
    )
    assert canvas.axes[0].collections[1].get_facecolor().tolist() == [[1, 1, 1, 1]]
