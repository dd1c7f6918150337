import io

import numpy as np
import pandas as pd
import pytest

from prfmeg import microprobe, read_results
from prfmeg.config.schema import Config
from prfmeg.derivatives.writer import Outputs
from prfmeg.microprobing.groups import compare_groups
from prfmeg.microprobing.summary import area_table
from prfmeg.report.parts import Figure, GroupView, SubjectView, Table
from prfmeg.report.sections.microprobe import group_sections, subject_sections
from prfmeg.study.plan import SubjectPlan
from tests.microprobing import simulation as sim

BARS = sim.paper_bars(30)


def areas_of(data):
    found = microprobe(data, BARS, sim.TR)
    return area_table(found.table.assign(area="V1"), found.clusters.assign(area="V1"), ["V1", "V2"])


def written(root, stem, **tables):
    out = Outputs(root, stem, root / "staging")
    for name, table in tables.items():
        out.table(f"_desc-microprobe_{name}.tsv", table)
    out.commit()
    return read_results(root, stem.split("/")[0])


@pytest.fixture(scope="module")
def silent():
    return areas_of(np.random.default_rng(0).standard_normal((5, len(BARS.apertures))))


def test_a_subject_with_no_cluster_gets_a_table_alone(tmp_path, silent):
    results = written(tmp_path, "sub-01/func/sub-01_task-bars", areas=silent)
    (section,) = subject_sections(SubjectView(results, Config(), SubjectPlan(subject="01")))
    assert section.headlines == {"Micro-probing": "0 vertices with a cluster"}
    assert [type(item) for item in section.items] == [Table]


def test_mirrored_subjects_stand_out_from_controls(tmp_path, silent):
    rng = np.random.default_rng(1)
    kinds = {"albinism": sim.pairs, "control": sim.singles}
    subjects = [
        areas_of(sim.record(draw(10, rng), BARS, rng)).assign(subject=f"{group}{k}", group=group)
        for group, draw in kinds.items()
        for k in range(2)
    ]
    areas = pd.concat([*subjects, silent.assign(subject="09")], ignore_index=True)
    results = written(tmp_path, "group/task-bars", areas=areas, groups=compare_groups(areas, 0))
    (section,) = group_sections(GroupView(results, Config(), {}))
    figure, _, tests = section.items
    assert isinstance(figure, Figure)
    figure.canvas.savefig(io.BytesIO(), format="raw", dpi=20)
    v1 = tests.rows.set_index("Area").loc["V1"]
    assert v1["Mean"] > 0.8 > 0.5 > v1["Other mean"]
    assert v1["p"] == pytest.approx(1 / 3)
