"""The first screens, links and methods of the reports, in a browser."""

import re
import shutil

import pandas as pd
import pytest
import yaml

from prfmeg import read_results
from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.erf import write_group
from prfmeg.derivatives.formats import (
    read_sidecar,
    read_table,
    sidecar_path,
    write_json,
    write_table,
)
from prfmeg.derivatives.group import read_tables
from prfmeg.derivatives.records import Record
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.explorer.embedding import explorer_sections
from prfmeg.report.group_page import write_group_page
from prfmeg.report.page import write_page
from prfmeg.report.parts import GroupView, Section
from prfmeg.report.sections import areas, erf
from prfmeg.report.status import Level, Status
from tests.report import explored
from tests.report.explored import ODD_AREA
from tests.report.steps import assert_methods_cover
from tests.workflow.browsing import opened
from tests.workflow.reading import follow_links, stages_on
from tests.workflow.running import thorough
from tests.workflow.smallest import smallest_project

LABELS = [f"{number:02}" for number in range(1, 31)]
CUT_SHORT = "sub-31_task-flash_eeg.vhdr: is cut short."


def write(root, name, sections, records=(), figure_format="png"):
    out = Outputs(root, name, root / "staging")
    write_page(out, sections, records, [], figure_format)
    out.commit()


def write_group_of(root, subjects, config, left_out):
    out = Outputs(root, "group", root / "staging")
    view = GroupView(read_results(root, "group", superseded=True), config, subjects)
    write_group_page(out, view, [], left_out)
    out.commit()


@pytest.fixture(scope="module")
def thirty(tmp_path_factory):
    """EEG with an odd area in sub-01, and 29 copies. sub-17's model fails, and sub-31 stopped."""
    root = tmp_path_factory.mktemp("my reports #1")
    model = explored.random_model(explored.sensors(["eeg"]))
    explored.write_evoked(root, model, explored.flashes(model))
    view = explored.view_of(root)
    latency = view.results.table(endings.ERF_LATENCY)
    latency["verdict"] = latency["area"].map({ODD_AREA: "report", "V1": "caution"})
    latency["flag"] = latency["area"].map({"V1": "near_margin"})
    write_table(view.results.path(endings.ERF_LATENCY), latency)
    write(root, "sub-01", erf.subject_sections(view), figure_format="svg")
    for label in LABELS[1:]:
        level = Level.FAILED if label == "17" else Level.FINE
        dead = f"sub-{label}_run-1.vhdr: left out of this run: B{label} (dead)."
        section = Section("Test", ["Text."], statuses=[Status("model", level, "Because.")])
        job = Record("fit_erf", "", 0, "done", warnings=[dead])
        write(root, f"sub-{label}", [section], [job])

    tables = endings.ERF_LATENCY, endings.ERF_DIFFERENCES, endings.ERF_VALIDATION
    stacked = [read_tables(dict.fromkeys(LABELS, view.results.path(ending))) for ending in tables]
    out = Outputs(root, "group/task-flash", root / "staging")
    write_group(out, *stacked, n_permutations=100, seed=0)
    out.commit()
    Record("fit_erf", "logs/sub-31/fit.log", 0, "failed", CUT_SHORT).write(root)
    (root / "logs/sub-31/fit.log").write_text(CUT_SHORT)
    write_group_of(root, dict.fromkeys(LABELS, view.results), Config(), {"31": CUT_SHORT})
    return root


def test_an_odd_area_is_text_in_headlines_tables_and_svg_figures(browser, thirty):
    assert follow_links(browser, thirty / "sub-01.html") == {"group"}
    for name in "sub-01", "group":
        page, _ = opened(browser, thirty / f"{name}.html")
        assert ODD_AREA in page.locator(".headlines dd").all_inner_texts()
        assert ODD_AREA in page.locator("#section-evoked-fields td").all_inner_texts()
        assert f"May be published: {ODD_AREA}. Caution: V1." in stages_on(page)["Evoked fields"][1]
    for name in "erfweights", "erflatencies", "erfcrosstalk":
        figure = browser.new_page()
        figure.goto((thirty / f"sub-01/figures/sub-01_desc-{name}_figure.svg").as_uri())
        assert any(ODD_AREA in text for text in figure.locator("text").all_text_contents()), name


def test_a_group_of_30_opens_with_its_failures_and_shows_its_verdicts(browser, thirty):
    assert follow_links(browser, thirty / "group.html") == {f"sub-{label}" for label in LABELS}
    page, _ = opened(browser, thirty / "group.html")
    assert page.inner_text(".answer") == (
        "failed Do not use: Model test. Check before you publish: Evoked fields. "
        "Not everything could be analysed."
    )
    assert page.locator("#subjects tbody th").all_inner_texts()[:3] == [
        "sub-17",
        "sub-31",
        "sub-01",
    ]
    stages = page.locator("#stages").bounding_box()
    assert stages["y"] + stages["height"] < page.viewport_size["height"]
    assert page.locator("a[href='logs/sub-31/fit.log']").inner_text() == "failed"
    notices = page.locator(".notice").all_text_contents()
    assert len(notices) == 2
    assert CUT_SHORT in notices[0]
    assert "26 more of this kind" in notices[1]

    rows = page.locator("#section-verdicts tr").all_inner_texts()
    grid = pd.DataFrame([row.split("\t") for row in rows]).set_index(0).T.set_index("")
    assert grid.loc["V1", ["The group", "Flagged", "sub-30"]].tolist() == [
        "caution", "30 of 30", "caution"
    ]  # fmt: skip
    assert "The group held 30 subjects. 1 more could not" in page.inner_text("#methods")


@pytest.mark.parametrize("width", [390, 1280])
def test_the_menu_stays_in_view_and_a_tap_enlarges_a_figure(browser, thirty, width):
    page, trouble = opened(browser, thirty / "sub-01.html", width, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    small = page.locator("#figure-erfcrosstalk img")
    small.tap()
    large = page.locator("#enlarged img")
    assert large.bounding_box()["width"] > max(990, small.bounding_box()["width"])
    page.tap("#enlarged button")
    assert not large.is_visible()

    assert page.evaluate("scrollY") > 1000
    assert page.locator("nav").bounding_box()["y"] == 0
    if width < 1000:
        assert not page.is_visible("#menu")
        page.tap("nav button")
    page.tap("#menu a[href='#verdict']")
    assert page.evaluate("scrollY") < 20
    page.tap("nav >> text=Group")
    page.wait_for_url((thirty / "group.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert trouble == [(thirty / "group.html").as_uri()]


@pytest.mark.parametrize("name", ["sub-01", "group"])
def test_the_demos_pages_lead_everywhere_and_explain_every_headline(browser, demo, name):
    out = demo[0] / "results"
    others = follow_links(browser, out / f"{name}.html", width=390)
    assert others == ({"sub-01", "sub-02", "sub-03"} if name == "group" else {"group"})
    text, about = (out / f"{name}.html").read_text("utf-8"), read_sidecar(out / f"{name}.html")
    assert text.count('<dd class="good">') == len(about["Headlines"]) > 8
    assert text.count("B01 (dead)") == 1
    assert about["Status"] != "failed"
    assert about["Stages"]["prf"]["status"] == "fine"


@pytest.mark.parametrize("name", ["sub-01", "sub-02", "group"])
def test_the_methods_tell_of_each_step_that_ran_and_end_with_their_references(demo, name):
    out = demo[0] / "results"
    assert_methods_cover(out, name)
    text, works = read_sidecar(out / f"{name}.html")["Methods"].split("\nReferences\n")
    assert set(re.findall(r"\b(?:19|20)\d\d(?=[);])", text)) == set(
        re.findall(r"\((\d{4})\)", works)
    )


def test_a_figure_names_only_the_results_that_it_shows(demo):
    figure = demo[0] / "results/sub-01/figures/sub-01_desc-erfcrosstalk_figure.png"
    (source,) = read_sidecar(figure)["Sources"]
    assert source.endswith(endings.ERF_CROSSTALK)


@thorough
def test_every_section_holds_a_group_of_30(browser, demo, tmp_path):
    out = demo[0] / "results"
    like = {label: f"0{1 + place % 3}" for place, label in enumerate(LABELS)}
    (tmp_path / "group").mkdir()
    for path in read_results(out, "group").matching(".tsv"):
        table, copy = read_table(path), tmp_path / "group" / path.name
        if "subject" in table:
            own = (table[table.subject == old].assign(subject=new) for new, old in like.items())
            table = pd.concat(own)
        write_table(copy, table)
        write_json(sidecar_path(copy), read_sidecar(path))
    for new, old in like.items():
        (tmp_path / f"sub-{new}").symlink_to(out / f"sub-{old}")
        shutil.copy(out / f"sub-{old}.json", tmp_path / f"sub-{new}.json")
    config = Config(**yaml.safe_load(min(out.glob("logs/runs/*/config.yaml")).read_text("utf-8")))
    subjects = {label: read_results(tmp_path, label, superseded=True) for label in LABELS}
    write_group_of(tmp_path, subjects, config, {})

    page, trouble = opened(browser, tmp_path / "group.html", width=390)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("#subjects tbody tr").count() == 30
    assert page.locator("h2").count() == (out / "group.html").read_text("utf-8").count("<h2>")
    lengths = [len(read_sidecar(root / "group.html")["Methods"]) for root in (tmp_path, out)]
    assert lengths[0] < 1.1 * lengths[1]
    assert trouble == []


@thorough
def test_a_full_size_subjects_page_stays_under_30_mb(browser, demo, tmp_path):
    """Noise on the whole cortex, with the demo's other figures, and 7 MB for the sensors."""
    table = explored.write_cortex(tmp_path, "fsaverage", 300)
    maps = areas.flat_maps(table, None, "fsaverage", 0.1, 6)
    view = explored.view_of(tmp_path, "fsaverage")
    write(tmp_path, "sub-01", [Section("Maps", [maps]), *explorer_sections(view)])
    others = re.findall(
        'src="data:image[^"]*', (demo[0] / "results/sub-01.html").read_text("utf-8")
    )
    assert len(others) > 35
    assert (tmp_path / "sub-01.html").stat().st_size + sum(map(len, others)) + 7e6 < 30e6
    page, trouble = opened(browser, tmp_path / "sub-01.html", width=390)
    assert page.evaluate("document.querySelector('.enlarge img').naturalWidth") >= 1000
    assert trouble == []


@thorough
def test_a_subject_who_fails_later_leaves_no_page_that_says_otherwise(browser, tmp_path):
    project = smallest_project(tmp_path, ("01", "02"))
    project.configure(report={"figure_format": "svg"}, areas={"names": {1: ODD_AREA, 2: "V2"}})
    project.snakemake("sub-02", cores=1)
    (bold,) = project.study.rglob("sub-02*_bold.nii")
    whole = bold.read_bytes()
    bold.write_bytes(whole[:400])
    project.snakemake(cores=1, fails=True)

    assert follow_links(browser, project.out / "group.html") == {"sub-01"}
    assert follow_links(browser, project.out / "sub-01.html") == {"group"}
    assert_methods_cover(project.out, "sub-01")
    page, _ = opened(browser, project.out / "group.html")
    assert page.inner_text("#subjects tbody tr [data-stage=prf]") == "failed"
    assert bold.name in page.inner_text(".notice.failed")
    page, _ = opened(browser, project.out / "sub-02.html")
    assert bold.name in page.inner_text("#out-of-date")
    assert page.locator(".badge:visible").count() == 0
    assert read_sidecar(project.out / "sub-02.html")["Status"] == "out of date"

    bold.write_bytes(whole)
    assert "sub-02_report" in project.planned("sub-02")
