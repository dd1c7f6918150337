import ast
import re
import sys

import yaml

from prfmeg.resources import PIPELINE_DIR
from tests.workflow.running import run


def test_the_site_builds_with_no_broken_link(tmp_path):
    run([sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path], PIPELINE_DIR)
    assert (tmp_path / "methods" / "erf.html").exists()


def test_the_readme_links_to_files_that_exist():
    links = re.findall(r"]\(([^)#]+)", (PIPELINE_DIR / "README.md").read_text(encoding="utf-8"))
    assert len(links) > 10
    assert [link for link in links if not (PIPELINE_DIR / link).exists()] == []


def test_troubleshooting_quotes_messages_that_exist():
    files = [
        path
        for name in ("src", "scripts", "workflow")
        for path in (PIPELINE_DIR / name).rglob("*.py")
    ]
    nodes = (node for path in files for node in ast.walk(ast.parse(path.read_bytes())))
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    page = (PIPELINE_DIR / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    quoted = re.findall(r"^\| `([^`]+)` \|", page, re.M)
    assert len(quoted) > 20
    assert [message for message in quoted if message not in texts] == []


def test_the_citation_file_credits_the_five_papers():
    papers = yaml.safe_load((PIPELINE_DIR / "CITATION.cff").read_text("utf-8"))["references"]
    first_authors = {paper["authors"][0]["family-names"] for paper in papers}
    assert first_authors == {"Carvalho", "Eickhoff", "Klink", "Kupers", "Zeidman"}
