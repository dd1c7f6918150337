import io

import numpy as np
import pytest

from prfmeg import fit_erf, read_results
from prfmeg.config.schema import Config
from prfmeg.derivatives.erf import read_averages, write_fit, write_group
from prfmeg.derivatives.group import read_tables
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.parts import Figure, GroupView, SubjectView, Table
from prfmeg.report.sections.erf import group_sections, subject_sections
from prfmeg.study.plan import SubjectPlan
from tests.erf.averaging import averages_of, covariance_of, prediction_of
from tests.erf.bundling import QUICK
from tests.erf.simulation import epochs_of, head

# One subject responds. The other has noise, one sensor type and one area. Labels look like numbers.
PREDICTIONS = {"01": head().prediction[..., :2], "02": head().prediction[:16, :, :1]}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("erf")
    subjects = {
        "01": epochs_of(head(), [5, 4, 0, 0, 0], [90, 130, 0, 0, 0], n_trials=6),
        "02": epochs_of(head(), 0, n_trials=4).pick("mag"),
    }
    for label, epochs in subjects.items():
        areas = ["01", "02"][: PREDICTIONS[label].shape[2]]
        settings = QUICK | {"validate_model": True, "n_controls": 1}
        out = Outputs(root, f"sub-{label}/meg/sub-{label}_task-flash", root / "staging")
        write_fit(out, fit_erf(epochs, PREDICTIONS[label], areas=areas, **settings))
        out.commit()
    return root


def drawn(section):
    """Render the figures, and return their names and the first table."""
    figures = [item for item in section.items if isinstance(item, Figure)]
    for figure in figures:
        figure.canvas.set_layout_engine("none")
        figure.canvas.savefig(io.BytesIO(), format="raw", dpi=20)
    table = next(item.rows for item in section.items if isinstance(item, Table))
    return {figure.name for figure in figures}, table


def section_of(root, label):
    view = SubjectView(read_results(root, label), Config(), SubjectPlan(subject=label))
    (section,) = subject_sections(view)
    return section


def test_a_subject_shows_the_latencies_of_its_table(root):
    section = section_of(root, "01")
    names, table = drawn(section)
    assert {"erfcourses", "erfvalidation", "erfdifferences"} <= names
    assert table["First peak (ms)"].astype(float).tolist() == pytest.approx([90, 130], abs=4)
    assert section.headlines["Significant areas"] == "2 of 2"
    # A bare prediction has no ensemble, so nothing may be named as the earliest.
    assert table["Verdict"].tolist() == ["caution"] * 2
    assert section.headlines["Earliest area"].startswith("cannot tell")


def test_a_subject_with_nothing_significant_says_so_and_what_did_not_apply(root):
    section = section_of(root, "02")
    names, table = drawn(section)
    assert not names & {"erfvalidation", "erfdifferences"}
    assert table["First peak (ms)"].tolist() == ["n/a"]
    assert any("single sensor type" in item for item in section.items if isinstance(item, str))


@pytest.mark.parametrize(("labels", "counts"), [("01 02", "1 of 2"), ("02", "0 of 1")])
def test_the_group_counts_who_is_significant(root, labels, counts):
    subjects = {label: read_results(root, label) for label in labels.split()}
    tables = [
        read_tables({label: own.path(f"_desc-erf_{name}.tsv") for label, own in subjects.items()})
        for name in ("latency", "differences", "validation")
    ]
    out = Outputs(root, "group/task-flash", root / "staging")
    write_group(out, *tables, n_permutations=100, seed=0)
    out.commit()
    (section,) = group_sections(GroupView(read_results(root, "group"), Config(), subjects))
    assert drawn(section)[1]["Significant in"][0] == counts


def test_stored_averages_give_the_tables_latencies(root):
    results = read_results(root, "01")
    averages = read_averages(results.path("_desc-erf_averages.h5"))
    latencies = results.table("_desc-erf_latency.tsv")["latency_ms"]
    np.testing.assert_allclose(averages.latencies_ms(PREDICTIONS["01"]), latencies, rtol=1e-6)


def test_a_fit_of_averages_is_stored_and_reported_with_what_it_lacks(tmp_path):
    evokeds = averages_of(head(), [12, 0, 0, 0, 0], 100, shown=(1, 3))
    prediction = prediction_of(head(), (1, 3))
    out = Outputs(tmp_path, "sub-01/meg/sub-01_task-flash", tmp_path / "staging")
    write_fit(out, fit_erf(evokeds, prediction, noise_cov=covariance_of(head()), **QUICK))
    out.commit()
    results, section = read_results(tmp_path, "01"), section_of(tmp_path, "01")
    names, table = drawn(section)
    assert names == {"erfmodel", "erfweights", "erfcrosstalk"}
    assert float(table["First peak (ms)"][0]) == pytest.approx(100, abs=5)
    assert any("cannot be computed" in item for item in section.items if isinstance(item, str))
    assert "ridge" not in section.methods
    stored = read_averages(results.path("_desc-erf_averages.h5")).latencies_ms(prediction)
    np.testing.assert_allclose(stored, results.table("_desc-erf_latency.tsv")["latency_ms"], 1e-6)

    tables = [
        read_tables({"01": results.path(f"_desc-erf_{name}.tsv")})
        for name in ("latency", "differences", "validation")
    ]
    out = Outputs(tmp_path, "group/task-flash", tmp_path / "staging")
    write_group(out, *tables, n_permutations=100, seed=0)
    out.commit()
    view = GroupView(read_results(tmp_path, "group"), Config(), {"01": results})
    assert drawn(group_sections(view)[0])[1]["Significant in"][0] == "1 of 1"
