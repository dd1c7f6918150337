"""What holds for all figures of the demo, in its reports and from Python."""

import pytest

from prfmeg import read_results
from prfmeg.config.load import load_config
from prfmeg.report.contents import STAGES
from prfmeg.report.parts import Figure, GroupView, SubjectView
from prfmeg.study.index import index_study
from tests.report.looking import check_figure, unlabelled_bars
from tests.workflow.running import thorough


@pytest.fixture
def root(demo):
    return demo[0] / "results"


def test_every_colour_bar_has_a_label_and_group_figures_name_their_subjects(root):
    config = load_config(sorted(root.glob("logs/runs/*/config.yaml"))[-1:])
    subjects = {label: read_results(root, label) for label in ("01", "02", "03")}
    one = SubjectView(subjects["01"], config, index_study(config)["01"])
    group = GroupView(read_results(root, "group"), config, subjects)

    def figures(sections):
        items = (item for section in sections for item in section.items)
        return {item.name: item.canvas for item in items if isinstance(item, Figure)}

    own = figures(section for stage in STAGES for section in stage.subject_sections(one))
    pooled = figures(section for stage in STAGES for section in stage.group_sections(group))
    assert len(own) > 30
    for name, canvas in (*own.items(), *pooled.items()):
        assert name == name.lower()
        assert not unlabelled_bars(canvas), name
    by_subject = "prfareas gain modelorientations ssvefareas ssvefmodels erflatencies erfcourses"
    for name in (*by_subject.split(), "microprobesubjects"):
        named = [text.get_text() for text in pooled[name].legends[0].get_texts()]
        assert named == ["sub-01", "sub-02", "sub-03"], name


@pytest.mark.parametrize("who", ["01", "group"])
def test_results_draw_and_sum_up_themselves(root, who):
    results = read_results(root, who)
    check_figure(results.plot(), f"{who}-default")
    assert "Model test" in results._repr_html_()


@thorough
@pytest.mark.parametrize("who", ["01", "group"])
def test_every_plot_of_stored_results(root, who):
    results = read_results(root, who)
    for kind in results.kinds_of_plot:
        task = {"task": "flash"} if kind in ("head", "vertices", "gain") else {}
        check_figure(results.plot(kind, **task), f"{who}-{kind}")
