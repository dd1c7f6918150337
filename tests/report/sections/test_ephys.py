"""Subjects and groups that have less than the demo's electrodes."""

import io

import numpy as np
import pandas as pd
import pytest

from prfmeg import fit_electrodes, read_results
from prfmeg.config.schema import Config
from prfmeg.derivatives.ephys import read_bold_prfs, read_responses, write_responses
from prfmeg.derivatives.writer import Outputs
from prfmeg.ephys.tables import comparison_tables
from prfmeg.errors import InputError
from prfmeg.report.parts import Figure, GroupView, SubjectView, Table
from prfmeg.report.sections.ephys import group_sections, subject_sections
from prfmeg.study.ephys.task import TaskResponses
from prfmeg.study.plan import SubjectPlan
from tests.ephys.simulation import bars, centres, overlap, responses, sizes


def analyse(root, config, gains, n_runs):
    """Do what the rules do, for one subject. Return the pRFs."""
    rng, stimulus = np.random.default_rng(0), bars()
    truth = centres(12, rng)
    drive = overlap(stimulus, truth.x, truth.y, 0.5 + 0.1 * truth.eccentricity)
    data = responses(
        stimulus, {s: 1 + gain * drive for s, gain in gains.items()}, rng, 0.03, n_runs
    )
    out = Outputs(root, "sub-01/ieeg/sub-01_task-steps", root / "staging")
    write_responses(out, TaskResponses(data, ["1", "2"][:n_runs]))
    out.commit()
    stored = read_responses(read_results(root, "01").path("_desc-ephys_responses.h5"))
    prfs = fit_electrodes(stored, config.ephys, threads=1)
    write_tables(root, "sub-01/ieeg/sub-01_task-steps", prfs, config)
    return prfs


def write_tables(root, stem, prfs, config, bold=None):
    out = Outputs(root, stem, root / "staging")
    for name, table in {"prfs": prfs, **comparison_tables(prfs, config.ephys, None, bold)}.items():
        out.table(f"_desc-ephys_{name}.tsv", table)
    out.commit()


def drawn(section):
    figures = [item for item in section.items if isinstance(item, Figure)]
    for figure in figures:
        figure.canvas.set_layout_engine("none")
        figure.canvas.savefig(io.BytesIO(), format="raw", dpi=20)
    return [figure.name.removeprefix("ephys") for figure in figures]


@pytest.mark.parametrize(
    ("gains", "models", "n_runs", "figures", "n_good"),
    [
        ({"power": 1}, ["gaussian"], 1, ["coverage", "slopes"], 12),
        ({"mua": 0, "1": 0}, ["signed", "dog"], 2, ["models", "signs", "signals"], 0),
    ],
)
def test_a_subject_shows_what_it_has(tmp_path, gains, models, n_runs, figures, n_good):
    config = Config(ephys={"models": models})
    analyse(tmp_path, config, gains, n_runs)
    view = SubjectView(read_results(tmp_path, "01"), config, SubjectPlan(subject="01"))
    (section,) = subject_sections(view)
    assert drawn(section) == figures
    assert list(section.headlines.values()) == [f"{n_good} of 12"]
    assert "held-out" in section.methods  # One run shows each bar twice, and so is split too.


def test_the_group_is_compared_with_another_studys_bold(tmp_path):
    config = Config(ephys={"models": ["signed"]})
    prfs = analyse(tmp_path, config, {"mua": 1, "alpha": -1}, 2)
    path = tmp_path / "sub-09_desc-gaussian_prf.tsv"
    voxels = sizes(np.random.default_rng(1), 300, 0.4).rename(columns={"size": "sigma"})
    voxels.to_csv(path, sep="\t")
    pooled = pd.concat([prfs.assign(subject=label) for label in ("01", "02")])
    write_tables(tmp_path, "group/task-steps", pooled, config, read_bold_prfs([path]))
    (section,) = group_sections(GroupView(read_results(tmp_path, "group"), config, {}))
    assert drawn(section) == ["coverage", "signs", "signals", "agreement", "slopes"]
    slopes = [item for item in section.items if isinstance(item, Table)][-1].rows
    assert slopes.Sign.tolist() == ["positive", "negative"] and set(slopes.Verdict) == {"differs"}
    voxels.drop(columns="r2").to_csv(path, sep="\t")
    with pytest.raises(InputError, match="has no column r2"):
        read_bold_prfs([path])


def test_a_narrow_range_is_explained_in_place_of_the_slopes(tmp_path):
    config = Config(ephys={"models": ["signed"], "comparison": {"min_span_deg": 20}})
    prfs = analyse(tmp_path, config, {"mua": 1}, 2)
    write_tables(tmp_path, "group/task-steps", prfs.assign(subject="01"), config)
    (section,) = group_sections(GroupView(read_results(tmp_path, "group"), config, {}))
    assert "slopes" not in drawn(section) and section.items[-1].startswith("V1, mua. No slope")
