"""The demo's responsive vertices, against the truth."""

import pandas as pd
import pytest

from prfmeg import read_results


@pytest.mark.parametrize(
    ("subject", "space"), [("01", "fsnative"), ("02", "fsnative"), ("03", "fsaverage5")]
)
def test_responsive_vertices_are_the_true_ones(demo, subject, space):
    (path,) = demo[0].glob(f"demo_study/derivatives/truth/sub-{subject}/*{space}_truth.tsv")
    truth, prfs = pd.read_csv(path, sep="\t"), read_results(demo[0] / "results", subject).prfs()
    both = prfs.merge(truth, "left", ["hemi", "vertex"], suffixes=("", "_true"))
    passes = both.responsive == 1
    assert both.x_true[passes].isna().mean() <= 0.05
    assert passes[both.eccentricity_true <= 10].mean() >= 0.95
