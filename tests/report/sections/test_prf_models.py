"""The models against each other, on a template's cortex."""

import numpy as np
import pandas as pd
import pytest

from prfmeg import read_results
from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.parts import SubjectView
from prfmeg.report.sections import prf, prf_models
from prfmeg.study.anatomy.fsaverage import template_surface
from prfmeg.study.plan import BoldPlan, SubjectPlan
from tests.report.looking import check_figure


def test_a_surround_that_helps_in_the_left_hemisphere_is_drawn_there(tmp_path):
    rng = np.random.default_rng(0)
    places = pd.DataFrame({"hemi": np.repeat(["L", "R"], 10242), "vertex": [*range(10242)] * 2})
    depth = np.concatenate([template_surface("fsaverage5", h, "white").points[:, 1] for h in "LR"])
    is_visual, is_left = depth < -0.07, (places["hemi"] == "L").to_numpy()
    plain = np.where(is_visual, rng.uniform(0.2, 0.7, len(places)), -0.02)
    gain = np.where(is_left, 0.2, -0.05) * rng.uniform(0.5, 1, len(places))
    out = Outputs(tmp_path, "sub-01/func/sub-01_task-bars", tmp_path / "staging")
    for model, r2 in {"gaussian": plain, "dog": plain + gain}.items():
        table = places.assign(r2=r2, r2_cv=r2, eccentricity=np.abs(200 * depth + 21))
        out.table(endings.PRF_TABLE.format(model=model), table, Space="fsaverage5")
    out.table(endings.BEST_MODEL, places, Models=["gaussian", "dog"])
    out.commit()
    plan = SubjectPlan(subject="01", bold=BoldPlan(stem="sub-01", form="maps"))
    view = SubjectView(read_results(tmp_path, "01"), Config(), plan)

    accuracy, surround, maps = prf_models.figures(view, 8, lambda table: prf.views_of(view, table))
    counts = accuracy.canvas.axes[0].images[0].get_array().filled(0)
    assert counts.sum() == len(places)
    assert np.tril(counts, -1).sum() == is_left.sum()  # Rows are those of dog.
    helped, harmed = (dots.get_offsets() for dots in surround.canvas.axes[0].collections)
    assert len(helped) == (is_visual & is_left).sum()
    assert harmed[:, 1].mean() == pytest.approx(-0.0375, abs=0.003)
    left, right = (maps.canvas.axes[k].images[0].get_array() for k in (1, 2))
    assert (left[..., 0] - left[..., 2]).mean() > 0 > (right[..., 0] - right[..., 2]).mean()
    for figure in accuracy, surround, maps:
        assert len(figure.sources) == 2
        check_figure(figure.canvas, figure.name)
