import re

import pandas as pd
import pytest

from prfmeg.derivatives.records import Record
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.page import write_page
from prfmeg.report.parts import Figure, Section, Table
from prfmeg.report.style import panels
from prfmeg.report.summary import closing_summary

LABEL = "<b>V1</b>"


@pytest.fixture
def root(tmp_path):
    canvas, (axes,) = panels()
    axes.plot([0, 1])
    items = [Figure("line", LABEL, LABEL, canvas), Table(LABEL, "", pd.DataFrame({LABEL: [LABEL]}))]
    section = Section(LABEL, [*items, LABEL], {"Earliest": LABEL}, methods=LABEL)
    record = Record("fit", "logs/fit.log", 0, "done", warnings=[f"{LABEL} has few vertices."])
    out = Outputs(tmp_path, "sub-01", tmp_path / ".staging")
    write_page(out, [section], [record], [], "svg")
    out.commit()
    return tmp_path


def test_labels_are_text_and_the_page_needs_no_other_file(root):
    page = (root / "sub-01.html").read_text()
    assert LABEL not in page
    assert "&lt;b&gt;V1&lt;/b&gt; has few vertices." in page
    assert all(source.startswith("data:") for source in re.findall('src="(.*?)"', page))


def test_figures_are_saved_for_papers(root):
    assert "<svg" in (root / "sub-01/figures/sub-01_desc-line_figure.svg").read_text()


def test_the_closing_lines_give_headlines_warnings_and_the_place(root):
    summary = closing_summary(root)
    assert f"Earliest: {LABEL}" in summary
    assert "has few vertices" in summary
    assert str(root / "sub-01.html") in summary
