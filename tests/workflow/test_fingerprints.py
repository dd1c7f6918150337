import os
import re

from prfmeg.resources import PIPELINE_DIR
from workflow import fingerprints


def fingerprint_of(tmp_path, monkeypatch, **modules):
    (tmp_path / "prfmeg").mkdir(exist_ok=True)
    sources = {"used": "from prfmeg.deep import f", "deep": "f = 1", "other": "g = 1", **modules}
    for name, source in sources.items():
        (tmp_path / "prfmeg" / f"{name}.py").write_text(source)
    (tmp_path / "script.py").write_text("def main():\n    from prfmeg import used")
    monkeypatch.setattr(fingerprints, "_SOURCE_DIR", tmp_path)
    fingerprints._read_module.cache_clear()
    return fingerprints.code_fingerprint.__wrapped__(tmp_path / "script.py")


def test_only_a_change_to_imported_code_counts(tmp_path, monkeypatch):
    first = fingerprint_of(tmp_path, monkeypatch)
    assert fingerprint_of(tmp_path, monkeypatch, deep="f  =  1  # A comment.") == first
    assert fingerprint_of(tmp_path, monkeypatch, other="g = 2") == first
    assert fingerprint_of(tmp_path, monkeypatch, deep="f = 2") != first


def test_each_rule_hashes_the_script_that_it_runs():
    for rules in (PIPELINE_DIR / "workflow" / "rules").glob("*.smk"):
        for rule in re.split(r"^ *rule\b", rules.read_text(), flags=re.MULTILINE)[1:]:
            hashed = re.findall(r'study\.params\(\s*"(\w+)"', rule)
            assert hashed == re.findall(r"scripts/(\w+)\.py", rule), rule


def test_a_file_replaced_by_an_older_one_counts_as_changed(tmp_path):
    path = tmp_path / "bold.gii"
    path.write_text("new")
    first = fingerprints.files_fingerprint([path.stat()])
    path.write_text("old")
    os.utime(path, (0, 0))
    assert fingerprints.files_fingerprint([path.stat()]) != first
